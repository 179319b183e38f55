"""The operator's pods in one namespace, however they were installed."""

from contextlib import contextmanager

from tests.cluster.support.api import path_of
from tests.cluster.support.tenant import PATIENCE, is_ready
from tests.support.parts import wait_until

#: Where the docs install it. The release, its Deployment, its ServiceAccount and its Lease have this name too.
NAME = "queuescaler"
HELM_OPTIONS = (f"--namespace={NAME}", "--wait", "--timeout=5m")
RESTRICTED = {"pod-security.kubernetes.io/enforce": "restricted"}


class Operators:
    def __init__(self, node, namespace=NAME):
        self._node, self._namespace = node, namespace

    def pods(self):
        return self._node.api.items(path_of("pods", self._namespace), labelSelector=f"app.kubernetes.io/name={NAME}")

    def ready(self):
        return {pod["metadata"]["name"]: pod for pod in self.pods() if is_ready(pod)}

    def lease(self):
        return self._node.api.find(path_of("leases", self._namespace, NAME))

    def leader(self, other_than=None):
        """The ready pod that holds the Lease, once there is one."""

        def holder():
            identity = (self.lease() or {}).get("spec", {}).get("holderIdentity") or ""
            pods = (pod for name, pod in self.ready().items() if identity.startswith(name) and name != other_than)
            return next(pods, None)

        return wait_until(holder, "a leader", PATIENCE)


@contextmanager
def operators_for_the_cluster(node):
    """Whatever the block installs under `NAME` is removed at its end, with the CRD, so that another can begin anew."""
    try:
        yield Operators(node)
    finally:
        node.describe(NAME)
        ours = f"--selector=app.kubernetes.io/name={NAME}"
        node.kubectl("delete", "--ignore-not-found", "namespace", NAME)
        node.kubectl("delete", "clusterroles,clusterrolebindings", ours)
        node.remove_crd()
