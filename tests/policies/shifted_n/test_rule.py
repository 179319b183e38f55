import math
import pickle
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from controller.engine import Engine
from controller.simulator import Jobs, simulate
from policies.models import mmc, shifted_n
from policies.shifted_n.rule import ShiftedNRule
from policies.solutions import SolutionCache
from policies.types import Estimates, Goal, Objective, Pool, Prices, Sample
from tests.policies.models.strategies import counts, decades, or_zero
from tests.support.manifests import spec_of

pytestmark = pytest.mark.filterwarnings("error")

POOL = Pool(min_replicas=0, max_replicas=40, service_time=10, startup_time=30)
GOAL = Goal(Prices(replica=1, waiting_job=1, start=5))
SOLUTIONS = SolutionCache()


class Pending:
    def get(self, problem):
        assert pickle.loads(pickle.dumps(problem)) in {problem}


def at(load, pool=POOL, **fields):
    return Estimates(load / pool.service_time, pool.service_time, pool.startup_time, **fields)


def plan_of(rule, load, goal=GOAL, **fields):
    return rule.plan(None, at(load, rule.pool, **fields), goal, SOLUTIONS)


def always_on_over(loads, memory=None):
    rule, history = ShiftedNRule(POOL), []
    for poll, load in enumerate(loads):
        memory, _ = rule.propose(memory, Sample(5.0 * poll, 10, 10, 1), at(load), GOAL, SOLUTIONS)
        history.append(memory.always_on)
    return history


@pytest.mark.parametrize(
    ("replicas", "waiting", "in_flight", "wanted", "reason"),
    [
        (3, 13, 6, 3, "WithinThresholds"),
        (3, 14, 6, 40, "AboveThreshold"),
        (40, 0, 7, 40, "WithinThresholds"),
        (40, 0, 6, 3, "BelowThreshold"),
        (0, 0, 0, 3, "AboveThreshold"),
    ],
)
def test_pinned_thresholds_switch_on_the_jobs_present_and_need_no_solve(replicas, waiting, in_flight, wanted, reason):
    rule = ShiftedNRule(Pool(0, 40, 10, 30, concurrency=2), always_on=3, threshold=20)
    sample, estimates = Sample(0, replicas, replicas, waiting), at(5, in_flight=in_flight)
    assert rule.propose(None, sample, estimates, GOAL, Pending())[1][:2] == (wanted, reason)


def test_while_a_solve_is_pending_the_fleet_may_grow_but_never_shrinks():
    rule = ShiftedNRule(POOL)
    solved, _ = rule.propose(None, Sample(0, 7, 7, 0), at(5), GOAL, SOLUTIONS)

    def propose(memory, replicas, waiting):
        return rule.propose(memory, Sample(5, replicas, replicas, waiting), at(5), GOAL, Pending())[1][:2]

    assert propose(None, 0, 9) == (5, "Provisional")
    assert propose(None, 30, 0) == propose(solved, 30, 0) == (30, "Provisional")
    assert propose(solved, 7, solved.threshold) == (solved.upper_replicas, "AboveThreshold")
    assert rule.plan(None, at(5), GOAL, Pending()) is None


def test_a_load_that_wobbles_does_not_move_the_always_on_replicas():
    loads = 20 * (1 + 0.06 * np.random.default_rng(1).standard_normal(700))
    assert len({plan_of(ShiftedNRule(POOL), load).rungs[0].replicas for load in (loads.min(), 20, loads.max())}) == 3
    assert sum(before != after for before, after in pairwise(always_on_over([20, *loads]))) <= 2


def test_a_load_that_has_moved_is_followed_within_minutes():
    low, high = (plan_of(ShiftedNRule(POOL), load).rungs[0].replicas for load in (4, 25))
    assert always_on_over([4] + [25] * 60)[-1] == high
    falling = always_on_over([25] + [4] * 36)
    assert (falling[6], falling[-1]) == (high, low)


