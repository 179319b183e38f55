"""Whole runs of the engine on load that comes by the clock, and on load that does not."""

import json

import numpy as np
import pytest

from controller.engine import Engine, QueueReading, Reason, State, format_decision, load_state, save_state
from controller.simulator import Cluster, Habits, Jobs, simulate
from controller.spec import InputError
from policies.estimation.forecast import DAY, HOUR
from tests.support.batches import MONDAY, daily_shape, initial_state, jobs_of, nights
from tests.support.manifests import spec_of
from tests.support.polls import SOLUTIONS, Polls, ladder

WORKLOAD = {"serviceTime": "10s", "startupTime": "2m"}
NEXT = MONDAY + 12 * HOUR
LEARNT = {"initialState": initial_state(NEXT)}


def run(jobs, cluster=None, poll="1m", **spec):
    spec = spec_of(**{"maxReplicas": 60, "pollInterval": poll, "workload": WORKLOAD} | spec)
    return simulate(spec, jobs, cluster=cluster or Cluster(), solutions=SOLUTIONS, timeline_points=0)


def prepared_nights(times, days, **spec):
    """The times, to the minute, that replicas were ordered for. The batches that came did not wait."""
    start = times[0] - 12 * HOUR
    jobs = jobs_of(times, start, start + days * DAY, rate=0)
    result = run(jobs, **spec)
    prepared = [round(batch.time / 60) * 60 for batch in result.prepared]
    for time in times:
        first_wait = result.waits[np.searchsorted(jobs.arrivals, time - start)]
        assert (first_wait < 30) == (time in prepared)
    return prepared


@pytest.mark.parametrize(("first", "cold"), [("2026-06-01T02:00", 2), ("2026-06-01T02:17", 3)])
def test_a_nightly_batch_is_learnt_within_three_nights(first, cold):
    times = nights(first, 5)
    assert prepared_nights(times, 5) == times[cold:]


def test_a_batch_that_skips_weekends_is_waited_for_on_one_saturday_and_never_again():
    times = nights("2026-06-01T02:00", 16, weekdays=range(5))
    assert prepared_nights(times, 16) == sorted([*times[2:], times[0] + 5 * DAY])


def test_a_batch_that_stops_for_good_is_waited_for_twice():
    times = nights("2026-06-01T02:00", 10)
    assert prepared_nights(times[:8], 17) == times[2:]


def test_a_batch_that_moves_by_an_hour_is_met_cold_twice_and_its_old_time_is_given_up():
    old, new = nights("2026-06-01T02:00", 10), nights("2026-06-09T03:00", 5)
    assert prepared_nights(old[:8] + new, 13) == old[2:] + new[2:]


@pytest.mark.parametrize("first", ["2026-03-26T04:00", "2026-10-22T04:00", "2026-03-26T02:00", "2026-10-22T02:00"])
def test_a_nightly_batch_is_followed_through_both_clock_changes_even_in_the_hour_that_changes(first):
    times = nights(first, 6, "Europe/Berlin")
    assert len(set(np.diff(times))) == 2
    assert prepared_nights(times, 6, forecast={"timeZone": "Europe/Berlin"}) == times[2:]


def hourly_jobs(hours=10, **batches):
    return jobs_of(MONDAY + HOUR * np.arange(1, hours), MONDAY, MONDAY + hours * HOUR, **batches)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"policy": {"type": "ShiftedN"}},
        {"cluster": Cluster(view="waiting")},
        {"cluster": Cluster(view="depth", habits=Habits(refresh_interval=60))},
    ],
    ids=["ladder", "ShiftedN", "bare list", "scraped"],
)
def test_an_hourly_batch_costs_far_less_than_without_the_forecast(options):
    jobs = hourly_jobs(rate=0.02)
    on, off = (run(jobs, poll="15s", forecast={"enabled": enabled}, **options) for enabled in (True, False))
    assert on.cost.total < 0.8 * off.cost.total
    assert on.reasons["Forecast"]
    assert (off.expected, off.prepared, "Forecast" in off.reasons) == (None, (), False)


