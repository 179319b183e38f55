"""Two operators, and a leader that is stopped, killed, frozen or cut off."""

import signal
import time

import pytest

from tests.cluster.support.repeat import repeating

pytestmark = pytest.mark.cluster


def lease_writes(operator):
    exchanges = operator.proxy.exchanges
    return [each for each in exchanges if "/leases" in each.path and each.method != "GET" and each.status < 300]


def other_writes(operator):
    """Refused ones too: a deposed leader must not even try."""
    writes = [each for each in operator.proxy.exchanges if each.method not in ("GET", "WATCH")]
    return [each for each in writes if "/leases" not in each.path]


def sizes_since(tenant, version):
    """The name and size of a Deployment at each change from that resourceVersion until now."""
    path, sizes = tenant.path("deployments"), []
    latest = max(int(each["metadata"]["resourceVersion"]) for each in tenant.api.items(path))
    with tenant.api.watch(path, resourceVersion=version, timeoutSeconds=20) as events:
        for deployment in (event["object"] for event in events):
            sizes.append((deployment["metadata"]["name"], deployment["spec"]["replicas"]))
            if int(deployment["metadata"]["resourceVersion"]) >= latest:
                return sizes
    pytest.fail("the watch ended before the latest change")


def stop(leader):
    leader.process.terminate()


def kill(leader):
    leader.process.kill()


def freeze(leader):
    leader.process.send_signal(signal.SIGSTOP)
    return lambda: leader.process.send_signal(signal.SIGCONT)


def cut_off(leader):
    leader.proxy.cut_off = True
    return lambda: setattr(leader.proxy, "cut_off", False)


@pytest.mark.parametrize(("fault", "limit"), [(stop, 3), (kill, 20), (freeze, 20), (cut_off, 20)])
def test_the_standby_takes_over_in_time_with_one_writer_and_no_scale_in(tenant, fault, limit):
    tenant.install()
    operators = [tenant.start_operator(), tenant.start_operator()]
    tenant.add_fleet("growing", working=False)
    tenant.add_counting_scaler("growing")
    # Nothing but its history holds this fleet: its queue is empty by the time of the fault.
    tenant.add_fleet("resting")
    tenant.add_scaler("resting", maxReplicas=2, scaleIn={"delay": "10m"}, maxWait="2s")
    tenant.push("resting", 16, seconds=0.3)
    for operator in operators:
        operator.wait_until_ready()
    tenant.wait_for_replicas("resting", 2)
    tenant.check_each_job_is_done_once("resting")
    standby, leader = sorted(operators, key=lambda operator: len(lease_writes(operator)))
    version = tenant.api.get(tenant.path("deployments"))["metadata"]["resourceVersion"]

    # Whoever thinks that it leads has a reason to write every second or two.
    with repeating(lambda: tenant.push("growing"), lambda: 1.5):
        tenant.wait_for(lambda: tenant.replicas("growing") > 0, "the leader to scale")
        # No Lease can call back a write that is being sent as its sender freezes, so the fault comes between two.
        tenant.wait_for(lambda: time.monotonic() - other_writes(leader)[-1].answered > 0.1, "a pause in its writes")
        began = time.monotonic()
        repair = fault(leader)
        taken = tenant.wait_for(lambda: lease_writes(standby), "the standby to take the Lease")[0]
        tenant.wait_for(lambda: standby.proxy.statuses("growing/scale"), "the new leader to scale")
        if repair:
            repair()
            tenant.wait_for(lambda: leader.proxy.exchanges[-1].sent > taken.answered, "the old leader to be back")
        reached = tenant.replicas("growing")
        tenant.wait_for(lambda: tenant.replicas("growing") >= reached + 3, "the new leader to carry on")

    print(f"{fault.__name__}: taken over in {taken.answered - began:.1f} s")
    assert taken.answered - began <= limit
    assert max(write.answered for write in other_writes(leader)) < taken.answered
    assert min(write.sent for write in other_writes(standby)) > taken.sent
    sizes = sizes_since(tenant, version)
    growth = [size for name, size in sizes if name == "growing"]
    assert growth == sorted(growth) and len(set(growth)) > 1
    assert {size for name, size in sizes if name == "resting"} <= {2} == {tenant.replicas("resting")}
    if repair:
        leader.wait_until_ready()


def test_shards_by_label_each_hold_a_lease_and_scale_only_their_own(tenant):
    for shard in "ab":
        tenant.install(f"watch.selector=shard={shard}", release=f"queuescaler-{shard}")
        tenant.add_fleet(shard, working=False)
        tenant.add_counting_scaler(shard, labels={"shard": shard})
        tenant.push(shard)
    first, second = (tenant.start_operator(release=f"queuescaler-{shard}") for shard in "ab")
    for shard in "ab":
        tenant.wait_for_replicas(shard, 1)
    assert not first.proxy.statuses("/b/scale") and not second.proxy.statuses("/a/scale")
    leases = tenant.api.items(tenant.path("leases"))
    assert [lease["metadata"]["name"] for lease in leases] == ["queuescaler-a", "queuescaler-b"]

    tenant.api.patch(tenant.path("queuescalers", "a"), {"metadata": {"labels": {"shard": "b"}}})
    tenant.wait_for(lambda: 'scaler="a"' not in first.metrics(), "the first shard to let go")
    tenant.push("a")
    tenant.wait_for_replicas("a", 2)
    tenant.wait_for(lambda: 200 in second.proxy.statuses("/a/scale"), "the write to be the second shard's")