def test_estimates_that_wobble_across_the_edge_of_a_step_ask_for_no_new_solution():
    rule, memory, solutions = ShiftedNRule(POOL), None, SolutionCache()
    for poll, load in enumerate([16.4, 16.6] * 20):
        estimates = at(load, dispersion=1.3 + 0.2 * (poll % 2))
        memory, _ = rule.propose(memory, Sample(5.0 * poll, 20, 20, 1), estimates, GOAL, solutions)
        assert rule.plan(memory, estimates, Goal(Prices(1, 1 + poll / 1000, 5)), solutions)
    assert len(solutions) == 2


@pytest.mark.parametrize("upper", [None, 10, 40])
def test_an_estimate_alone_starts_no_replica_and_does_not_keep_an_idle_one_for_ever(upper):
    rule, memory, fleets = ShiftedNRule(POOL, upper_replicas=upper), None, [1]
    assert plan_of(rule, 3).rungs[0].replicas > 1
    assert rule.propose(None, Sample(0, 0, 0, 0), at(3), GOAL, SOLUTIONS)[1].replicas == 0
    two_orders = 2 * (upper or plan_of(ShiftedNRule(POOL, 1), 3).shifted_n.upper_replicas) * (30 + 10 + 5)
    for poll in range(800):
        memory, proposal = rule.propose(memory, Sample(5.0 * poll, fleets[-1], fleets[-1], 0), at(3), GOAL, SOLUTIONS)
        fleets.append(proposal.replicas)
    polls = fleets.count(1) - 1
    assert fleets == [1] * (1 + polls) + [0] * (800 - polls)
    assert 5 * polls == approx(two_orders, rel=0 if upper else 0.25)


def test_replicas_in_maintenance_are_made_up_for_once_there_is_a_backlog():
    rule = ShiftedNRule(POOL, always_on=10, threshold=40)
    sample = Sample(0, 10, 10, 0, away=3)
    wanted = [rule.propose(None, sample, at(8, in_flight=jobs), GOAL, Pending())[1].replicas for jobs in (10, 11)]
    assert wanted == [10, 13]


def test_thresholds_remembered_from_another_spec_give_way_to_the_new_bounds():
    memory, _ = ShiftedNRule(POOL).propose(None, Sample(0, 7, 7, 1), at(30), GOAL, SOLUTIONS)
    smaller = ShiftedNRule(Pool(0, 8, 10, 30))
    assert smaller.propose(memory, Sample(5, 8, 8, 0), at(2), GOAL, SOLUTIONS)[0].always_on == 3
    assert smaller.plan(memory, at(2), GOAL, SOLUTIONS).rungs[0].replicas == 3


@pytest.mark.parametrize("always_on", [None, 50])
def test_the_instant_method_finds_saffers_optimum(always_on):
    model = shifted_n.Model(arrival_rate=60, service_rate=1, servers=200, capacity=300)
    prices = shifted_n.Prices(active_server=50, standby_server=15, waiting_job=50, activation=30, deactivation=20)
    best = model.best_threshold(prices, always_on=50) if always_on else model.best_policy(prices)
    rule = ShiftedNRule(Pool(0, 200, 1, 30), always_on, method="Instant", capacity=300)
    rung = plan_of(rule, 60, Goal(Prices(replica=50, waiting_job=50, start=30, stop=20, standby=15))).rungs[0]
    assert (rung.replicas, rung.up_at) == best[:2]


def test_the_closed_form_is_used_only_where_its_conditions_hold():
    goal = Goal(Prices(replica=50, waiting_job=50, start=30, stop=20, standby=15))
    pool = Pool(0, 200, 1, 0)
    assert plan_of(ShiftedNRule(pool, 50, method="ClosedForm"), 60, goal).rungs[0].up_at == 161
    outside = plan_of(ShiftedNRule(pool, 55, method="ClosedForm"), 60, goal)
    assert outside.rungs == plan_of(ShiftedNRule(pool, 55, upper_replicas=200), 60, goal).rungs
    assert "the exact optimum is used" in outside.notes[0]


