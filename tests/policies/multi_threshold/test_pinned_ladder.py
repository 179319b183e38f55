from policies.multi_threshold.pinned_ladder import PinnedLadderRule
from policies.solutions import SolutionCache
from policies.types import Estimates, Goal, Pool, Prices, Rung, Sample

RULE = PinnedLadderRule(Pool(1, 10, 10.0, 30.0), thresholds=(4, 8, 20), fleets=(2, 3, 10), idle_time=20.0)
GOAL = Goal(Prices(1, 1))


def fleets(replicas, readings, starting=0, every=5):
    """The fleet after each (waiting, in flight) reading."""
    memory, result = None, []
    for poll, (waiting, in_flight) in enumerate(readings):
        sample = Sample(every * poll, replicas, replicas - starting, waiting, in_flight)
        estimates = Estimates(1, 10, 30, in_flight=in_flight, held_by_fleet=in_flight)
        memory, proposal = RULE.propose(memory, sample, estimates, GOAL, SolutionCache())
        result.append(replicas := proposal.replicas)
    return result


def test_each_threshold_orders_its_step_and_steps_can_be_skipped():
    assert fleets(1, [(3, 1), (4, 1), (7, 1), (25, 1)]) == [1, 2, 2, 10]


def test_replicas_go_only_after_the_whole_idle_time():
    assert fleets(5, [(0, 5), (0, 1), (0, 3), (0, 1), (0, 1), (0, 1), (0, 1)]) == [5, 5, 5, 5, 3, 3, 1]


def test_nothing_goes_while_jobs_wait():
    assert fleets(5, [(1, 0)] * 10) == [5] * 10


def test_a_start_is_never_cancelled():
    assert fleets(3, [(0, 1)] * 10, starting=2) == [3] * 10


def test_time_that_was_not_watched_is_not_idle_time():
    assert fleets(5, [(0, 0), (0, 0)], every=3600) == [5, 5]


def test_the_plan_shows_the_next_step_from_each_fleet():
    plan = RULE.plan(None, Estimates(1, 10, 30), GOAL, SolutionCache())
    assert plan.rungs == (Rung(1, 4, 2), Rung(2, 8, 3), Rung(3, 20, 10), Rung(10))
