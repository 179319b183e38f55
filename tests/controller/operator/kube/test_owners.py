"""A pod is the target's only if its owner references lead there."""

import pytest

from controller.operator.kube.pods import DELETION_COST
from tests.support.flocks import FLOCK, add_flock, add_owned, add_pod, owned_by


def pods_seen(rig):
    rig.start()
    rig.wait_for_polls(1)
    observation = rig.polls["workers"][0][0]
    return observation.pods and [pod.name for pod in observation.pods], observation.ready_replicas


def test_a_replica_set_that_is_only_named_after_a_deployment_is_not_its_own(rig):
    deployment = rig.api.add_workload("workers")
    rig.add_scaler(busyPods=rig.busy_pods())
    add_pod(rig, "ours", add_owned(rig, "ReplicaSet", "any-name", deployment))
    add_pod(rig, "orphaned", add_owned(rig, "ReplicaSet", "workers-5d4", None))
    add_pod(rig, "bare", None)
    assert pods_seen(rig)[0] == ["ours"]


def test_a_deployment_whose_replica_sets_may_not_be_listed_has_unknown_pods_rather_than_none(rig):
    rig.add(replicas=1, minReplicas=1, busyPods=rig.busy_pods())
    replica_set = add_owned(rig, "ReplicaSet", "workers-5d4", rig.api.get("deployments", "workers"))
    rig.api.patch("pods", rig.pods()[0], {"metadata": owned_by(replica_set)})
    rig.api.fail(403, resource="replicasets")
    assert pods_seen(rig) == (None, 1)


def test_a_custom_kind_owns_pods_directly_and_through_workloads_and_custom_kinds(rig):
    flock = add_flock(rig, 3)
    rig.api.add_workload("theirs")
    add_pod(rig, "a", flock)
    add_pod(rig, "b", add_owned(rig, "ReplicaSet", "b", add_owned(rig, "Deployment", "b", flock)))
    add_pod(rig, "c", add_owned(rig, "Nest", "c", flock))
    add_pod(rig, "job", add_owned(rig, "Job", "job", flock))
    add_pod(rig, "other", add_owned(rig, "ReplicaSet", "other", rig.api.get("deployments", "theirs")))
    rig.add_scaler(scaleTargetRef=FLOCK, minReplicas=3, busyPods=rig.busy_pods())
    assert pods_seen(rig) == (["a", "b", "c"], 3)


def test_a_scale_in_marks_none_of_another_workloads_pods(rig):
    flock = add_flock(rig, 2)
    for name in ("ours-1", "ours-2"):
        add_pod(rig, name, flock)
    add_pod(rig, "another", add_owned(rig, "ReplicaSet", "another", None))
    rig.add_scaler(scaleTargetRef=FLOCK, busyPods=rig.busy_pods())
    rig.busy.add("ours-1")
    rig.start()
    rig.wait_for_replicas(1, plural="flocks")
    assert {write.name for write in rig.writes("pods") if DELETION_COST in str(write.body)} == {"ours-2"}


@pytest.mark.parametrize("resource", ["nests", "pods"])
def test_where_the_pods_cannot_be_known_scaling_goes_by_the_targets_own_count_and_a_round_says_why(rig, resource):
    add_pod(rig, "hidden", add_owned(rig, "Nest", "nest", add_flock(rig, 2)))
    rig.api.fail(403, resource=resource)
    maintenance = {"windows": [{"schedule": "0 8 * * *", "duration": "12h"}], "batchSize": 1, "extraReplicas": 0}
    rig.add_scaler(scaleTargetRef=FLOCK, minReplicas=2, maintenance=maintenance)
    assert pods_seen(rig) == (None, 2)
    assert "pods of Flock workers cannot be found" in rig.wait_for_event("MaintenanceFailed")
    rig.set_waiting(5)
    rig.wait_for_replicas(5, plural="flocks")
    assert not rig.writes("pods")
