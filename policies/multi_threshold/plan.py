"""Explains a ladder in the user's units: its rungs, what it should achieve, and the assumptions behind it."""

from dataclasses import replace

from policies.multi_threshold.prediction.problems import Performance, PerformanceProblem, PriceProblem
from policies.multi_threshold.rounding import coarsely_rounded, exact_parameters, problem_for, relative_price
from policies.multi_threshold.solver.optimiser import LadderProblem
from policies.solutions import Solutions
from policies.types import Estimates, Goal, Plan, Pool, Prediction

_MIN_LOAD = 1e-6  # busy slots; with no load at all, the prediction is for the rare job that does come


def steady_plan(pool: Pool, estimates: Estimates, goal: Goal, solutions: Solutions) -> Plan | None:
    unit = estimates.service_time
    load, max_wait = max(estimates.arrival_rate * unit, _MIN_LOAD), pool.max_wait / unit
    parameters = exact_parameters(pool, estimates, goal.prices, 1.0 if goal.objective else relative_price(goal.prices))
    if goal.objective is None:
        problem, objective, reachable = problem_for(parameters, estimates, None), None, True
    else:
        wait, late_share = objective = goal.objective.wait / unit, goal.objective.late_share
        price = solutions.get(PriceProblem(parameters, load=load, wait=wait, late_share=late_share, max_wait=max_wait))
        if price is None:
            return None
        # Rounding this problem could spoil a plan that only just meets the objective.
        parameters = parameters._replace(waiting_price=price.waiting_price)
        problem, reachable = LadderProblem(parameters, load), price.reachable
    question = PerformanceProblem(problem, parameters, load=load, max_wait=max_wait, objective=objective)
    return _plan(question, unit, goal, reachable, solutions)


def plan_in_force(
    problem: LadderProblem, reachable: bool, pool: Pool, estimates: Estimates, goal: Goal, solutions: Solutions
) -> Plan | None:
    """The prediction is for the rounded problem too, so that it changes only when the ladder does."""
    unit = estimates.service_time
    max_wait = coarsely_rounded(pool.max_wait / unit)
    question = PerformanceProblem(problem, problem.parameters, load=max(problem.load, _MIN_LOAD), max_wait=max_wait)
    plan = _plan(question, unit, goal, reachable, solutions)
    if plan is None or problem.swings is None:
        return plan
    mean, spread, duration = problem.swings.mean / unit, problem.swings.spread, problem.swings.duration * unit
    note = (
        f"The thresholds allow for an arrival rate that changes about every {duration:.0f} s, around a mean of "
        f"{mean:.2g} jobs a second with a spread of {spread:.0%}. The prediction is for the present rate."
    )
    return replace(plan, notes=(note, *plan.notes))


def _plan(question: PerformanceProblem, unit: float, goal: Goal, reachable: bool, solutions: Solutions) -> Plan | None:
    if (ladder := solutions.get(question.problem)) is None:
        return None
    plan = Plan(tuple(ladder.rung(int(fleet)) for fleet in ladder.fleets), prediction=None, rung_at=ladder.rung)
    if question.load >= question.parameters.capacity:
        return replace(plan, objective_reachable=goal.objective is None)
    price = float(f"{question.problem.parameters.waiting_price:.2g}")
    notes = (f"For the objective, a waiting job is priced at {price:g} times a replica.",) if goal.objective else ()
    performance = solutions.get(question)
    prediction = performance and _prediction(performance, question, unit, goal)
    return replace(
        plan, prediction=prediction, objective_reachable=reachable, notes=notes, awaits_prediction=prediction is None
    )


def _prediction(performance: Performance, question: PerformanceProblem, unit: float, goal: Goal) -> Prediction:
    prices, starts = goal.prices, performance.starts / unit
    return Prediction(
        replicas=performance.replicas,
        mean_wait=performance.mean_wait * unit,
        p95_wait=performance.p95_wait * unit,
        starts_per_second=starts,
        replica_cost=performance.replicas * prices.replica,
        waiting_cost=performance.mean_wait * question.load * prices.waiting_job,
        switching_cost=starts * (prices.start + prices.stop),
        standby_cost=max(question.parameters.max_replicas - performance.replicas, 0.0) * prices.standby,
    )
