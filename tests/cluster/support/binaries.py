"""Finds etcd, Kubernetes' programs, CoreDNS and Helm, and installs the missing ones once from conda-forge.

`python -m tests.cluster.support.binaries` installs them ahead of the tests and prints where they are.
"""

import os
import sys
from pathlib import Path

from tests.support.downloads import MicromambaMissing, conda_package
from tests.support.parts import fail_or_skip

KUBERNETES_VERSION = "1.34.3"
#: Each program's package on conda-forge, and its version. docs/testing.md states these versions.
PINS = {
    "etcd": ("etcd", "3.4.16"),
    "kube-apiserver": ("kubernetes-server", KUBERNETES_VERSION),
    "kube-controller-manager": ("kubernetes-server", KUBERNETES_VERSION),
    "kube-scheduler": ("kubernetes-server", KUBERNETES_VERSION),
    "kube-proxy": ("kubernetes-server", KUBERNETES_VERSION),
    "kubelet": ("kubernetes-server", KUBERNETES_VERSION),
    "coredns": ("coredns", "1.8.4"),
    "kubectl": ("kubernetes-client", KUBERNETES_VERSION),
    "helm": ("kubernetes-helm", "4.2.0"),
}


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
    try:
        return conda_package(*PINS[name]) / "bin" / name
    except MicromambaMissing as error:
        raise MicromambaMissing(f"{error} Or set KUBEBUILDER_ASSETS to a folder that holds {name}.") from None


if __name__ == "__main__":
    try:
        for program in PINS:
            print(find_or_install(program))
    except MicromambaMissing as error:
        sys.exit(str(error))
