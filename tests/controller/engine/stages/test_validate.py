import math

import pytest

from tests.support.polls import Polls, ladder

POLICIES = pytest.mark.parametrize("policy", [{}, {"type": "ShiftedN"}, ladder((1, 20))], ids=str)


def busy_fleet(policy, **spec):
    polls = Polls(20, policy=policy, **spec)
    polls.hold(120, waiting=15, in_flight=20)
    assert polls.replicas == 20
    return polls


@POLICIES
@pytest.mark.parametrize("waiting", [None, math.nan, math.inf, -1, 1e300])
def test_missing_data_holds_the_fleet(policy, waiting):
    decisions = busy_fleet(policy).hold(1800, waiting)
    assert {(decision.replicas, decision.reason) for decision in decisions} == {(20, "ReadingFailed")}


@POLICIES
def test_one_stray_zero_changes_neither_the_fleet_nor_the_estimates(policy):
    polls = busy_fleet(policy, workload={"serviceTime": "60s"})
    before = polls.poll(15, 20)
    stray = polls.poll(0, 0)
    assert (stray.replicas, stray.reason) == (20, "UnconfirmedReading")
    assert stray.estimates == before.estimates
    assert polls.poll(15, 20).replicas == 20


def test_a_purge_is_believed_at_the_second_reading():
    polls = busy_fleet(ladder((1, 20)), workload={"serviceTime": "60s"})
    assert [polls.poll(0).replicas, polls.poll(0).replicas] == [20, 0]


def test_a_fall_that_the_counter_explains_is_believed_at_once():
    polls = Polls(20, policy=ladder((1, 20)), workload={"serviceTime": "1h"})
    polls.hold(60, 500, 20, completed_total=0)
    assert polls.poll(0, 3, completed_total=517).replicas == 3


@pytest.mark.parametrize("fields", [{"after": 0}, {"arrived_total": -1}, {"completed_total": math.nan}])
def test_a_stale_or_partly_bad_reading_does_not_scale_in(fields):
    polls = Polls(4, policy=ladder((1, 4)))
    polls.hold(60, 0, 4)
    assert polls.poll(0, 3, **fields).replicas == 4
    assert polls.poll(0, 3).replicas == 3


def test_the_first_reading_after_a_failure_does_not_scale_in():
    polls = Polls(4, policy=ladder((1, 4)))
    polls.hold(60, 0, 4)
    polls.poll(None)
    assert [polls.poll(0, 2).replicas, polls.poll(0, 2).replicas] == [4, 2]


def test_a_clock_that_steps_back_starts_the_warm_up_again():
    polls = Polls(4, policy=ladder((1, 4)))
    polls.hold(60, 0, 4)
    assert polls.poll(0, 1, after=-3600).replicas == 4
    assert polls.hold(25, 0, 1)[-1].reason == "WarmingUp"
    assert polls.poll(0, 1).replicas == 1


def test_fallback_wakes_a_fleet_at_zero_that_was_never_read():
    polls = Polls(0, fallback={"after": "1m", "replicas": 2})
    assert [decision.replicas for decision in polls.hold(70, None)] == [0] * 12 + [2] * 2
    assert polls.poll(None).reason == "Fallback"
    assert polls.hold(3600, 0)[-1].replicas == 0


def test_fallback_never_shrinks():
    assert Polls(9, fallback={"after": "0s", "replicas": 2}).hold(600, None)[-1].replicas == 9


def test_a_good_reading_restarts_the_fallback_timer():
    polls = Polls(0, fallback={"after": "1m", "replicas": 2})
    polls.hold(55, None)
    polls.poll(0)
    assert polls.hold(55, None)[-1].replicas == 0


def test_a_pause_needs_no_reading_and_clears():
    polls = Polls(0, mode="Paused", fallback={"after": "0s", "replicas": 2})
    assert {(d.replicas, d.reason) for d in [polls.poll(None), polls.poll(500)]} == {(0, "Paused")}
    polls.configure()
    assert polls.poll(500).replicas > 0


def test_a_dry_run_recommends_what_an_active_scaler_would_do():
    assert Polls(1, mode="DryRun").poll(80, 1) == Polls(1).poll(80, 1)
