"""The forecast and the schedules in the real operator."""

from controller.engine import Observation, State
from controller.engine.messages import timestamp
from controller.operator.status.publisher import _parts_of
from controller.operator.status.snapshot import Snapshot
from tests.support.batches import MONDAY, initial_state
from tests.support.parts import wait_until
from tests.support.polls import Polls
from tests.support.rig import samples


def test_a_scaler_that_starts_from_history_shows_orders_and_remembers_its_batch(rig):
    due = (rig.clock.now() // 3600 + 1) * 3600
    workload = {"startupTime": "2h"}  # so that the order is due at once
    rig.add(workload=workload, forecast={"enabled": True, "initialState": initial_state(due)})
    rig.set_waiting(0)
    rig.gauges.values["workers_held"] = 0
    port = rig.start().port
    wait_until(lambda: rig.status().get("lastScale", {}).get("reason") == "Forecast", "the order in the status")
    (batch,) = rig.status()["forecast"]["batches"]
    assert (batch["time"], batch["periodSeconds"]) == (timestamp(due), 3600)
    assert rig.api.replicas("workers") == batch["replicas"] == samples(port, "expected_batch_replicas")[0].value
    assert any(line.startswith("Expected: about") for line in rig.status()["atAGlance"])

    rig.stop()
    rig.edit(forecast={"initialState": None})
    rig.start()
    rig.wait_for_polls(3)
    assert rig.polls["workers"][-1][1].expected.batches[0].jobs == batch["jobs"]


def test_an_open_window_sets_the_fleet_and_shows_in_status_and_metrics(rig):
    rig.add(schedules=[{"schedule": "0 0 * * *", "duration": "23h", "minReplicas": 3}])
    port = rig.start().port
    rig.wait_for_replicas(3)
    window = wait_until(lambda: rig.status().get("schedule"), "the window in the status")
    assert window == {"minReplicas": 3, "closes": "2027-01-15T23:00:00Z"}
    assert samples(port, "scheduled_min_replicas")[0].value == 3


def test_what_is_expected_is_no_reason_to_write_the_status():
    decision = Polls(start=0, forecast={"initialState": initial_state(MONDAY)}).poll(0)
    snapshot = Snapshot(1, (), State(), observation=Observation(5, 0, 0, 0), decision=decision)
    assert decision.expected.batches
    assert _parts_of(snapshot) == _parts_of(snapshot._replace(decision=decision._replace(expected=None)))
