"""Evict on real controllers, where pods are broken, protected, not the target's, or do not come back."""

import random
from datetime import UTC, datetime

import pytest

from tests.cluster.support.pools import POOL_RIGHTS, add_pool
from tests.cluster.support.repeat import repeating
from tests.cluster.support.tenant import is_ready, workload

pytestmark = pytest.mark.cluster


def start(tenant, replicas, *settings, **fleet):
    """The names of the first pods, by uid."""
    tenant.install(*settings)
    tenant.start_operator()
    tenant.add_fleet("workers", replicas, **{"working": False} | fleet)
    return wait_for_ready(tenant, replicas)


def wait_for_ready(tenant, count):
    tenant.wait_for(lambda: sum(map(is_ready, tenant.pods("workers"))) == count, f"{count} pods to be ready")
    return living(tenant)


def living(tenant):
    pods = (pod["metadata"] for pod in tenant.pods("workers"))
    return {pod["uid"]: pod["name"] for pod in pods if "deletionTimestamp" not in pod}


def open_window(tenant, replicas, room, spec=None, **rules):
    """The optimiser first measures the load for 30 s, so most tests pin the batch."""
    now = datetime.now(UTC)
    maintenance = {"windows": [{"schedule": f"{now.minute} {now.hour} * * *", "duration": "30m"}]} | rules
    bounds = {"minReplicas": replicas, "maxReplicas": replicas + room}
    tenant.add_scaler("workers", **bounds | (spec or {}), maintenance=maintenance)


def ending(tenant):
    def ended():
        progress = tenant.status("workers").get("maintenance", {})
        return progress if progress.get("phase") in ("Complete", "Unfinished", "Failed") else None

    return tenant.wait_for(ended, "the round to end")


def evicted(tenant):
    answers = (each for each in tenant.operators[0].proxy.exchanges if "/eviction" in each.path)
    return [each.path.split("/")[-2] for each in answers if each.status == 201]


def make_unready(tenant, name, **status):
    conditions = [{"type": "Ready", "status": "False"}]
    tenant.api.patch(tenant.path("pods", name, "status"), {"status": {"conditions": conditions, **status}})


def watch_fleet(tenant):
    """A list that grows by the replicas and the ready pods, ten times a second."""
    seen = []

    def look():
        seen.append((tenant.replicas("workers"), sum(map(is_ready, tenant.pods("workers")))))

    tenant.enter_context(repeating(look, lambda: 0.1))
    return seen


@pytest.mark.parametrize(("room", "rules", "lost"), [(46, {}, 0), (0, {"batchSize": 4}, 1)], ids=["room", "no room"])
def test_when_new_pods_cannot_start_a_round_takes_at_most_one_and_fails(tenant, room, rules, lost):
    start(tenant, 4)
    tenant.kubelet.holding = True
    open_window(tenant, 4, room, timeout="5s", **rules)
    progress = ending(tenant)
    assert (progress["phase"], len(evicted(tenant))) == ("Failed", lost)
    assert "workers-" in progress["message"], "it names the pod that did not come"
    tenant.wait_for_replicas("workers", 4)
    assert sum(map(is_ready, tenant.pods("workers"))) == 4 - lost


def test_only_pods_whose_owners_lead_to_a_custom_target_are_counted_and_evicted(tenant):
    theirs = start(tenant, 3, *POOL_RIGHTS)
    pool = add_pool(tenant, "workers", size=2, selector="app=workers")
    replica_set = workload("workers", 2, "ReplicaSet")
    owner = {"apiVersion": pool["apiVersion"], "kind": "Pool", "name": "workers", "uid": pool["metadata"]["uid"]}
    replica_set["metadata"] = {"name": "workers-of-the-pool", "ownerReferences": [owner | {"controller": True}]}
    tenant.api.create(tenant.path("replicasets"), replica_set)
    ours = wait_for_ready(tenant, 5).items() - theirs.items()
    target = {key: owner[key] for key in ("apiVersion", "kind", "name")}
    open_window(tenant, 2, 0, {"scaleTargetRef": target}, batchSize=1)
    assert (ending(tenant)["phase"], set(evicted(tenant))) == ("Complete", {name for _, name in ours})
    assert theirs.items() <= living(tenant).items()
    tenant.wait_for(lambda: tenant.status("workers")["readyReplicas"] == 2, "only its own pods to be counted")


def test_an_ordered_stateful_set_keeps_the_pods_above_one_that_is_not_ready(tenant):
    first = start(tenant, 3, kind="StatefulSet")
    tenant.kubelet.holding = True
    make_unready(tenant, "workers-0")
    open_window(tenant, 3, 0, batchSize=2, timeout="8s")
    progress = ending(tenant)
    assert (progress["phase"], evicted(tenant)) == ("Failed", ["workers-0"])
    assert "while workers-0 is not ready, an OrderedReady StatefulSet" in progress["message"]
    assert sorted(first[uid] for uid in first.keys() & living(tenant).keys()) == ["workers-1", "workers-2"]


def test_a_pod_that_is_never_ready_is_recycled_with_the_rest_and_the_fleet_is_not_doubled(tenant):
    first = start(tenant, 4)
    make_unready(tenant, min(first.values()))
    wait_for_ready(tenant, 3)
    seen = watch_fleet(tenant)
    open_window(tenant, 4, 46)
    assert ending(tenant)["phase"] == "Complete"
    assert not first.keys() & living(tenant).keys()
    assert max(replicas for replicas, _ in seen) == 5 and min(ready for _, ready in seen) == 3


