"""How many replicas to order for a batch that is expected, and how long before it.

The batch is served as a fluid: each slot starts one job at once, and then one every service time. Replicas that are
ordered ahead are paid for whether or not it comes. Once it has come and its size is known, more can be ordered, which
arrive a start-up later. The plan with the least expected cost wins, and that may be to order none ahead.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.types import Goal, Pool

Floats = NDArray[np.float64]

_STARTUP_SPREAD = 0.25  # the standard deviation of a start-up time over its mean, which is assumed and not measured
_FLEETS, _JOBS = 24, 24  # the fleet sizes tried, and the jobs of a batch whose waits stand for all: within about 1%
_MOST_IN_TIME = 0.999  # the chance that a replica is ready in time; more would buy nothing
_LATE_PRICE = 1e9  # replica-seconds for a job that is late beyond an objective, so that only cost settles a tie


class BatchForecast(NamedTuple):
    """A batch as the forecast has it. Times are in seconds."""

    #: Equally likely, if it comes.
    sizes: tuple[float, ...]
    #: The time over which its jobs arrive, and the standard deviation of its start.
    length: float
    jitter: float
    chance: float
    period: float
    #: How long replicas wait for it if it does not come.
    patience: float


class AdvanceOrder(NamedTuple):
    """Replicas beyond those that the usual load keeps busy, and the seconds before the batch at which to order them."""

    replicas: int
    lead: float


def best_order(batch: BatchForecast, pool: Pool, goal: Goal, spare_replicas: int, most_ahead: int) -> AdvanceOrder:
    """`pool` has the measured times. The fleet can grow by `spare_replicas`, by `most_ahead` of them in advance."""
    prices, largest = goal.prices, min(spare_replicas, math.ceil(max(batch.sizes) / pool.concurrency))
    if largest < 1 or most_ahead < 1:
        return AdvanceOrder(replicas=0, lead=0.0)
    replica = prices.replica - prices.standby
    start = (prices.start + prices.stop) / replica
    fleets = np.unique(np.append(np.round(np.linspace(0, 1, _FLEETS) ** 1.5 * largest), min(most_ahead, largest)))
    ahead = fleets[fleets <= most_ahead]
    sizes = np.array(batch.sizes)[:, None, None]
    later = np.maximum(fleets - ahead[:, None], 0)

    waits = _waits(sizes, ahead[:, None], later, batch.length, pool)
    if goal.objective is None:
        waiting = prices.waiting_job / replica * sizes * waits.mean(axis=-1)
    else:
        late_share = (waits > goal.objective.wait).mean(axis=-1)
        waiting = _LATE_PRICE * np.maximum(late_share - goal.objective.late_share, 0)
    idle = np.maximum(ahead[:, None] * batch.length - sizes * pool.service_time / pool.concurrency, 0)
    once_come = (waiting + idle + later * (start + pool.startup_time)).min(axis=-1).mean(axis=0)

    leads = np.array([_lead(replicas, batch, pool, goal) for replicas in ahead])
    # Between batches that come often, keeping a replica is cheaper than starting it again.
    each_ahead = np.minimum(start + leads + (1 - batch.chance) * batch.patience, batch.period)
    best = int((ahead * each_ahead + batch.chance * once_come).argmin())
    return AdvanceOrder(replicas=int(ahead[best]), lead=float(leads[best]))


def _waits(sizes: Floats, ahead: Floats, later: Floats, length: float, pool: Pool) -> Floats:
    """By size, replicas ahead, replicas later and a job's place in the batch."""
    place = (np.arange(_JOBS) + 0.5) / _JOBS
    before, first, more = sizes[..., None] * place, ahead[..., None] * pool.concurrency, later[..., None]
    more, service, delay = more * pool.concurrency, pool.service_time, pool.startup_time + pool.poll_interval
    delay += length / 2  # its size shows only as it arrives
    with np.errstate(divide="ignore", invalid="ignore"):
        by_first = (before - first) * service / first
        by_all = ((before - first - more) * service + more * delay) / (first + more)
    starts = np.minimum(by_first, np.maximum(by_all, delay))
    waits: Floats = np.maximum(starts - place * length, 0.0)
    return waits


def _lead(replicas: float, batch: BatchForecast, pool: Pool, goal: Goal) -> float:
    """A newsvendor's choice: a second early costs one replica, and a second late delays its share of the batch."""
    if goal.objective is not None:
        in_time, slack = 1 - goal.objective.late_share, goal.objective.wait / 2  # the other half is for queueing
    else:
        late = batch.chance * goal.prices.waiting_job * sum(batch.sizes) / len(batch.sizes) / max(replicas, 1)
        in_time, slack = late / (late + goal.prices.replica - goal.prices.standby), 0.0
    deviations = NormalDist().inv_cdf(min(max(in_time, 0.5), _MOST_IN_TIME))
    margin = deviations * math.hypot(_STARTUP_SPREAD * pool.startup_time, batch.jitter)
    return pool.startup_time + max(margin - slack, 0.0) + pool.poll_interval / 2
