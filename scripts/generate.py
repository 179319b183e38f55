"""Writes every generated file: `python -m scripts.generate`. Tests fail while a committed copy is stale."""

import json
import re
import subprocess
import sys
from pathlib import Path

from controller.spec.crd.definition import crd_yaml
from scripts.dashboard import dashboard
from scripts.reference import reference
from tests.cluster.support.binaries import KUBERNETES_VERSION, MicromambaMissing, find_or_install

ROOT = Path(__file__).parents[1]
_NOTICE = "# Generated from the {} by `make generate`.\n"


def from_python() -> dict[str, str]:
    """The text of each file that needs nothing but Python, by its path in the repository."""
    crd = _NOTICE.format("schema") + crd_yaml()
    return {
        "charts/queuescaler/files/crd.yaml": crd,
        "charts/queuescaler/files/dashboard.json": json.dumps(dashboard(), indent=2) + "\n",
        "deploy/crd.yaml": crd,
        "docs/reference.md": reference(),
    }


def from_chart(helm: str | Path) -> dict[str, str]:
    """The same for the files that need Helm."""
    command = [str(helm), "template", "queuescaler", str(ROOT / "charts/queuescaler"), "--namespace=queuescaler"]
    options = ["--set=crd.install=false", f"--kube-version={KUBERNETES_VERSION}"]
    rendered = subprocess.run(command + options, check=True, stdout=subprocess.PIPE, text=True).stdout
    # Blank lines go too, since versions of Helm differ in them.
    unwanted = r"^(# Source: .*| *app.kubernetes.io/managed-by: Helm|)\n"
    return {"deploy/operator.yaml": _NOTICE.format("chart") + re.sub(unwanted, "", rendered, flags=re.MULTILINE)}


def _write(files: dict[str, str]) -> None:
    for name, text in files.items():
        path = ROOT / name
        if not path.exists() or path.read_text() != text:
            path.write_text(text)
            print(f"wrote {name}")


if __name__ == "__main__":
    _write(from_python())
    try:
        _write(from_chart(find_or_install("helm")))
    except MicromambaMissing as error:
        sys.exit(str(error))
