"""One writer at a time, shards, and the API's faults. tests/cluster repeats these against the real API server."""

import gc
import weakref

import pytest
from prometheus_client import CollectorRegistry, Counter

from controller.engine import load_state
from controller.operator.kube.api import PODS, ApiError, KubernetesApi
from controller.operator.settings import Settings
from tests.support.parts import wait_until
from tests.support.rig import fetch, samples


async def test_a_write_without_leadership_is_never_sent():
    requests = Counter("requests", "", ["method", "resource", "code"], registry=CollectorRegistry())
    api = KubernetesApi(None, "", requests, lambda: False, 4)
    with pytest.raises(ApiError, match="no longer the leader"):
        await api.write("PATCH", PODS.at("default", "pod"), {})


@pytest.mark.slow
def test_a_leader_that_cannot_renew_stops_writing_before_the_standby_starts(rig):
    rig.add()
    first = rig.start("first", leader_election=True, lease_duration=6)
    rig.wait_for_condition("Ready", "Active")
    rig.start("second", leader_election=True, lease_duration=6)
    # Only its Lease is cut off, and there is always something to write.
    rig.api.silence(user="first", resource="leases")
    rig.set_waiting(lambda: len(rig.polls["workers"]) // 20 % 2 * 3)
    wait_until(lambda: any(write.user == "second" for write in rig.target_writes()), "the standby to scale")
    taken = next(write.time for write in rig.writes("leases") if write.user == "second")
    assert max(write.time for write in rig.api.writes if write.user == "first") < taken
    assert samples(first.port, "leader")[0].value == 0 and not first.scalers()
    assert fetch(first.port, "/readyz")[0] == 503


@pytest.mark.slow
def test_a_replica_that_leads_again_has_freed_its_earlier_scalers(rig, request):
    rig.add()
    operator = rig.start(leader_election=True, lease_duration=6)
    rig.wait_for_condition("Ready", "Active")
    earlier = weakref.ref(operator.scalers()[0])
    gc.disable()  # With many objects, a full collection can be a long way off.
    request.addfinalizer(gc.enable)
    rig.api.fail(503, resource="leases")
    wait_until(lambda: not operator.scalers(), "the leadership to end")
    rig.api.heal()
    wait_until(operator.scalers, "it to lead again")
    assert earlier() is None


@pytest.mark.slow
@pytest.mark.parametrize("resource", ["leases", "deployments"])
def test_a_clean_stop_gives_the_lease_up_only_after_a_write_under_way_is_answered(rig, resource):
    rig.add()
    rig.start(leader_election=True)
    rig.wait_for_condition("Ready", "Active")
    slow = rig.api.delay(2, times=1, resource=resource, verb="update" if resource == "leases" else "patch")
    rig.set_waiting(1)
    wait_until(lambda: slow.times == 0, "a write to be under way")
    answered = len(rig.api.writes)
    rig.stop()
    *before, release = rig.api.writes[answered:]
    assert (resource, 200) in [(write.resource, write.status) for write in before]
    assert (release.resource, release.status, release.body["spec"]["holderIdentity"]) == ("leases", 200, "")


def test_a_release_that_meets_a_conflict_is_tried_again(rig):
    rig.add()
    rig.start(leader_election=True, lease_duration=600)
    rig.wait_for_condition("Ready", "Active")
    rig.api.fail(409, times=1, resource="leases", verb="update")
    rig.stop()
    assert [lease["spec"]["holderIdentity"] for lease in rig.api.list("leases")] == [""]


def test_measurements_survive_a_restart(rig):
    source = rig.source(arrivedTotal="total", completedTotal="total")
    began = rig.clock.now()
    rig.gauges.values["total"] = lambda: int(2 * (rig.clock.now() - began))
    rig.gauges.values["workers_held"] = 6
    rig.add(replicas=8, minReplicas=8, queues=[{"prometheus": source}])
    rig.start()
    wait_until(lambda: rig.status().get("estimates", {}).get("serviceOrigin") == "Measured", "a measurement")
    rig.wait_for_polls(10)
    rig.stop()
    before = rig.polls.pop("workers")[-1][1].estimates
    assert load_state(rig.status()["record"]).history is not None
    rig.start()
    rig.wait_for_polls(1)
    after = rig.polls["workers"][0][1].estimates
    assert after.service_time_measured
    assert after.service_time == pytest.approx(before.service_time, rel=0.3) and after.service_time < 6


def test_shards_have_a_lease_each_and_see_rivals_in_other_shards(rig):
    for shard in "ab":
        rig.add(shard, labels={"shard": shard})
        rig.set_waiting(1, shard)
        rig.start(shard, selector=f"shard={shard}", leader_election=True)
        rig.wait_for_replicas(1, shard)
    assert {(write.user, write.name) for write in rig.target_writes()} == {("a", "a"), ("b", "b")}
    assert len(rig.api.list("leases")) == 2
    rig.edit("b", scaleTargetRef={"name": "a"})
    assert "QueueScaler b" in rig.wait_for_condition("Ready", "RivalAutoscaler", "a")["message"]


def test_the_same_shard_spelt_differently_has_the_same_lease():
    assert (
        Settings(namespaces=("a", "b"), selector="x=1, y=2").lease
        == Settings(namespaces=("b", "a"), selector="y=2,x=1").lease
    )
    assert len({Settings().lease, Settings(namespaces=("a",)).lease, Settings(selector="a").lease}) == 3


def test_with_listed_namespaces_nothing_is_asked_cluster_wide_and_a_forbidden_one_stops_no_other(rig):
    for namespace in ("closed", "open", "unlisted"):
        rig.add(namespace=namespace)
    rig.set_waiting(1)
    rig.api.fail(403, namespace="closed")
    operator = rig.start(namespaces=("closed", "open"))
    rig.wait_for_replicas(1, namespace="open")
    assert {watch.namespace for watch in rig.api.watches} == {"open"}
    assert {write.namespace for write in rig.api.writes} == {"open"}
    assert fetch(operator.port, "/readyz")[0] == 200


FAULTS = {
    "restart": lambda api: api.restart(0.3),
    "410": lambda api: api.expire_watches(),
    "409": lambda api: api.fail(409, times=5, verb="patch"),
    "429": lambda api: api.fail(429, times=3),
    "500": lambda api: (api.fail(500, times=6), api.expire_watches()),
    "token": lambda api: (api.rotate_token(), api.expire_watches()),
}


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_it_recovers_unaided(rig, fault):
    rig.add()
    rig.start(leader_election=True)
    rig.wait_for_condition("Ready", "Active")
    FAULTS[fault](rig.api)
    generation = rig.edit(minReplicas=2)
    rig.wait_for_replicas(2)
    wait_until(lambda: rig.status()["observedGeneration"] == generation, "status")
    rig.wait_for_condition("Ready", "Active")
    assert rig.condition("ReplicasOverwritten") is None


def test_it_is_not_ready_without_its_crd_and_says_how_to_install_it(rig):
    rig.api.fail(404, resource="queuescalers")
    operator = rig.start()
    status, text = fetch(operator.port, "/readyz")
    assert status == 503 and "queuescaler crd" in text
    assert fetch(operator.port, "/healthz")[0] == 200
    rig.api.heal()
    rig.add(minReplicas=1)
    rig.wait_for_replicas(1)