@pytest.mark.parametrize("needed", [4, 5])
def test_replicas_are_added_until_a_disruption_budget_allows_an_eviction(tenant, needed):
    first = start(tenant, 4)
    budget = {"minAvailable": needed, "selector": {"matchLabels": {"app": "workers"}}}
    tenant.api.create(tenant.path("poddisruptionbudgets"), {"metadata": {"name": "workers"}, "spec": budget})
    open_window(tenant, 4, 46, batchSize=1, extraReplicas=4, timeout="30s")
    assert (ending(tenant)["phase"], first.keys() & living(tenant).keys()) == ("Complete", set())
    tenant.wait_for_replicas("workers", 4)


def test_pods_that_ask_not_to_be_disrupted_are_skipped_and_named_unless_the_scaler_ignores_that(tenant):
    first = sorted(start(tenant, 4).values())
    annotations = {
        "karpenter.sh/do-not-disrupt": "true",
        "cluster-autoscaler.kubernetes.io/safe-to-evict": "false",
        "descheduler.alpha.kubernetes.io/prefer-no-eviction": "",
    }
    for name, (key, value) in zip(first, annotations.items(), strict=False):
        tenant.api.patch(tenant.path("pods", name), {"metadata": {"annotations": {key: value}}})
    open_window(tenant, 4, 0, batchSize=1)
    progress = ending(tenant)
    assert (evicted(tenant), progress["phase"], progress["skipped"]) == (first[3:], "Complete", first[:3])
    tenant.api.patch(tenant.path("queuescalers", "workers"), {"spec": {"maintenance": {"ignoreDoNotDisrupt": True}}})
    tenant.wait_for(lambda: sorted(evicted(tenant)) == first, "the other three")


def test_a_pod_with_a_sidecar_has_come_back_only_when_all_of_it_is_ready(tenant):
    tenant.install()
    tenant.start_operator()
    fleet = workload("workers", 3)
    pod = fleet["spec"]["template"]["spec"]
    pod["containers"].append({"name": "proxy", "image": "inert"})
    pod["initContainers"] = [{"name": "logs", "image": "inert", "restartPolicy": "Always"}]
    tenant.add_fleet("workers", given=fleet)
    first = wait_for_ready(tenant, 3)
    tenant.kubelet.holding = True
    open_window(tenant, 3, 0, batchSize=2)
    (name,) = tenant.wait_for(lambda: set(living(tenant).values()) - set(first.values()), "a replacement")
    main, proxy = ({"name": each, "image": "inert", "imageID": "", "restartCount": 0} for each in ("main", "proxy"))
    main |= {"ready": True, "state": {"running": {}}}
    proxy |= {"ready": False, "state": {"waiting": {"reason": "CrashLoopBackOff"}}}
    make_unready(tenant, name, containerStatuses=[main, proxy])
    tenant.wait_for(lambda: "CrashLoopBackOff" in tenant.status("workers")["maintenance"]["message"], "the sidecar")
    assert len(evicted(tenant)) == 1
    tenant.kubelet.holding = False
    assert (ending(tenant)["phase"], sorted(evicted(tenant))) == ("Complete", sorted(first.values()))


def test_a_queue_that_its_fleet_never_empties_is_recycled_by_surge_and_loses_no_job(tenant):
    first = start(tenant, 3, working=True)
    gaps, seen = random.Random(3), watch_fleet(tenant)
    tenant.push("workers", 8, seconds=3)
    # As much work as three pods can do, on top of a backlog.
    with repeating(lambda: tenant.push("workers", 1, seconds=3), lambda: gaps.uniform(0.9, 1.1)):
        tenant.wait_for(lambda: len(tenant.worker_events("workers")) > 10, "the work to be under way")
        assert tenant.redis.xinfo_groups("workers")[0]["lag"] > 0
        ladder = {"steps": [{"waiting": 1, "replicas": 3}], "idleTime": "1s"}
        spec = {"policy": {"multiThreshold": ladder}, "workload": {"serviceTime": "3s", "startupTime": "1s"}}
        open_window(tenant, 3, 2, spec, batchSize=1, extraReplicas=2)
        assert (ending(tenant)["phase"], first.keys() & living(tenant).keys()) == ("Complete", set())
    tenant.check_each_job_is_done_once("workers")
    assert min(ready for _, ready in seen) == 3


def test_a_slip_in_a_window_turns_off_maintenance_alone(tenant):
    start(tenant, 0)
    tenant.add_counting_scaler("workers")
    tenant.wait_for_state("workers", "Active")
    scaler = tenant.path("queuescalers", "workers")
    tenant.api.patch(
        scaler, {"spec": {"maintenance": {"windows": [{"schedule": "0 0 * * sat-sun", "duration": "1h"}]}}}
    )
    tenant.push("workers", 3)
    tenant.wait_for_replicas("workers", 3)
    disabled = tenant.wait_for(lambda: tenant.condition("workers", "BlockDisabled"), "the condition")
    assert "maintenance is off" in disabled["message"] and "sat,sun" in disabled["message"]
    assert tenant.condition("workers")["status"] == "True"
    tenant.api.patch(scaler, {"spec": {"maintenance": {"windows": [{"schedule": "0 2 ? * SUN", "duration": "1h"}]}}})
    tenant.wait_for(lambda: tenant.status("workers").get("maintenance"), "maintenance to be on")
    assert not tenant.condition("workers", "BlockDisabled")
