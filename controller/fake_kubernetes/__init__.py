"""The fake cluster's HTTP face: enough of the Kubernetes API for the unmodified operator, served on loopback."""

from controller.fake_kubernetes.faults import Request
from controller.fake_kubernetes.kubernetes import FakeKubernetes
from controller.fake_kubernetes.objects import StatusError

__all__ = ["FakeKubernetes", "Request", "StatusError"]