@pytest.mark.slow
def test_the_end_of_a_batch_on_celerys_defaults_does_not_pass_for_replicas_that_do_not_help():
    cluster = Cluster(habits=Habits(prefetch=4, acknowledge_early=True))
    workload = {"serviceTime": "20s", "startupTime": "90s", "concurrency": 4}
    jobs = hourly_jobs(24, size=600, rate=0.1, service_time=20)
    result = run(jobs, cluster, "5s", workload=workload, costs={"replicaStart": 0})
    assert "ReplicasDoNotHelp" not in [record.type for record in result.conclusions]
    assert len(result.prepared) >= 21


@pytest.mark.parametrize("seed", range(2))
def test_batches_at_random_times_are_decided_as_if_there_were_no_forecast(seed):
    times = np.sort(np.random.default_rng(seed).uniform(MONDAY, MONDAY + 3 * DAY, 40))
    jobs = jobs_of(times, MONDAY, MONDAY + 3 * DAY, size=60, seed=seed)
    on, off = run(jobs), run(jobs, forecast={"enabled": False})
    assert (on.cost, on.reasons, on.expected.batches) == (off.cost, off.reasons, ())


@pytest.mark.slow
def test_a_daily_shape_shortens_waits_where_pods_start_slowly():
    arrivals = daily_shape(0, 5 * DAY, peak=0.5)
    jobs = Jobs(arrivals, np.random.default_rng(1).exponential(120, len(arrivals)), start_time=MONDAY)
    options = {"maxReplicas": 100, "workload": {"serviceTime": "2m", "startupTime": "20m"}, "maxWait": "1h"}
    on, off = run(jobs, **options), run(jobs, forecast={"enabled": False}, **options)
    assert on.reasons["Forecast"]
    assert on.mean_wait < 0.9 * off.mean_wait
    assert on.cost.total < off.cost.total


def idle_until(polls, time):
    """Replicas become ready at the time of the batch, so that a start-up is measured to take as long as declared."""
    return [
        polls.poll(0, ready=None if polls.time >= NEXT - 30 else 0, arrived_total=0)
        for _ in range(round((time - polls.time) / 5))
    ]


def waiting_for_batch(**spec):
    polls = Polls(start=NEXT - 900, **{"maxReplicas": 60, "workload": WORKLOAD, "forecast": LEARNT} | spec)
    return polls, idle_until(polls, NEXT - 5)


def test_replicas_are_ordered_once_at_the_time_and_in_the_number_that_were_announced():
    _, decisions = waiting_for_batch()
    (batch,) = decisions[0].expected.batches
    ordered = next(index for index, decision in enumerate(decisions) if decision.replicas)
    assert NEXT - 900 + 5 * (ordered + 1) == pytest.approx(batch.order_time, abs=5)
    assert {(each.replicas, each.reason) for each in decisions[ordered:]} == {(batch.replicas, Reason.FORECAST)}
    assert "expected at 2026-06-01T12:00:00Z, which come every 1h" in decisions[-1].message
    assert json.loads(format_decision(decisions[0]))["expected"]["batches"][0]["orderTime"] == batch.order_time


def test_a_batch_that_fails_to_come_releases_its_replicas_and_gets_fewer_next_time():
    polls, decisions = waiting_for_batch()
    assert idle_until(polls, NEXT + 25)[-1].replicas == polls.replicas > 0
    last = idle_until(polls, NEXT + 120)[-1]
    (before,), (after,) = decisions[-1].expected.batches, last.expected.batches
    assert last.replicas == 0
    assert after.trust == pytest.approx(0.7 * before.trust, abs=0.001)
    assert 0 < after.replicas < before.replicas


def test_a_restart_just_before_a_batch_keeps_the_order():
    polls, decisions = waiting_for_batch()
    polls.state = load_state(save_state(polls.state))
    polls.configure(maxReplicas=60, workload=WORKLOAD)
    assert polls.poll(0, arrived_total=0).expected.batches[0][:4] == decisions[-1].expected.batches[0][:4]
    assert polls.replicas >= decisions[-1].replicas


def test_a_starting_state_is_taken_up_once_and_a_new_one_replaces_what_was_learnt():
    polls, _ = waiting_for_batch()
    idle_until(polls, NEXT + 120)
    polls.state = load_state(save_state(polls.state))
    assert polls.poll(0).expected.batches[0].trust < 0.75
    polls.configure(forecast={"initialState": initial_state(NEXT + 600)})
    assert polls.poll(0).expected.batches[0].time == NEXT + 600


