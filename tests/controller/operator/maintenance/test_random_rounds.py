"""The real operator runs rounds over random fleets beside another workload's pods, and crashes on the way."""

import math
import random

import pytest

from controller.fake_kubernetes.workloads import Workloads
from tests.support.flocks import add_owned, add_pod, set_ready
from tests.support.parts import wait_until


def is_serving(pod):
    conditions = pod.get("status", {}).get("conditions", ())
    return "deletionTimestamp" not in pod["metadata"] and any(each["status"] == "True" for each in conditions)


def record_evictions(monkeypatch):
    """A list that grows, at the eviction of each ready pod, by how many of its workload's are left."""
    left, evict = [], Workloads.evict_pod

    def evict_and_count(workloads, pod):
        evict(workloads, pod)
        if is_serving(pod):
            owners = pod["metadata"]["ownerReferences"]
            siblings = [
                each for each in workloads._store.items("pods") if each["metadata"]["ownerReferences"] == owners
            ]
            left.append(sum(map(is_serving, siblings)))

    monkeypatch.setattr(Workloads, "evict_pod", evict_and_count)
    return left


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 14))])
def test_a_round_keeps_its_floor_touches_only_its_own_pods_and_ends_with_a_reason(rig, monkeypatch, seed):
    draw, left = random.Random(seed), record_evictions(monkeypatch)
    replicas, unavailable = draw.randint(3, 8), draw.randint(1, 3)
    rig.api.add_workload("workers", replicas)
    first, fails = rig.pods(), draw.choice([0, 0, 0.3, 1])
    rig.api.set_pod_behaviour("workers", startup=lambda: math.inf if draw.random() < fails else draw.uniform(1, 10))
    add_pod(rig, "another", add_owned(rig, "ReplicaSet", "workers-abc", None))
    budget = {"selector": {"matchLabels": {"app": "workers"}}, "minAvailable": replicas + draw.randint(-3, 1)}
    rig.api.create({"kind": "PodDisruptionBudget", "metadata": {"name": "all"}, "spec": budget})
    maintenance = {
        "windows": [{"schedule": "0 8 * * *", "duration": "10m"}],
        "batchSize": draw.randint(1, replicas),
        "maxUnavailable": unavailable,
        "extraReplicas": draw.randint(0, 2),
        "timeout": "1m",
    }
    workload = {"startupTime": "5s"}
    rig.add_scaler(minReplicas=replicas, workload=workload, maintenance=maintenance, busyPods=rig.busy_pods())
    for _ in range(2):
        rig.start()
        rig.wait_for_polls(draw.randint(1, 6))
        rig.crash()
        # Only now, since no operator can see a failure between its last look and its write.
        if (broken := draw.choice(first)) in rig.pods():
            set_ready(rig, broken, False)
    rig.start()
    ended = ("Complete", "Unfinished", "Failed")
    wait_until(lambda: rig.status().get("maintenance", {}).get("phase") in ended, "the round to end")
    progress = rig.status()["maintenance"]
    print(progress, left)
    assert all(ready >= replicas - unavailable for ready in left)
    assert "another" in rig.pods() and "another" not in {write.name for write in rig.writes("pods")}
    if progress["phase"] == "Complete":
        assert not set(first) & set(rig.pods())
    else:
        assert any(cause in progress["message"] for cause in ("timed out", "did not become ready", "; it was "))
