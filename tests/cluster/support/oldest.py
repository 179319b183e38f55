"""The oldest Kubernetes and Helm that the chart is installed with. docs/install.md and docs/testing.md name them."""

from tests.cluster.support.binaries import binary
from tests.support.downloads import conda_program

OLDEST_KUBERNETES_VERSION = "1.29.4"
HELM_3_VERSION = "3.19.0"


def oldest_binary(name):
    """For `control_plane`: the oldest Kubernetes servers, and the usual version of every other program."""
    if name in ("kube-apiserver", "kube-controller-manager"):
        return conda_program("kubernetes-server", OLDEST_KUBERNETES_VERSION, name)
    return binary(name)


def helm_3():
    return conda_program("kubernetes-helm", HELM_3_VERSION, "helm")
