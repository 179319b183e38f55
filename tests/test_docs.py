"""The docs are true: their manifests validate, their commands and Python run, and their links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from controller.engine import ConclusionType, Reason
from controller.operator.status.snapshot import BlockedReason
from controller.spec import load_scalers, parse_scaler

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
OFFLINE_COMMAND = re.compile(r"\bqueuescaler (plan|replay|decide|validate|crd|import)\b")
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks(language):
    return [(page.name, text) for page in PAGES for fence, text in BLOCK.findall(page.read_text()) if fence == language]


def each(cases):
    return pytest.mark.parametrize("text", [pytest.param(text, id=page) for page, text in cases])


def run_in_copy(folder, command):
    for name in ("examples", "deploy"):
        shutil.copytree(ROOT / name, folder / name)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    result = subprocess.run(command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "Traceback" not in result.stderr


@each((page, text) for page, text in blocks("yaml") if re.search(r"^kind: QueueScaler", text, re.MULTILINE))
def test_every_manifest_shown_is_valid(text):
    scalers = [parse_scaler(item) for item in yaml.safe_load_all(text) if item["kind"] == "QueueScaler"]
    assert scalers


def test_every_example_manifest_is_valid():
    files = [path for folder in ("examples", "deploy") for path in (ROOT / folder).rglob("*.yaml")]
    examples = [path for path in files if re.search(r"^kind: QueueScaler", path.read_text(), re.MULTILINE)]
    assert examples
    assert all(load_scalers(path) for path in examples)


@pytest.mark.slow
@each(
    (page, line.replace(".venv/bin/", ""))
    for page, text in blocks("sh")
    for line in text.replace("\\\n", " ").splitlines()
    if OFFLINE_COMMAND.search(line) and "kubectl" not in line
)
def test_every_offline_command_shown_runs(tmp_path, text):
    run_in_copy(tmp_path, ["bash", "-o", "pipefail", "-c", text])


@pytest.mark.slow
@each(blocks("python"))
def test_every_python_example_runs(tmp_path, text):
    run_in_copy(tmp_path, [sys.executable, "-c", text])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_and_make_target_exists(page):
    text = page.read_text()
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", text)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    targets = " ".join(re.findall(r"^([a-z][a-z -]*):", (ROOT / "Makefile").read_text(), re.MULTILINE)).split()
    assert set(re.findall(r"(?:`|^)make ([a-z-]+)(?=`| +#| [A-Z]|$)", text, re.MULTILINE)) <= set(targets)


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []


@pytest.mark.parametrize(("reasons", "page"), [(Reason, "scaling.md"), (BlockedReason, "status.md")])
def test_every_reason_is_explained(reasons, page):
    text = (ROOT / "docs" / page).read_text()
    assert [reason for reason in reasons if f"`{reason}`" not in text] == []


def test_every_file_that_the_architecture_names_exists():
    names = set(
        re.findall(r"`([\w/]+(?:\.py|/)|(?:controller|tests)/[\w/]+)`", (ROOT / "docs/architecture.md").read_text())
    )
    paths = [
        f"/{path.relative_to(ROOT)}"
        for top in ("controller", "policies", "tests")
        for path in (ROOT / top).glob("**/*")
    ]
    paths += ["/controller", "/policies", "/tests"]
    assert len(names) > 20
    assert [name for name in names if not any(path.endswith(f"/{name.rstrip('/')}") for path in paths)] == []


@pytest.mark.parametrize("page", ["workers.md", "status.md"])
def test_every_conclusion_has_its_row(page):
    text = (ROOT / "docs" / page).read_text()
    assert [each for each in ConclusionType if f"\n| `{each}` |" not in text] == []
