"""Chooses the upper fleet for the jobs that are present, which may be far more than the estimated load explains."""

import math
from typing import NamedTuple

from policies.shifted_n.cluster_model import ShiftedNParameters
from policies.types import LATE_SHARE

#: A fleet grows when the best one has this share more replicas above the load. Until then the backlog costs under 9%
#: more than it need, and ordinary chance does not set off one small order after another.
_GROWTH = 0.5
_TINY = 1e-300  # keeps a divisor above zero


class BacklogFleet(NamedTuple):
    """The best number of replicas, as a straight line in the jobs present."""

    intercept: float
    per_job: float
    #: The replicas that the load keeps busy.
    busy: float

    def replicas(self, jobs: int) -> int:
        return round(self.intercept + self.per_job * jobs)

    def outgrown_at(self, replicas: int) -> int:
        """The fewest jobs for which a fleet of this size is so far below the best that it should grow."""
        enough = replicas + math.ceil(max(1, _GROWTH * (replicas - self.busy)))
        return math.floor((enough - 0.5 - self.intercept) / self.per_job) + 1


def backlog_fleet(parameters: ShiftedNParameters, serving: float) -> BacklogFleet:
    """With `serving` replicas at work until new ones are ready. The backlog is treated as a fluid.

    Under a price, B jobs beyond the load and x slots beyond it wait (B - x)² S / 2x in all, with S the service time.
    That plus the price of x more slots is least where x is a fixed share of B.
    """
    pool, prices, objective = parameters.pool, parameters.goal.prices, parameters.goal.objective
    slots, busy = pool.concurrency, parameters.load / pool.concurrency
    startup = pool.startup_time / pool.service_time
    if objective is not None:
        lead = pool.startup_time + 2 * pool.poll_interval
        # Jobs that cannot meet the objective any more are given as long as those that are late for maxWait.
        share = 1 / (1 + max(objective.wait - lead, LATE_SHARE * lead) / pool.service_time)
        return BacklogFleet(intercept=-share * serving * startup, per_job=share / slots, busy=busy)
    waiting = max(slots * prices.waiting_job * pool.service_time, _TINY)
    share = math.sqrt(waiting / (waiting + 2 * parameters.order_price))
    # Whole jobs wait as long as half a job more of fluid would, which matters when there are only a few.
    growth = (busy - serving) * startup + 0.5 / slots
    return BacklogFleet(intercept=busy + share * (growth - busy), per_job=share / slots, busy=busy)
