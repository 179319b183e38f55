"""The fake cluster's HTTP face: enough of the Kubernetes API for the unmodified operator, served on loopback."""

from controller.simulator._api._faults import Request
from controller.simulator._api._kubernetes import FakeKubernetes
from controller.simulator._api._objects import ApiError

__all__ = ["ApiError", "FakeKubernetes", "Request"]
