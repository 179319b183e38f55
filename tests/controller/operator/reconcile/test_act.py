"""Scale-in takes idle pods, also where Kubernetes would choose otherwise."""

import pytest

from controller.operator.kube.pods import DELETION_COST
from tests.support.flocks import add_owned, owned_by
from tests.support.parts import wait_until
from tests.support.rig import samples


def blocked(operator):
    return {sample.labels["reason"] for sample in samples(operator.port, "blocked_decisions_total")}


def costs(rig):
    return [pod for pod in rig.api.list("pods") if DELETION_COST in pod["metadata"].get("annotations", {})]


def test_a_pod_that_takes_a_job_after_it_was_chosen_stays_and_loses_its_deletion_cost(rig):
    rig.add(replicas=2, minReplicas=1, busyPods=rig.busy_pods())

    def busy_once_marked():
        if costs(rig):
            rig.busy.update(rig.pods())
        return {pod: int(pod in rig.busy) for pod in rig.pods()}

    rig.gauges.values["busy"] = busy_once_marked
    operator = rig.start()
    wait_until(lambda: blocked(operator) == {"PodNotIdle"}, "a second reading")
    wait_until(lambda: not costs(rig), "the deletion cost to go")
    assert not rig.writes(subresource="scale")


def test_nothing_is_removed_while_the_idle_pods_cannot_be_annotated(rig):
    rig.add(replicas=3, busyPods=rig.busy_pods())
    rig.busy.add(rig.pods()[0])
    rig.api.fail(500, resource="pods", verb="patch")
    rig.start()
    rig.wait_for_condition("Ready", "ScaleFailed")
    rig.wait_for_condition("ScalingBlocked", "ScaleFailed")
    assert not rig.writes(subresource="scale")
    rig.api.heal()
    rig.wait_for_replicas(1)
    assert set(rig.pods()) == rig.busy


def test_a_stateful_set_shrinks_only_down_to_its_highest_busy_pod(rig):
    rig.api.add_workload("workers", 5, kind="StatefulSet")
    rig.add_scaler(scaleTargetRef={"kind": "StatefulSet", "name": "workers"}, busyPods=rig.busy_pods())
    rig.busy.add("workers-2")
    rig.start()
    rig.wait_for_replicas(3, plural="statefulsets")
    wait_until(lambda: "workers-2 is busy" in rig.status().get("decision", {}).get("message", ""), "the reason")
    assert rig.api.replicas("workers", plural="statefulsets") == 3
    rig.busy.clear()
    rig.wait_for_replicas(0, plural="statefulsets")


@pytest.mark.parametrize("strategy", [{}, {"rollingUpdate": {"maxSurge": 1, "maxUnavailable": 0}}], ids=str)
def test_a_rollout_with_ready_pods_of_two_revisions_holds_the_scale_in_while_one_is_busy(rig, strategy):
    rig.add(replicas=3, busyPods=rig.busy_pods())
    rig.api.patch("deployments", "workers", {"spec": {"strategy": strategy}})
    newer = add_owned(rig, "ReplicaSet", "workers-newer", rig.api.get("deployments", "workers"))
    rig.api.patch("pods", rig.pods()[0], {"metadata": owned_by(newer)})
    rig.busy.add(rig.pods()[0])
    rig.start()
    assert "cannot scale to 1" in rig.wait_for_condition("ScalingBlocked", "RolloutInProgress")["message"]
    assert rig.status()["decision"]["replicas"] == 1 and rig.condition("Ready")["status"] == "True"
    assert "finish it or undo it" in rig.status()["atAGlance"][0]
    rig.wait_for_polls(5)
    assert not rig.target_writes()


@pytest.mark.parametrize("answer", [1, {"stranger": 0}], ids=["no pod label", "only other pods"])
def test_while_the_busy_pods_query_fails_nothing_is_removed_unless_nothing_is_in_flight(rig, answer):
    rig.add(replicas=3, busyPods=rig.busy_pods())
    rig.busy.add(rig.pods()[0])
    rig.gauges.values["busy"] = answer
    rig.start()
    wait_until(lambda: any(decision.reason == "BusyPodsUnknown" for _, decision in rig.polls["workers"]), "the reason")
    assert not rig.target_writes()
    rig.busy.clear()
    rig.wait_for_replicas(0)


def test_a_scale_in_waits_while_there_are_more_pods_than_replicas(rig):
    rig.add(replicas=2, busyPods=rig.busy_pods())
    sibling = rig.api.list("pods")[0]
    metadata = {key: sibling["metadata"][key] for key in ("labels", "ownerReferences")}
    rig.api.create({"kind": "Pod", "metadata": metadata | {"name": "surplus"}, "spec": {}})
    rig.busy.add(sibling["metadata"]["name"])
    rig.start()
    rig.wait_for_condition("ScalingBlocked", "ScaleInInProgress")
    assert not rig.target_writes()
    rig.api.delete("pods", "surplus")
    rig.wait_for_replicas(1)
    wait_until(lambda: rig.condition("ScalingBlocked") is None, "the condition to clear")
    assert set(rig.pods()) == rig.busy


def test_a_stateful_sets_top_pod_that_takes_a_job_after_the_decision_stays(rig):
    rig.api.add_workload("workers", 2, kind="StatefulSet")
    rig.add_scaler(scaleTargetRef={"kind": "StatefulSet", "name": "workers"}, busyPods=rig.busy_pods(), minReplicas=1)
    polls, read_at = rig.polls["workers"], []

    def busy_at_each_second_reading_of_a_poll():
        read_at.append(len(polls))
        return {"workers-0": 0, "workers-1": int(read_at.count(len(polls)) > 1)}

    rig.gauges.values["busy"] = busy_at_each_second_reading_of_a_poll
    rig.start()
    assert "workers-1" in rig.wait_for_condition("ScalingBlocked", "PodNotIdle")["message"]
    assert not rig.target_writes()


def test_a_scale_in_waits_until_the_deletion_costs_show_in_the_watch(rig):
    rig.add(replicas=2, busyPods=rig.busy_pods())
    rig.busy.update(rig.pods())
    rig.start()
    rig.wait_for_polls(2)
    rig.api.silence(times=0, resource="pods")
    rig.busy.pop()
    rig.wait_for_condition("ScalingBlocked", "DeletionCostPending")
    assert not rig.writes(subresource="scale")


def test_a_decision_is_dropped_when_somebody_scales_the_target_while_it_is_made(rig):
    rig.add()

    def scale_by_hand_once():
        rig.set_waiting(3)
        rig.api.patch("deployments", "workers", {"spec": {"replicas": 2}}, manager="kubectl")
        return 3

    rig.set_waiting(scale_by_hand_once)
    operator = rig.start()
    rig.wait_for_replicas(3)
    assert blocked(operator) == {"TargetChanged"}
