"""Where the cluster tests get their programs. A script stands in for micromamba, so nothing is downloaded."""

import subprocess
import sys

import pytest

from tests.cluster.support.binaries import PINS, binary
from tests.cluster.support.control_plane import ROOT

MICROMAMBA = f"""#!{sys.executable}
import os, pathlib, sys
programs = pathlib.Path(sys.argv[sys.argv.index("--prefix") + 1]) / "bin"
programs.mkdir(parents=True)
(programs / "helm").write_text(" ".join(sys.argv[1:]))
sys.exit("INTERRUPTED" in os.environ)
"""


@pytest.fixture(autouse=True)
def bare_machine(tmp_path, monkeypatch):
    """An empty cache, and only `tmp_path` on PATH."""
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delenv("KUBEBUILDER_ASSETS", raising=False)
    monkeypatch.setenv("CI", "true")


@pytest.fixture
def micromamba(tmp_path):
    (tmp_path / "micromamba").write_text(MICROMAMBA)
    (tmp_path / "micromamba").chmod(0o755)
    return tmp_path / "micromamba"


def test_kubebuilder_assets_wins_program_by_program(tmp_path, monkeypatch, micromamba):
    assets = tmp_path / "assets"
    assets.mkdir()
    monkeypatch.setenv("KUBEBUILDER_ASSETS", str(assets))
    (assets / "etcd").touch()
    assert binary("etcd") == assets / "etcd"
    assert binary("helm").is_relative_to(tmp_path / "cache")
    (assets / "helm").touch()
    assert binary("helm") == assets / "helm"


@pytest.mark.parametrize(("ci", "outcome"), [("true", pytest.fail.Exception), ("", pytest.skip.Exception)])
def test_a_missing_micromamba_fails_in_ci_and_skips_elsewhere_and_names_both_fixes(tmp_path, monkeypatch, ci, outcome):
    monkeypatch.setenv("CI", ci)
    (tmp_path / "kubectl").touch(0o755)  # One on PATH, of whatever version, is not used.
    with pytest.raises(BaseException, match=r"install micromamba.*KUBEBUILDER_ASSETS .* holds kubectl") as raised:
        binary("kubectl")
    assert raised.type is outcome


def test_an_interrupted_install_is_made_anew_and_a_finished_one_is_kept(monkeypatch, micromamba):
    monkeypatch.setenv("INTERRUPTED", "true")
    with pytest.raises(subprocess.CalledProcessError):
        binary("helm")
    monkeypatch.delenv("INTERRUPTED")
    helm = binary("helm")
    assert "--override-channels --channel conda-forge" in helm.read_text()
    assert helm.read_text().endswith("==".join(PINS["helm"]))
    micromamba.unlink()
    assert binary("helm") == helm


def test_a_new_pin_is_not_served_by_the_old_install(monkeypatch, micromamba):
    binary("helm")
    monkeypatch.setitem(PINS, "helm", ("kubernetes-helm", "9.9.9"))
    assert binary("helm").read_text().endswith("==9.9.9")


def test_the_docs_state_the_pinned_versions():
    page = (ROOT / "docs/testing.md").read_text()
    assert [pin for pin in PINS.values() if "| `{}` | {} |".format(*pin) not in page] == []
