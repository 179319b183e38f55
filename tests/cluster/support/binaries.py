"""Finds etcd, the Kubernetes servers, kubectl and Helm, and installs the missing ones once from conda-forge.

`python -m tests.cluster.support.binaries` installs them ahead of the tests and prints where they are.
"""

import fcntl
import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support.parts import fail_or_skip

KUBERNETES_VERSION = "1.34.3"
#: Each program's package on conda-forge, and its version. docs/install.md states these versions.
PINS = {
    "etcd": ("etcd", "3.4.16"),
    "kube-apiserver": ("kubernetes-server", KUBERNETES_VERSION),
    "kube-controller-manager": ("kubernetes-server", KUBERNETES_VERSION),
    "kubectl": ("kubernetes-client", KUBERNETES_VERSION),
    "helm": ("kubernetes-helm", "4.2.0"),
}


class MicromambaMissing(Exception):
    """A program has to be installed, and there is nothing to install it with."""


def binary(name):
    """`find_or_install` for a test, which without micromamba fails in CI and is skipped elsewhere."""
    try:
        return find_or_install(name)
    except MicromambaMissing as error:
        fail_or_skip(str(error))


def find_or_install(name):
    """The program from `KUBEBUILDER_ASSETS` if it is there, and otherwise from the user's cache. Never from PATH."""
    assets = os.environ.get("KUBEBUILDER_ASSETS")
    if assets and (Path(assets) / name).exists():
        return Path(assets).absolute() / name
    package, version = PINS[name]
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "queuescaler"
    folder = cache / f"{package}-{version}"
    if not (folder / "installed").exists():
        if not shutil.which("micromamba"):
            raise MicromambaMissing(
                f"{name} {version} is installed from conda-forge with micromamba, which is not on PATH. Install it "
                "(`brew install micromamba`, `conda install -c conda-forge micromamba`, or as Mamba's documentation "
                f"describes), or set KUBEBUILDER_ASSETS to a folder that holds {name}."
            )
        _install(f"{package}=={version}", folder)
    return folder / "bin" / name


def _install(requirement, folder):
    """A conda environment cannot be moved into place, so a marker is written last, and one without it is made anew."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with (folder.parent / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if (folder / "installed").exists():
            return
        print(f"Installing {requirement} from conda-forge into {folder}", file=sys.stderr)
        shutil.rmtree(folder, ignore_errors=True)
        options = ["--yes", "--quiet", "--override-channels", "--channel", "conda-forge", "--prefix", folder]
        # micromamba inherits the lock, and so still holds it if this process is killed first.
        subprocess.run(["micromamba", "create", *options, requirement], check=True, pass_fds=[lock.fileno()])
        (folder / "installed").touch()


if __name__ == "__main__":
    try:
        for program in PINS:
            print(find_or_install(program))
    except MicromambaMissing as error:
        sys.exit(str(error))
