"""Scaling a workload, and what then happens to its pods."""

import pytest

from tests.cluster.support.tenant import is_ready, workload
from tests.support.parts import wait_until

COST = "controller.kubernetes.io/pod-deletion-cost"
KINDS = pytest.mark.parametrize("kind", ["Deployment", "StatefulSet"])


def ready_pods(api, path, count):
    def exactly():
        pods = api.items(path("pods"), labelSelector="app=workers")
        return len(pods) == count and all(map(is_ready, pods)) and {pod["metadata"]["name"]: pod for pod in pods}

    return wait_until(exactly, f"{count} ready pods")


def add_workers(api, path, replicas, kind="Deployment"):
    """The workload's address, once it has come to rest."""
    address = path(f"{kind.lower()}s", "workers")
    api.create(path(f"{kind.lower()}s"), workload("workers", replicas, kind), fieldManager="argocd")
    wait_until(lambda: api.get(address).get("status", {}).get("readyReplicas") == replicas, "the workload's status")
    return address


def evict(api, path, pod, uid=None):
    options = {"preconditions": {"uid": uid or pod["metadata"]["uid"]}}
    name = pod["metadata"]["name"]
    eviction = {"apiVersion": "policy/v1", "kind": "Eviction", "metadata": {"name": name}, "deleteOptions": options}
    return api.request("POST", path("pods", name, "eviction"), eviction).status_code


@KINDS
def test_scale_mirrors_its_workload_and_leaves_zeros_out(api, path, kind):
    address = add_workers(api, path, 2, kind)
    scale = api.get(f"{address}/scale")
    assert (scale["spec"], scale["status"]) == ({"replicas": 2}, {"replicas": 2, "selector": "app=workers"})
    assert scale["metadata"]["uid"] == api.get(address)["metadata"]["uid"]
    assert api.patch(f"{address}/scale", {"spec": {"replicas": 0}})["spec"] == {}
    assert api.get(address)["spec"]["replicas"] == 0
    wait_until(lambda: "readyReplicas" not in api.get(address)["status"], "no replica to be ready")


def test_a_deployment_at_rest_reports_its_generation_and_that_every_pod_is_updated(api, path):
    status = api.get(add_workers(api, path, 2))["status"]
    assert status.items() >= {"replicas": 2, "updatedReplicas": 2, "observedGeneration": 1}.items()


def test_a_scale_from_a_stale_version_or_below_zero_is_refused(api, path):
    address = add_workers(api, path, 1)
    seen = {"resourceVersion": api.get(address)["metadata"]["resourceVersion"]}
    api.patch(address, {"metadata": {"annotations": {"edited": "yes"}}})
    assert api.request("PATCH", f"{address}/scale", {"metadata": seen, "spec": {"replicas": 3}}).status_code == 409
    assert api.request("PATCH", f"{address}/scale", {"spec": {"replicas": -1}}).status_code == 422
    assert api.get(address)["spec"]["replicas"] == 1


@pytest.mark.parametrize(("replicas", "expected"), [(2, ["scaler"]), (0, [])])
def test_managed_fields_name_whoever_last_set_the_replicas_unless_scale_set_zero(api, path, replicas, expected):
    address = add_workers(api, path, 1)

    def owners():
        entries = api.get(address)["metadata"]["managedFields"]
        return [entry["manager"] for entry in entries if "f:replicas" in entry["fieldsV1"].get("f:spec", ())]

    assert owners() == ["argocd"]
    assert api.request("PATCH", f"{address}/scale", {"spec": {"replicas": replicas}}, fieldManager="scaler").ok
    assert owners() == expected


def test_a_deployment_removes_the_pods_with_the_lowest_deletion_cost(api, path):
    address = add_workers(api, path, 4)
    pods = ready_pods(api, path, 4)
    (owner,) = {(ref["kind"], ref["name"]) for pod in pods.values() for ref in pod["metadata"]["ownerReferences"]}
    assert (owner[0], owner[1].rpartition("-")[0]) == ("ReplicaSet", "workers")
    kept, chosen = sorted(pods)[::2], sorted(pods)[1::2]
    for name in chosen:
        api.patch(path("pods", name), {"metadata": {"annotations": {COST: "-1"}}})
    assert api.request("PATCH", path("pods", kept[0]), {"metadata": {"annotations": {COST: "0.5"}}}).status_code == 422
    api.patch(f"{address}/scale", {"spec": {"replicas": 2}})
    assert sorted(ready_pods(api, path, 2)) == kept


def test_a_stateful_set_removes_its_highest_ordinals_whatever_they_cost(api, path):
    address = add_workers(api, path, 3, "StatefulSet")
    api.patch(path("pods", "workers-0"), {"metadata": {"annotations": {COST: "-1"}}})
    api.patch(f"{address}/scale", {"spec": {"replicas": 2}})
    assert sorted(ready_pods(api, path, 2)) == ["workers-0", "workers-1"]


def test_a_label_patch_from_a_stale_copy_of_a_pod_is_refused(api, path):
    add_workers(api, path, 1)
    ((name, pod),) = ready_pods(api, path, 1).items()
    patch = {"metadata": {"resourceVersion": pod["metadata"]["resourceVersion"], "labels": {"mark": "yes"}}}
    assert [api.request("PATCH", path("pods", name), patch).status_code for _ in range(2)] == [200, 409]


@KINDS
def test_an_evicted_pod_is_replaced_and_only_the_pod_that_was_meant_is_evicted(api, path, kind):
    add_workers(api, path, 1, kind)
    (pod,) = ready_pods(api, path, 1).values()
    assert evict(api, path, pod, uid="another") == 409
    assert evict(api, path, pod) == 201
    (replacement,) = ready_pods(api, path, 1).values()
    assert replacement["metadata"]["uid"] != pod["metadata"]["uid"]
    assert (replacement["metadata"]["name"] == pod["metadata"]["name"]) == (kind == "StatefulSet")


def test_a_disruption_budget_refuses_an_eviction_with_429(api, path):
    add_workers(api, path, 2)
    budget = {"metadata": {"name": "all"}, "spec": {"minAvailable": 2, "selector": {"matchLabels": {"app": "workers"}}}}
    api.create(path("poddisruptionbudgets"), budget)
    pod, _ = ready_pods(api, path, 2).values()
    assert evict(api, path, pod) == 429
    api.patch(path("poddisruptionbudgets", "all"), {"spec": {"minAvailable": 1}})
    wait_until(lambda: evict(api, path, pod) == 201, "the eviction to be allowed")
