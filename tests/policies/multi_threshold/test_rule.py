from dataclasses import replace

import numpy as np
import pytest
from pydantic import TypeAdapter

from controller.simulator import Cluster, Jobs, Keda, simulate
from policies.multi_threshold.rule import LadderMemory, MultiThresholdRule
from policies.solutions import SolutionCache
from policies.types import Estimates, Goal, Objective, Prices, Sample, Swings
from tests.support.fixed_pool import POOL, arrivals_at, estimates_of, samples_of
from tests.support.manifests import spec_of

RULE, SOLUTIONS = MultiThresholdRule(POOL), SolutionCache()
GOAL = Goal(Prices(1, 1, start=5))
STEADY = Estimates(2.0, 10.0, 30.0, arrived=10)


class Unsolved:
    """Answers only what was solved before, as the operator does while its solver is busy."""

    get = staticmethod(SOLUTIONS.peek)


def propose(replicas, jobs, ready=None, estimates=STEADY, goal=GOAL, memory=None, solutions=SOLUTIONS, away=0.0):
    ready = replicas if ready is None else ready
    held = min(jobs, ready)
    sample = Sample(0.0, replicas, ready, jobs - held, held, away=away)
    return RULE.propose(memory, sample, estimates._replace(in_flight=held, held_by_fleet=held), goal, solutions)


def test_the_rule_acts_exactly_at_the_thresholds_of_its_plan():
    for rung in RULE.plan(None, STEADY, GOAL, SOLUTIONS).rungs:
        if rung.up_at is not None and (rung.replicas or rung.up_at):  # at zero, it takes a job
            proposal = propose(rung.replicas, rung.up_at)[1]
            assert (proposal.replicas, proposal.reason) == (rung.up_to, "AboveThreshold")
            assert not rung.up_at or propose(rung.replicas, rung.up_at - 1)[1].replicas <= rung.replicas
        if rung.down_at is not None:
            proposal = propose(rung.replicas, rung.down_at)[1]
            assert (proposal.replicas, proposal.reason) == (rung.down_to, "BelowThreshold")
            assert propose(rung.replicas, rung.down_at + 1)[1].replicas >= rung.replicas


def test_replicas_that_are_starting_are_not_ordered_again():
    ordered = propose(22, 150)[1].replicas
    assert ordered > 22
    assert propose(ordered, 150, ready=22)[1].replicas == ordered


def test_replicas_that_are_away_are_made_up_for():
    assert propose(24, 24)[1].replicas == 24
    assert propose(24, 24, away=8)[1].replicas >= 30


def test_a_forecast_alone_starts_no_replica_for_an_idle_queue():
    idle = Estimates(0.001, 10.0, 30.0, swings=Swings(2, 1, 60))
    assert propose(0, 0, estimates=idle)[1].replicas == 0
    assert propose(0, 1, estimates=idle)[1].replicas > 1


def test_a_standby_price_makes_idle_replicas_relatively_cheaper():
    plain, standby = (RULE.plan(None, STEADY, Goal(Prices(1, 1, standby=p)), SOLUTIONS).prediction for p in (0, 0.9))
    assert standby.replicas > plain.replicas + 1
    assert standby.standby_cost == pytest.approx(0.9 * (100 - standby.replicas))


@pytest.mark.parametrize("goal", [Goal(Prices(1, 777)), Goal(Prices(1, 0), Objective(777))])
def test_with_no_solution_it_grows_for_a_backlog_and_never_shrinks(goal):
    memory, proposal = propose(60, 0, goal=goal, solutions=Unsolved)
    assert proposal[:2] == (60, "Provisional")
    assert propose(0, 300, goal=goal, solutions=Unsolved)[1].replicas > 20
    assert RULE.plan(memory, STEADY, goal, Unsolved) is None


def test_the_last_ladder_serves_while_the_next_is_being_solved():
    memory, before = propose(22, 150)
    for _ in range(2):
        memory, proposal = propose(22, 150, memory=memory, goal=Goal(Prices(1, 555)), solutions=Unsolved)
        assert proposal == before


def test_scalers_that_differ_only_in_their_units_share_a_solution():
    solutions = SolutionCache()
    for unit, currency in ((1, 1), (60, 0.4), (0.1, 1000)):
        rule = MultiThresholdRule(replace(POOL, poll_interval=5 * unit))
        goal = Goal(Prices(currency, currency, start=5 * unit * currency))
        rule.propose(None, Sample(0, 1, 1, 0), Estimates(2 / unit, 10 * unit, 30 * unit), goal, solutions)
    assert len(solutions) == 1


def test_a_steady_load_soon_stops_asking_for_solutions():
    samples, solutions, memory, solved = samples_of(arrivals_at((4 * 3600, 2)), 26), SolutionCache(), None, []
    for sample, estimates in zip(samples, estimates_of(samples), strict=True):
        memory, _ = RULE.propose(memory, sample, estimates, GOAL, solutions)
        solved.append(len(solutions))
    assert solved[-1] - solved[720] <= 12


def test_the_memory_reads_back_the_same():
    memory, _ = propose(
        3, 9, estimates=STEADY._replace(swings=Swings(2, 0.5, 300)), goal=Goal(Prices(1, 0), Objective(9))
    )
    saved = TypeAdapter(LadderMemory)
    assert saved.validate_json(saved.dump_json(memory)) == memory


def test_a_plan_says_when_the_pool_is_too_small():
    assert RULE.plan(None, STEADY._replace(arrival_rate=11), GOAL, SOLUTIONS).prediction is None
    goal = Goal(Prices(1, 0), Objective(0.1))
    assert not RULE.plan(None, STEADY._replace(arrival_rate=9.7), goal, SOLUTIONS).objective_reachable