def test_the_bounds_the_pace_and_the_brokers_limit_hold_for_an_order():
    assert waiting_for_batch(maxReplicas=3)[1][-1].replicas == 3
    assert waiting_for_batch(scaleOut={"maxStep": 2, "period": "1h"})[1][-1][:2] == (2, Reason.SCALE_OUT_STEP)
    assert waiting_for_batch()[0].poll(0, arrived_total=0, max_consumers=4)[:2] == (4, Reason.CONSUMER_LIMIT)


def test_pinned_thresholds_stand_unless_the_forecast_is_asked_for():
    assert waiting_for_batch(policy=ladder((1, 1)))[0].replicas == 0
    assert waiting_for_batch(policy=ladder((1, 1)), forecast=LEARNT | {"enabled": True})[0].replicas > 5


def test_replicas_are_kept_between_batches_that_come_sooner_than_a_restart_pays():
    times = MONDAY + 300 * np.arange(1, 60)
    result = run(jobs_of(times, MONDAY, times[-1] + 300), poll="15s")
    assert len(result.prepared) > 45
    assert result.starts < 0.2 * sum(batch.replicas for batch in result.prepared)


def fullest_forecast():
    """Six series, twenty other batches, and both profiles."""
    end, random = MONDAY + 8 * DAY, np.random.default_rng(0)
    times = [*(MONDAY + hour * HOUR for hour in range(1, 8 * 24) if hour % 3 == 0 and hour % 24 < 18)]
    counts = random.poisson(3, 8 * DAY // 60).astype(float)
    for time in times:
        counts[int(time - MONDAY) // 60] += 300 * 5 ** (time % DAY // (3 * HOUR))
    counts[random.integers(len(counts) - 2000, len(counts) - 10, 40)] += 40
    state = Engine(spec_of()).learn(end - 8 * DAY, 60, counts.tolist())
    assert (len(state.learnt.forecast.recurring), len(state.learnt.forecast.unexplained)) == (6, 20)
    return save_state(state)


@pytest.mark.parametrize("queues", [1, 3, 16])
def test_the_saved_state_stays_under_8_kib_with_the_fullest_forecast(queues):
    names, random = [f"queue-{index}" for index in range(queues)], np.random.default_rng(0)
    spec = {"queues": [{"name": name} for name in names], "objective": {"wait": "30s"}}
    polls, arrived = Polls(5, MONDAY + 8 * DAY, forecast={"initialState": fullest_forecast()}, **spec), np.zeros(queues)
    for _ in range(300):
        arrived += random.poisson(3 / queues, queues)
        counts = [
            (name, float(random.poisson(2)), 1.0, total) for name, total in zip(names, arrived.tolist(), strict=True)
        ]
        readings = tuple(QueueReading(*each) for each in counts)
        waiting = sum(each.waiting for each in readings)
        polls.poll(waiting, queues, after=5.013, arrived_total=float(arrived.sum()), queues=readings * (queues > 1))
    record = save_state(polls.state)
    assert len(record) < 8 * 1024
    assert save_state(load_state(record)) == record
    assert Engine(spec_of(forecast={"initialState": record})).expected(State()).batches


def changed(**fields):
    state = json.loads(LEARNT["initialState"])
    state["forecast"]["recurring"][0] |= fields
    return json.dumps(state)


@pytest.mark.parametrize(
    "text", ["", "{}", LEARNT["initialState"][:-9], changed(period=0), changed(sizes=[]), changed(due=1e200)]
)
def test_a_starting_state_that_cannot_be_used_is_refused_with_the_fix(text):
    with pytest.raises(InputError, match=r"spec\.forecast\.initialState.*--save-state"):
        spec_of(forecast={"initialState": text})


@pytest.mark.parametrize(
    ("record", "place"), [(changed(trust=7), "forecast"), ('{"version": 4, "compressed": "abc"}', "compressed")]
)
def test_a_damaged_record_is_refused_by_name(record, place):
    with pytest.raises(InputError, match=f"damaged at {place}"):
        load_state(record)
