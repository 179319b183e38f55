"""No record stops a scaler."""

import pytest

from controller.engine import load_state
from tests.support.parts import wait_until
from tests.support.polls import record_with_impossible_values

RECORDS = {
    "a later format": '{"version": 99}',
    "not JSON": '{"version": 2, "hist',
    "the wrong shape": '{"version": 1, "history": [1, 2]}',
    "impossible values": record_with_impossible_values(),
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