@pytest.mark.parametrize("goal", [GOAL, Goal(Prices(1, 0.05)), Goal(Prices(1, 0), Objective(20, 90))])
@pytest.mark.parametrize(
    ("load", "pool"), [(0.05, Pool(0, 2, 10, 30)), (9, Pool(0, 12, 10, 30)), (30, Pool(2, 14, 60, 5, 3))]
)
def test_no_pinned_neighbour_that_meets_the_goal_is_cheaper_than_the_plan(goal, load, pool):
    plan = plan_of(ShiftedNRule(pool), load, goal)
    assert plan.objective_reachable
    rung = plan.rungs[0]
    rivals = [
        plan_of(ShiftedNRule(pool, always_on), load, goal)
        for always_on in range(pool.min_replicas, pool.max_replicas + 1)
    ]
    if rung.up_at is not None and rung.up_at - 1 > rung.replicas * pool.concurrency:
        rivals.append(plan_of(ShiftedNRule(pool, rung.replicas, rung.up_at - 1), load, goal))
    assert plan.prediction.cost <= min(rival.prediction.cost for rival in rivals if rival.objective_reachable) * 1.001


def test_a_tighter_objective_costs_more_until_it_is_out_of_reach():
    plans = [plan_of(ShiftedNRule(POOL), 36, Goal(Prices(1, 0), Objective(wait))) for wait in (60, 10, 1)]
    assert plans[0].prediction.cost < plans[1].prediction.cost
    assert plans[0].prediction.p95_wait <= 60 and plans[1].prediction.p95_wait <= 10
    assert [plan.objective_reachable for plan in plans] == [True, True, False]
    assert plans[2].rungs[0].replicas == 40


@pytest.mark.parametrize(("replicas", "concurrency", "load"), [(40, 1, 39.5), (40, 1, 33), (1000, 1000, 999_000)])
def test_a_fleet_that_is_always_on_is_predicted_as_erlang_c(replicas, concurrency, load):
    pool = Pool(0, replicas, 10, 30, concurrency)
    prediction = plan_of(ShiftedNRule(pool, replicas), load).prediction
    queue = mmc.solve(arrival_rate=load / 10, service_rate=0.1, servers=replicas * concurrency)
    assert (prediction.mean_wait, prediction.p95_wait) == approx((queue.mean_wait, queue.wait_quantile(0.95)), rel=0.03)


def test_bursts_call_for_more_replicas_and_overload_for_all():
    steady, bursty = (plan_of(ShiftedNRule(POOL), 20, dispersion=burst).rungs[0].replicas for burst in (1, 16))
    assert steady < bursty
    overloaded = plan_of(ShiftedNRule(POOL), 40)
    assert (overloaded.rungs[0].replicas, overloaded.prediction) == (40, None)


def test_a_threshold_that_max_wait_would_override_is_not_chosen_and_is_noted_when_pinned():
    cheap_waiting = Goal(Prices(1, 1e-4))
    rung = plan_of(ShiftedNRule(POOL, 0), 2, cheap_waiting).rungs[0]
    assert rung.up_at - 1 <= 0.2 * POOL.max_wait
    assert "maxWait" in plan_of(ShiftedNRule(POOL, 0, 500), 2).notes[0]


@st.composite
def rules(draw):
    most, concurrency = draw(counts(1, 10_000)), draw(st.just(1) | counts(1, 10_000))
    least = draw(st.just(0) | st.integers(0, most))
    times = draw(decades(1e-3, 1e5)), draw(or_zero(decades(1e-3, 1e5)))
    pool = Pool(least, most, *times, concurrency, draw(decades(0.1, 600)), draw(decades(1, 1e6)))
    always_on = draw(st.none() | st.integers(least, most))
    threshold = draw(st.none() | counts(1, 10**6).map(lambda more: (always_on or least) * concurrency + more))
    capacity = draw(st.none() | counts(1, 10**6).map(lambda more: max(most * concurrency, threshold or 0) + more - 1))
    method = draw(st.sampled_from(["Exact", "Exact", "Instant", "ClosedForm"]))
    upper = draw(st.none() | st.integers(max(1, always_on or least), most))
    return ShiftedNRule(pool, always_on, threshold, method, capacity, upper)


