"""No record stops a scaler."""

import pytest

from controller.engine import Engine, load_state
from tests.support.parts import wait_until
from tests.support.polls import record_with_impossible_values

RECORDS = {
    "a later format": '{"version": 99}',
    "not JSON": '{"version": 2, "hist',
    "the wrong shape": '{"version": 1, "history": [1, 2]}',
    "impossible values": record_with_impossible_values(),
    "values that give NaN": record_with_impossible_values(raises=False),
}


@pytest.mark.parametrize("kind", RECORDS)
def test_a_record_that_cannot_be_used_is_reported_and_replaced(rig, kind):
    rig.add()
    rig.api.patch("queuescalers", "workers", {"status": {"record": RECORDS[kind]}}, subresource="status")
    rig.set_waiting(1)
    rig.start()
    rig.wait_for_event("RecordUnreadable")
    rig.wait_for_replicas(1)
    wait_until(lambda: rig.status()["record"] != RECORDS[kind], "a new record")
    assert load_state(rig.status()["record"]).history is not None
    assert not rig.events("InternalError")


def test_a_fault_in_a_prediction_costs_neither_the_estimates_nor_the_scaling(rig, monkeypatch, caplog):
    monkeypatch.setattr(Engine, "outlook", lambda *_: 1 / 0)
    rig.add()
    rig.set_waiting(2)
    rig.start()
    rig.wait_for_replicas(2)
    rig.wait_for_condition("Ready", "Active")
    assert "No prediction could be made" in caplog.text and not rig.events("RecordUnreadable")
