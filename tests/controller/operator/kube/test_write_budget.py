"""The process's writes stay within a budget, whose last part is for scaling out."""

import time

from controller.operator.kube.write_budget import WriteBudget, WritePriority
from tests.support.parts import wait_until


async def test_status_stops_first_then_scale_in_and_scale_out_last(monkeypatch):
    monkeypatch.setattr("controller.operator.kube.write_budget._BURST_SECONDS", 100_000)
    budget, allowed = WriteBudget(0.001), []
    for priority in (WritePriority.STATUS, WritePriority.SCALE_IN, WritePriority.SCALE_OUT):
        allowed.append(0)
        while budget.allows(priority):
            await budget.take()
            allowed[-1] += 1
    assert allowed == [50, 25, 25]


def test_with_the_budget_nearly_spent_a_fleet_grows_and_another_shrinks_only_later(rig, monkeypatch):
    spare = [0]  # Beyond the tokens that are kept for scaling out.
    monkeypatch.setattr("controller.operator.token_bucket.TokenBucket.left", lambda *_: 100 + spare[0])
    rig.add("idle", replicas=3)
    rig.add("busy")
    rig.set_waiting(4, "busy")
    operator = rig.start()
    rig.wait_for_replicas(4, "busy")
    wait_until(lambda: any(each.counters.blocked["WriteBudget"] for each in operator.scalers()), "a scale-in to wait")
    assert [(write.name, write.subresource) for write in rig.writes()] == [("busy", "scale")]
    spare[0] = 400
    rig.wait_for_replicas(0, "idle")
    rig.wait_for_condition("Ready", "Active", "busy")


def test_scalers_that_all_want_to_write_get_no_more_than_the_budget(rig, monkeypatch):
    monkeypatch.setattr("controller.operator.kube.write_budget._BURST_SECONDS", 1)
    names = [f"s{number}" for number in range(16)]
    for name in names:
        rig.add(name, minReplicas=1)
    began = time.monotonic()
    rig.start(write_budget=8)
    for name in names:
        rig.wait_for_replicas(1, name)
    assert len(rig.writes()) <= 8 + 8 * (time.monotonic() - began)
