"""Turns an objective into a waiting price: the one that meets it in the model, corrected by the real lateness."""

from typing import NamedTuple

from policies.multi_threshold.lateness import Lateness, with_sample
from policies.multi_threshold.prediction.problems import Price, PriceProblem
from policies.multi_threshold.rounding import exact_setting, rough, rounded_setting
from policies.solutions import Solutions
from policies.types import Estimates, Objective, Pool, Prices, Sample

#: The model's price is taken at no smaller a load, and no greater a share of the capacity. Beyond them it runs to
#: extremes that suit the next hour badly.
_LEAST_LOAD, _MOST_UTILISATION = 0.05, 0.4


class Pursuit(NamedTuple):
    problem: PriceProblem
    #: The latest answer to this problem or an earlier one.
    price: Price | None
    lateness: Lateness


def pursue(
    pursuit: Pursuit | None,
    sample: Sample,
    estimates: Estimates,
    pool: Pool,
    prices: Prices,
    objective: Objective,
    solutions: Solutions,
) -> Pursuit:
    """The model's price is only where the correction starts from, so its problem is rounded coarsely."""
    unit, exact = estimates.service_time, exact_setting(pool, estimates, prices, 1.0)
    rate = estimates.swings.mean if estimates.swings else estimates.arrival_rate
    wanted = (
        min(max(rate * unit, _LEAST_LOAD), _MOST_UTILISATION * exact.capacity),
        objective.wait / unit,
        1 - objective.percentile / 100,
        pool.max_wait / unit,
    )
    if pursuit is None:
        problem, price, lateness = PriceProblem(rounded_setting(exact, None), *map(rough, wanted)), None, Lateness()
    else:
        old, price, lateness = pursuit
        problem = PriceProblem(rounded_setting(exact, old.setting), *map(rough, wanted, old[1:]))
    lateness = with_sample(lateness, sample, estimates, objective, pool.poll_interval)
    return Pursuit(problem, solutions.get(problem) or price, lateness)


def must_stay_warm(pursuit: Pursuit, estimates: Estimates, pool: Pool, objective: Objective) -> bool:
    """A job that finds no replica is late if a start-up outlasts the objective, so zero has to wait for the allowance.

    On a sparse queue the price would take weeks to rise that far.
    """
    too_slow = objective.wait < estimates.startup_time + pool.poll_interval
    return too_slow and not pool.min_replicas and pursuit.lateness.debt > 0
