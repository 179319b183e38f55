import json

import numpy as np
import pytest

from controller.engine import Reason, format_decision
from controller.simulator import Jobs, simulate
from controller.spec import InputError
from controller.spec.manifest import parse_without_faulty_blocks
from tests.support.batches import MONDAY, nights
from tests.support.manifests import manifest, spec_of
from tests.support.polls import POLICIES, SOLUTIONS, Polls, ladder

NINE = MONDAY + 9 * 3600
OFFICE = {"schedule": "0 9 * * 1-5", "duration": "10m", "minReplicas": 6}


def idle(start=NINE - 300, replicas=0, schedules=(OFFICE,), **spec):
    return Polls(replicas, start, schedules=list(schedules), **{"policy": ladder((1, 1), (50, 20))} | spec)


@POLICIES
def test_the_fleet_is_ready_when_the_window_opens_and_goes_when_it_closes(policy):
    spec = spec_of(schedules=[OFFICE], policy=policy, workload={"serviceTime": "10s", "startupTime": "2m"})
    timeline = simulate(spec, Jobs([], [], start_time=NINE - 3600, span=7200), solutions=SOLUTIONS).timeline
    assert set(timeline.ready[(timeline.time >= 3600) & (timeline.time < 4200)]) == {6}
    assert set(timeline.replicas[(timeline.time < 3300) | (timeline.time > 4260)]) == {0}


def test_the_reason_says_when_the_window_opens_and_then_when_it_closes():
    polls = idle()
    first = polls.poll(0)
    assert (first.replicas, first.schedule) == (0, (6, NINE, None))
    early, during = polls.hold(280, 0)[-1], polls.hold(60, 0)[-1]
    assert early[:3] == (6, Reason.SCHEDULE, "a schedule asks for at least 6 replicas ready by 2026-06-01T09:00:00Z")
    assert during.message == "a schedule asks for at least 6 replicas until 2026-06-01T09:10:00Z"
    assert json.loads(format_decision(during))["schedule"] == {"replicas": 6, "opens": None, "closes": NINE + 600}


def test_jobs_can_take_the_fleet_above_the_minimum():
    assert idle(NINE).poll(60)[:2] == (20, Reason.ABOVE_THRESHOLD)


def test_the_largest_of_overlapping_windows_holds():
    polls = idle(NINE, schedules=[OFFICE | {"duration": "1h", "minReplicas": 2}, OFFICE])
    assert [polls.hold(400, 0)[-1].replicas for _ in range(2)] == [6, 2]


def test_the_minimum_holds_without_a_reading_and_whatever_the_pace_but_not_in_a_pause():
    assert idle(NINE).poll(None)[:2] == (6, Reason.SCHEDULE)
    assert idle(NINE, scaleOut={"maxStep": 1}).poll(0)[:2] == (6, Reason.SCHEDULE)
    assert idle(NINE, mode="Paused").poll(0).replicas == 0


def test_replicas_are_kept_over_a_gap_too_short_to_pay_for_a_restart():
    polls = idle(NINE, schedules=[OFFICE | {"schedule": "0,13 9 * * *"}])
    assert {decision.replicas for decision in polls.hold(1200, 0)} == {6}


@pytest.mark.parametrize("first", ["2026-03-28T09:00", "2026-10-24T09:00"])
def test_a_window_follows_its_time_zone_through_a_clock_change(first):
    schedules = [OFFICE | {"schedule": "0 9 * * *", "timeZone": "Europe/Berlin"}]
    for opens in nights(first, 2, "Europe/Berlin"):
        assert [idle(opens + hours * 3600, 0, schedules).poll(0).replicas for hours in np.arange(-1, 2)] == [0, 6, 0]


def test_maintenance_replaces_the_pods_that_only_a_schedule_keeps():
    window = {"schedule": "10 9 * * *", "duration": "1h"}
    spec = spec_of(schedules=[OFFICE | {"duration": "3h"}], maintenance={"windows": [window]})
    result = simulate(spec, Jobs([], [], start_time=NINE - 300, span=7200), solutions=SOLUTIONS)
    assert (result.maintenance.phase, result.maintenance.visited) == ("Complete", 6)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"minReplicas": 21}, "above maxReplicas"),
        ({"schedule": "0 25 * * *"}, "bad hour"),
        ({"timeZone": "Mars/Olympus"}, "unknown time zone"),
    ],
)
def test_a_faulty_schedule_is_refused_offline_and_in_a_cluster_turns_off_only_the_schedules(fields, message):
    with pytest.raises(InputError, match=message):
        spec_of(schedules=[OFFICE | fields])
    scaler, faults = parse_without_faulty_blocks(manifest(schedules=[OFFICE | fields]))
    assert (scaler.spec.schedules, list(faults)) == ([], ["schedules"])