def test_a_looser_objective_is_met_by_a_cheaper_plan():
    tight, loose = (RULE.plan(None, STEADY, Goal(Prices(1, 0), Objective(wait)), SOLUTIONS) for wait in (3, 40))
    assert tight.prediction.p95_wait <= 3 < loose.prediction.p95_wait <= 40
    assert loose.prediction.cost < tight.prediction.cost


def swinging_jobs(hours, service_time=10.0):
    random = np.random.default_rng(4)
    count = 12 * hours
    arrivals = arrivals_at(*zip(random.exponential(300, count), random.gamma(2, 0.5, count), strict=True))
    return Jobs(arrivals, service_time * random.lognormal(-0.5, 1, len(arrivals)))


@pytest.mark.parametrize("view", ["counters", "depth", "waiting"])
@pytest.mark.parametrize(("costs", "share"), [({"replicaStart": 0}, 0.5), ({}, 0.6)], ids=["free starts", "default"])
def test_it_costs_far_less_than_keda_at_its_defaults_in_every_view(view, costs, share):
    spec, jobs = spec_of(maxReplicas=60, costs=costs), swinging_jobs(3)
    ours, keda = (simulate(spec, jobs, scaler, Cluster(view=view), solutions=SOLUTIONS) for scaler in (None, Keda()))
    assert ours.cost.total < share * keda.cost.total


@pytest.mark.parametrize("view", ["counters", "depth", "waiting"])
def test_idle_hours_are_spent_at_zero(view):
    arrivals = arrivals_at((900, 1))
    jobs = Jobs(arrivals, np.full(len(arrivals), 10.0), span=3 * 3600)
    timeline = simulate(spec_of(), jobs, None, Cluster(view=view), solutions=SOLUTIONS).timeline
    assert not timeline.replicas[timeline.time > 3600].any()


@pytest.mark.slow
@pytest.mark.parametrize("declared", ["3333ms", "30s"])
def test_a_wrong_service_time_costs_little_over_a_day(declared):
    jobs = swinging_jobs(24)
    right, wrong = (spec_of(maxReplicas=60, workload={"serviceTime": time}) for time in ("10s", declared))
    assert simulate(wrong, jobs).cost.total < 1.03 * simulate(right, jobs).cost.total


@pytest.mark.slow
@pytest.mark.parametrize("wait", [3, 15, 60])
def test_an_objective_holds_on_traffic_that_the_steady_model_does_not_fit(wait):
    result = simulate(spec_of(maxReplicas=80, objective={"wait": f"{wait}s"}), swinging_jobs(24))
    assert 0.7 * wait < result.p95_wait < 1.1 * wait


def test_where_only_waiting_jobs_show_an_empty_queue_orders_nothing():
    sample, estimates = Sample(0.0, 10, 10, 0.0), STEADY._replace(in_flight=10, held_by_fleet=10)
    assert RULE.propose(None, sample, estimates, GOAL, SOLUTIONS)[1].replicas == 10
    assert RULE.propose(None, sample._replace(waiting=1), estimates, GOAL, SOLUTIONS)[1].replicas > 20


@pytest.mark.parametrize("service_time", [0.1, 10, 3600])
def test_a_lone_job_with_no_other_in_sight_starts_a_replica(service_time):
    idle = Estimates(0.0, service_time, 30.0)
    assert propose(0, 1, estimates=idle, goal=Goal(Prices(1, 0.1)))[1].replicas == 1


def test_an_objective_shorter_than_a_start_up_keeps_a_replica_warm_for_a_sparse_queue():
    jobs = Jobs(1200.0 * np.arange(1, 41), np.full(40, 10.0))
    result = simulate(spec_of(objective={"wait": "10s"}, pollInterval="10s"), jobs, None, Cluster(initial_replicas=0))
    assert np.sum(result.waits > 10) <= 2
    assert result.peak_replicas <= 2


def test_a_sparse_queue_of_short_jobs_keeps_a_replica_warm_only_where_that_pays():
    frequent, rare = (
        RULE.plan(None, Estimates(rate, 0.1, 30.0), Goal(Prices(1, 10)), SOLUTIONS) for rate in (1 / 100, 1 / 3600)
    )
    assert frequent.prediction.replicas == pytest.approx(1, abs=0.05)
    assert rare.prediction.replicas < 0.05


def test_replicas_that_are_nearly_ready_count_against_a_further_order():
    just_ordered, nearly_ready = (
        propose(30, 150, ready=10, estimates=STEADY._replace(startup_progress=progress))[1] for progress in (0, 19)
    )
    assert just_ordered.up_at < nearly_ready.up_at


def test_jobs_that_removed_replicas_are_finishing_do_not_keep_the_others():
    assert propose(40, 40)[1].replicas == 40
    assert propose(40, 40, estimates=STEADY._replace(draining=20))[1].replicas < 40


def test_the_last_ladder_does_not_serve_a_load_that_has_more_than_doubled():
    memory, _ = propose(22, 150)
    surge = STEADY._replace(arrival_rate=7.7)
    assert propose(22, 150, estimates=surge, memory=memory, solutions=Unsolved)[1].reason == "Provisional"


def test_a_debt_of_late_jobs_raises_the_waiting_price():
    goal = Goal(Prices(1, 0), Objective(9))
    memory, _ = propose(22, 20, goal=goal)
    tracker = memory.objective._replace(lateness=memory.objective.lateness._replace(debt=2.0))
    in_debt, _ = propose(22, 20, goal=goal, memory=memory._replace(objective=tracker))
    assert in_debt.problem.parameters.waiting_price > 5 * memory.problem.parameters.waiting_price
