"""ShiftedN's upper fleet as a user sees it, through the whole engine."""

import json
import math
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

from controller.engine import Engine, load_state, save_state
from controller.simulator import Cluster, Jobs, simulate
from tests.support.manifests import spec_of
from tests.support.polls import SOLUTIONS, Polls


def shifted(**pins):
    return {"type": "ShiftedN", "shiftedN": pins}


def run(jobs, pins=None, view="counters", **spec):
    spec = spec_of(policy=shifted(**pins or {}), **spec)
    return simulate(spec, jobs, cluster=Cluster(view=view), solutions=SOLUTIONS, timeline_points=20_000)


def together(*batches):
    arrivals, durations = (np.concatenate(column) for column in zip(*batches, strict=True))
    order = arrivals.argsort(kind="stable")
    return Jobs(arrivals[order], durations[order])


def stream(rate, seconds, start=0, service_time=10):
    jobs = Jobs.poisson(rate, service_time, round(rate * seconds), seed=1)
    return jobs.arrivals + start, jobs.durations


def test_one_job_on_a_quiet_queue_starts_one_replica():
    polls = Polls(maxReplicas=50, policy=shifted())
    polls.hold(600, 0)
    assert polls.poll(1).replicas == 1


@pytest.mark.slow
def test_nine_jobs_hours_apart_take_one_start_each_and_cost_no_more_than_pinned_settings():
    jobs = Jobs(10_800.0 * np.arange(1, 10), np.full(9, 10.0))
    chosen = run(jobs, maxReplicas=50)
    assert chosen.starts == 9
    for pins in ({"threshold": 2}, {"threshold": 1, "upperReplicas": 1}):
        assert chosen.cost.total <= run(jobs, {"alwaysOn": 0} | pins, maxReplicas=50).cost.total * 1.001


@pytest.mark.slow
def test_a_limit_far_above_a_changing_load_costs_little_more_than_the_ladder():
    rates, spec = (0.002, 0.05, 0.005, 0.1, 0.002, 0.05), {"maxReplicas": 300, "workload": {"serviceTime": "120s"}}
    jobs = together(*(stream(rate, 1200, 1200 * index, 120) for index, rate in enumerate(rates)))
    assert run(jobs, **spec).cost.total < 1.15 * simulate(spec_of(**spec), jobs).cost.total


@pytest.mark.parametrize(
    ("pins", "replicas"),
    [
        ({"threshold": 5}, 50),
        ({"method": "Instant"}, 50),
        ({"method": "ClosedForm"}, 50),
        ({"upperReplicas": 7}, 7),
        ({"threshold": 5, "upperReplicas": 7}, 7),
        ({"alwaysOn": 1, "threshold": 5, "upperReplicas": 7}, 7),
        ({"method": "Instant", "upperReplicas": 7}, 7),
    ],
)
def test_a_pinned_threshold_or_a_method_of_the_paper_orders_every_replica_unless_m_is_pinned(pins, replicas):
    polls = Polls(maxReplicas=50, policy=shifted(**pins))
    polls.poll(0)
    assert polls.poll(100).replicas == polls.engine.outlook(polls.state).plan.shifted_n.upper_replicas == replicas


def test_pinning_only_the_always_on_replicas_leaves_m_to_the_optimiser():
    settings = Engine(spec_of(maxReplicas=500, policy=shifted(alwaysOn=2))).outlook_at([0.3]).plan.shifted_n
    assert settings.always_on == 2 and 3 < settings.upper_replicas < 10
    assert Engine(spec_of()).outlook_at([0.3]).plan.shifted_n is None


@pytest.mark.parametrize("goal", [{}, {"objective": {"wait": "2m"}}], ids=str)
@pytest.mark.parametrize("quiet_seconds", [0, 300])
@pytest.mark.parametrize("in_flight", [0, None])
def test_a_backlog_gets_every_replica_at_its_first_reading_and_the_message_says_why(goal, quiet_seconds, in_flight):
    polls = Polls(maxReplicas=50, maxWait="24h", policy=shifted(), **goal)
    polls.hold(quiet_seconds, 0, in_flight)
    decision = polls.poll(1000, in_flight)
    assert (decision.replicas, decision.reason) == (50, "AboveThreshold")
    assert "a backlog of 1000 jobs calls for 50 replicas" in decision.message


