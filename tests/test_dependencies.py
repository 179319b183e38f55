"""What the source imports, pyproject.toml declares: nothing relies on a dependency's own dependencies."""

import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

ROOT = Path(__file__).parents[1]
OURS = ("controller", "policies")
IMPORT = re.compile(r"^ *(?:from (\w+)[\w.]* import |import (\w+)[\w.]*(?: as \w+)?(?:  #.*)?$)", re.MULTILINE)


def normalised(requirement):
    """The distribution's name, spelt one way."""
    return re.sub(r"[-_.]+", "-", re.match(r"[-\w.]+", requirement)[0]).lower()


def test_every_third_party_module_that_the_source_imports_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [names for extra, names in project["optional-dependencies"].items() if extra not in ("test", "dev")]
    declared = {normalised(name) for names in (project["dependencies"], *extras) for name in names}
    sources = [path.read_text() for package in OURS for path in (ROOT / package).rglob("*.py")]
    imported = {"".join(match) for source in sources for match in IMPORT.findall(source)}
    assert {"yaml", "numpy", "botocore"} <= imported
    providers = packages_distributions()
    undeclared = [
        module
        for module in sorted(imported - sys.stdlib_module_names - set(OURS))
        if declared.isdisjoint(map(normalised, providers.get(module, ())))
    ]
    assert undeclared == []
