"""Enough of the Kubernetes API for the unmodified operator, served on loopback for the demo and the tests.

Start at `kubernetes`. A request goes through `http` to `verbs` or `list_watch`, and on to the `store`. `workloads`
runs the pods, and `live_queue` gives them simulated jobs.
"""

from controller.fake_kubernetes.kubernetes import FakeKubernetes

__all__ = ["FakeKubernetes"]
