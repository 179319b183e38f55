"""What keeps the tree readable, beyond the layers that import-linter holds."""

import ast
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parent.parent
MODULES = {
    path.relative_to(ROOT): ast.parse(path.read_text())
    for package in ("controller", "policies")
    for path in (ROOT / package).rglob("*.py")
}
#: Each paper's module is public, and uses the paper's own terms under its own name, as in `mmc.Solution`.
PAPERS = Path("policies/models")


def test_every_module_and_package_opens_with_a_docstring():
    assert [str(path) for path, tree in MODULES.items() if not ast.get_docstring(tree)] == []


def test_no_two_classes_have_one_name():
    names = Counter(
        node.name.lstrip("_")
        for path, tree in MODULES.items()
        for node in tree.body
        if isinstance(node, ast.ClassDef) and path.parent != PAPERS
    )
    # The objective as the resource states it, and the same as the policies are given it.
    assert [name for name, count in names.items() if count > 1] == ["Objective"]


def test_no_module_is_marked_private_by_its_name():
    assert [str(path) for path in MODULES if path.name[0] == "_" != path.name[1] and path.parent != PAPERS] == []


def test_every_folder_of_tests_mirrors_a_package():
    tests = ROOT / "tests"
    folders = {path.parent for top in ("controller", "policies") for path in (tests / top).rglob("test_*.py")}
    assert [str(folder) for folder in folders if folder.relative_to(tests) / "__init__.py" not in MODULES] == []