goals = st.builds(lambda price: Goal(Prices(1, price, start=5, lost_job=50)), decades(1e-9, 1e9)) | st.builds(
    lambda wait, percentile: Goal(Prices(1, 0), Objective(wait, percentile)), decades(1e-3, 1e5), st.floats(1, 99.99)
)


@pytest.mark.slow
@settings(max_examples=150)
@given(rules(), goals, or_zero(decades(1e-9, 1e4)) | st.floats(0.5, 1.1), decades(0.1, 1e4))
def test_any_pool_goal_and_load_gives_a_fleet_within_bounds_and_a_finite_prediction(rule, goal, utilisation, burst):
    pool = rule.pool
    estimates = at(utilisation * pool.max_replicas * pool.concurrency, pool, dispersion=burst)
    memory, proposal = rule.propose(None, Sample(0, pool.min_replicas, 0, 3), estimates, goal, SolutionCache())
    assert pool.min_replicas <= proposal.replicas <= pool.max_replicas
    assert memory.threshold > memory.always_on * pool.concurrency
    prediction = rule.plan(memory, estimates, goal, SolutionCache()).prediction
    if prediction is None:
        assert utilisation * pool.max_replicas > 0.85 * (rule.upper_replicas or pool.max_replicas)
    else:
        assert all(0 <= value < math.inf for value in (prediction.cost, prediction.mean_wait, prediction.p95_wait))


@pytest.mark.slow
@pytest.mark.parametrize("load", [0.5, 10, 50])
def test_the_objective_holds_in_the_simulator_without_being_overdone(load):
    spec = spec_of(maxReplicas=round(2 * load) + 4, objective={"wait": "30s"}, policy={"type": "ShiftedN"})
    assert 15 < simulate(spec, Jobs.poisson(load / 10, 10, round(20_000 * load**0.7))).p95_wait <= 30


def test_a_move_within_the_error_of_the_estimate_asks_for_no_new_solution():
    rule, memory, solutions = ShiftedNRule(POOL), None, SolutionCache()
    for poll, load in enumerate([16, 18, 14]):
        estimates = at(load, arrival_rate_error=0.3)
        memory, _ = rule.propose(memory, Sample(5.0 * poll, 20, 20, 1), estimates, GOAL, solutions)
    assert len(solutions) == 1


def test_of_thresholds_that_are_never_reached_it_takes_the_backlog_that_is_worth_one_order():
    always_on_speed, order = 20 / 10, (30 - 20) * (30 + 5 + 5)
    threshold = plan_of(ShiftedNRule(POOL, always_on=20, upper_replicas=30), 0.5).rungs[0].up_at
    assert threshold == approx(20 + math.sqrt(2 * always_on_speed * order), abs=2)


def test_rarer_polls_see_the_threshold_later_so_jobs_wait_longer():
    quick, slow = (
        plan_of(ShiftedNRule(Pool(0, 40, 10, 30, poll_interval=poll), always_on=5, threshold=12), 5) for poll in (1, 30)
    )
    assert slow.prediction.mean_wait > 1.1 * quick.prediction.mean_wait


def test_the_predicted_wait_allows_for_the_jobs_that_removed_replicas_take_with_them():
    policy = {"type": "ShiftedN", "shiftedN": {"alwaysOn": 10, "threshold": 14}}
    spec = spec_of(workload={"serviceTime": "120s", "startupTime": "5s"}, policy=policy)
    predicted = Engine(spec).outlook_at([10 / 120]).plan.prediction
    assert predicted.mean_wait == approx(simulate(spec, Jobs.poisson(10 / 120, 120, 8000)).mean_wait, rel=0.5)
