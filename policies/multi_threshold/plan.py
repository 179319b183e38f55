"""Explains a ladder in the user's units: its rungs, what it should achieve, and the assumptions behind it."""

from dataclasses import replace

from policies.multi_threshold.objective import Pursuit
from policies.multi_threshold.prediction.problems import Outcome, OutcomeProblem, PriceProblem
from policies.multi_threshold.rounding import exact_setting, problem_for, relative_price, rough
from policies.multi_threshold.solver.problem import LadderProblem
from policies.solutions import Solutions
from policies.types import Estimates, Goal, Plan, Pool, Prediction

#: With no load at all, the prediction is for the rare job that does come.
_LEAST_LOAD = 1e-6


def steady_plan(pool: Pool, estimates: Estimates, goal: Goal, solutions: Solutions) -> Plan | None:
    unit = estimates.service_time
    load, max_wait = max(estimates.arrival_rate * unit, _LEAST_LOAD), pool.max_wait / unit
    setting = exact_setting(pool, estimates, goal.prices, 1.0 if goal.objective else relative_price(goal.prices))
    if goal.objective is None:
        question = OutcomeProblem(problem_for(setting, estimates, None), setting, load, max_wait)
        return _plan(question, unit, goal, True, solutions)
    wait, late_share = goal.objective.wait / unit, 1 - goal.objective.percentile / 100
    if (price := solutions.get(PriceProblem(setting, load, wait, late_share, max_wait))) is None:
        return None
    # Rounding this problem could spoil a plan that only just meets the objective.
    setting = setting._replace(waiting_price=price.waiting_price)
    question = OutcomeProblem(LadderProblem(setting, load), setting, load, max_wait, (wait, late_share))
    return _plan(question, unit, goal, price.reachable, solutions)


def plan_in_force(
    problem: LadderProblem, pursuit: Pursuit | None, pool: Pool, estimates: Estimates, goal: Goal, solutions: Solutions
) -> Plan | None:
    """The prediction is for the rounded problem too, so that it changes only when the ladder does."""
    unit = estimates.service_time
    question = OutcomeProblem(problem, problem.setting, max(problem.load, _LEAST_LOAD), rough(pool.max_wait / unit))
    reachable = pursuit is None or pursuit.price is None or pursuit.price.reachable
    plan = _plan(question, unit, goal, reachable, solutions)
    if plan is None or problem.swings is None:
        return plan
    mean, spread, duration = problem.swings
    note = (
        f"The thresholds allow for an arrival rate that changes about every {duration * unit:.0f} s, around a mean of "
        f"{mean / unit:.2g} jobs a second with a spread of {spread:.0%}. The prediction is for the present rate."
    )
    return replace(plan, notes=(note, *plan.notes))


def _plan(question: OutcomeProblem, unit: float, goal: Goal, reachable: bool, solutions: Solutions) -> Plan | None:
    if (ladder := solutions.get(question.problem)) is None:
        return None
    rungs = tuple(ladder.rung(int(fleet)) for fleet in ladder.fleets)
    if question.load >= question.setting.capacity:
        return Plan(rungs, None, goal.objective is None)
    if (outcome := solutions.get(question)) is None:
        return None
    price = question.problem.setting.waiting_price
    notes = (
        (f"For the objective, a waiting job is priced at {float(f'{price:.2g}'):g} times a replica.",)
        if goal.objective
        else ()
    )
    return Plan(rungs, _prediction(outcome, question, unit, goal), reachable, notes=notes)


def _prediction(outcome: Outcome, question: OutcomeProblem, unit: float, goal: Goal) -> Prediction:
    prices, starts = goal.prices, outcome.starts / unit
    return Prediction(
        replicas=outcome.replicas,
        mean_wait=outcome.mean_wait * unit,
        p95_wait=outcome.p95_wait * unit,
        starts_per_second=starts,
        replica_cost=outcome.replicas * prices.replica,
        waiting_cost=outcome.mean_wait * question.load * prices.waiting_job,
        switching_cost=starts * (prices.start + prices.stop),
        standby_cost=max(question.setting.max_replicas - outcome.replicas, 0.0) * prices.standby,
    )
