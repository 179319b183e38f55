"""Scale-in beside the real Deployment controller, while a rollout is stuck."""

import pytest

from tests.cluster.support.tenant import is_ready

pytestmark = pytest.mark.cluster

#: New pods that never start, and new pods that the API server refuses.
FAULTS = {"pending": {"nodeSelector": {"pool": "none"}}, "refused": {"serviceAccountName": "missing"}}


def test_idle_pods_go_and_busy_pods_stay_while_a_rollout_is_stuck(tenant):
    """Four replicas would do for four jobs, but of four the controller keeps only three old pods."""
    busy = {}

    def ready(name):
        return {pod["metadata"]["name"] for pod in tenant.pods(name) if is_ready(pod)}

    def started(name):
        return {event["pod"] for event in tenant.worker_events(name) if event["event"] == "start"}

    def is_held_at_five(name):
        status = tenant.status(name)
        is_later = "lastScale" in status and status["decision"]["time"] > status["lastScale"]["time"]
        return is_later and (status["replicas"], status["decision"]["reason"]) == (5, "RolloutInProgress")

    tenant.install()
    tenant.start_operator()
    for name in FAULTS:
        tenant.add_fleet(name, replicas=8)
    for name in FAULTS:
        tenant.wait_for(lambda name=name: len(tenant.worker_events(name)) == len(ready(name)) == 8, "the workers")
    tenant.kubelet.holding = True
    for name, fault in FAULTS.items():
        tenant.api.patch(tenant.path("deployments", name), {"spec": {"template": {"spec": fault}}})
        tenant.wait_for(
            lambda name=name: sum(pod["status"]["phase"] == "Running" for pod in tenant.pods(name)) == 6,
            "the rollout to stop two old pods",
        )
        tenant.push(name, 4, seconds=600)
        tenant.wait_for(lambda name=name: len(started(name)) == 4, "four workers to be busy")
        busy[name] = started(name)
        # A bound needs no warm-up, which saves the test half a minute.
        tenant.add_scaler(name, maxReplicas=4, policy={"multiThreshold": {"steps": [{"waiting": 1, "replicas": 4}]}})

    for name in FAULTS:
        tenant.wait_for(lambda name=name: len(ready(name)) <= 4, f"the idle pods of {name} to go")
    for name in FAULTS:
        tenant.wait_for(lambda name=name: is_held_at_five(name), "the reason for the fifth replica")
        assert (ready(name), tenant.replicas(name)) == (busy[name], 5)
