"""When status is written."""

from controller.operator.kube.write_budget import WriteBudget
from controller.operator.status.publisher import StatusWriter
from tests.support.parts import wait_until


def test_a_status_that_does_not_change_is_written_again_to_show_that_the_operator_runs(rig, monkeypatch):
    monkeypatch.setattr("controller.operator.status.publisher._HEARTBEAT", 0.1)
    monkeypatch.setattr("controller.operator.status.publisher._HEARTBEAT_PER_SCALER", 0.0)
    rig.add(mode="Paused")
    rig.start()
    wait_until(lambda: len(rig.writes(subresource="status")) >= 5, "the status to be written again")


def test_idle_scalers_make_at_most_half_a_write_a_second_however_many_there_are():
    writer = StatusWriter(WriteBudget(50))
    for scalers in (1, 30, 5000):
        writer.size_for(scalers)
        assert scalers / writer.heartbeat <= 0.5
