"""Turns an objective into a waiting price: the one that meets it in the model, corrected by the real lateness."""

from typing import NamedTuple

from policies.multi_threshold.lateness import Lateness, updated_lateness
from policies.multi_threshold.prediction.problems import ObjectivePrice, PriceProblem
from policies.multi_threshold.rounding import coarsely_rounded, exact_parameters, rounded_parameters
from policies.solutions import Solutions
from policies.types import Estimates, Objective, Pool, Prices, Sample

#: The model's price is taken at no smaller a load in busy slots, and no greater a share of the capacity. Beyond them it
#: runs to extremes that suit the next hour badly.
_MIN_LOAD, _MAX_UTILISATION = 0.05, 0.4


class ObjectiveTracker(NamedTuple):
    problem: PriceProblem
    #: The latest answer to this problem or an earlier one.
    price: ObjectivePrice | None
    lateness: Lateness


def track_objective(
    tracker: ObjectiveTracker | None,
    sample: Sample,
    estimates: Estimates,
    pool: Pool,
    prices: Prices,
    objective: Objective,
    solutions: Solutions,
) -> ObjectiveTracker:
    """The model's price is only where the correction starts from, so its problem is rounded coarsely."""
    unit, exact = estimates.service_time, exact_parameters(pool, estimates, prices, waiting_price=1.0)
    rate = estimates.swings.mean if estimates.swings else estimates.arrival_rate
    old = tracker and tracker.problem
    problem = PriceProblem(
        parameters=rounded_parameters(exact, old and old.parameters),
        load=coarsely_rounded(min(max(rate * unit, _MIN_LOAD), _MAX_UTILISATION * exact.capacity), old and old.load),
        wait=coarsely_rounded(objective.wait / unit, old and old.wait),
        late_share=coarsely_rounded(objective.late_share, old and old.late_share),
        max_wait=coarsely_rounded(pool.max_wait / unit, old and old.max_wait),
    )
    price, lateness = (tracker.price, tracker.lateness) if tracker else (None, Lateness())
    lateness = updated_lateness(lateness, sample, estimates, objective, pool.poll_interval)
    return ObjectiveTracker(problem=problem, price=solutions.get(problem) or price, lateness=lateness)


def must_stay_warm(tracker: ObjectiveTracker, estimates: Estimates, pool: Pool, objective: Objective) -> bool:
    """A job that finds no replica is late if a start-up outlasts the objective, so the last one stays during a debt.

    On a sparse queue the price would take weeks to rise that far.
    """
    too_slow = objective.wait < estimates.startup_time + pool.poll_interval
    return too_slow and not pool.min_replicas and tracker.lateness.debt > 0