def test_a_state_saved_without_an_upper_fleet_carries_on():
    polls = Polls(maxReplicas=50, policy=shifted())
    polls.hold(60, 0)
    record = json.loads(save_state(polls.state))
    assert load_state(json.dumps(record)).memories == polls.state.memories
    for field in ("upper_replicas", "rates"):
        del record["memories"][0]["memory"][field]
    polls.state = load_state(json.dumps(record))
    assert polls.state.memories[0].always_on == 0
    assert polls.poll(1000).replicas == 50


def test_jobs_that_arrive_together_are_not_taken_for_a_high_load():
    polls = Polls(maxReplicas=50, workload={"serviceTime": "60s"}, policy=shifted())
    polls.hold(1800, 0, arrived_total=0, completed_total=0)
    fleets = [decision.replicas for decision in polls.hold(25, 5, ready=0, arrived_total=5, completed_total=0)]
    assert 2 <= min(fleets) == max(fleets) <= 5


def test_max_wait_may_pass_a_pinned_upper_fleet_and_its_replicas_stay_until_no_job_waits():
    result = run(Jobs(np.full(300, 60.0), np.full(300, 10.0)), {"upperReplicas": 2}, maxReplicas=50, maxWait="5m")
    beyond = [move for move in result.timeline.moves if move.after > max(2, move.before)]
    assert beyond and {move.reason for move in beyond} == {"MaxWait"}
    assert result.starts <= max(move.after for move in result.timeline.moves) and result.max_wait < 330


@pytest.mark.slow
@pytest.mark.parametrize("view", ["counters", "depth", "waiting"])
@pytest.mark.parametrize("goal", [{}, {"objective": {"wait": "1m"}}], ids=str)
def test_a_step_far_beyond_the_upper_fleet_is_met_within_two_minutes(view, goal):
    result = run(together(stream(0.1, 1800), stream(5, 300, 1800)), view=view, maxReplicas=50, maxWait="24h", **goal)
    assert min(move.time for move in result.timeline.moves if move.after == 50) < 1800 + 120


@pytest.mark.slow
@pytest.mark.parametrize("load", [3, 30])
def test_a_steady_load_moves_the_fleet_only_a_few_times_an_hour(load):
    moves = run(together(stream(load / 10, 4 * 3600)), maxReplicas=500).timeline.moves
    assert len(moves) < 4 * 15
    settled = [move.after for move in moves if move.time > 600] or [moves[-1].after]
    assert max(settled) < load + 6 * math.sqrt(load)
    assert sum(b.time - a.time < 15 and a.before < a.after > b.after for a, b in pairwise(moves)) < 8


@pytest.mark.slow
@pytest.mark.parametrize("pins", [{}, {"alwaysOn": 0, "threshold": 20, "upperReplicas": 1}], ids=str)
def test_the_prediction_holds_on_a_sparse_queue_that_max_wait_wakes(pins):
    spec = {"maxReplicas": 50, "costs": {"replicaPerHour": 1, "waitingJobPerHour": 0.01}, "pollInterval": "10s"}
    plan = Engine(spec_of(policy=shifted(**pins), **spec)).outlook_at([1 / 200]).plan
    result, predicted = run(Jobs.poisson(1 / 200, 10, 1200), pins, **spec), plan.prediction
    assert "MaxWait" in {move.reason for move in result.timeline.moves} and not plan.notes
    measured = result.cost.total / result.duration, result.mean_wait, result.p95_wait, result.starts / result.duration
    assert (predicted.cost, predicted.mean_wait, predicted.p95_wait, predicted.starts_per_second) == approx(
        measured, rel=0.12
    )
