"""Computes the long-run cost of an L, N and M: Saffer's Markov chain, plus polling, draining, bursts and slots."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from policies.models._logspace import Floats
from policies.models._shifted_n_chain import Chain
from policies.shifted_n.wake import Wake
from policies.types import Goal, Pool, Prices

#: Jobs are counted in lumps to keep the chain to this many busy servers and states above L, so that solves are quick.
_MAX_LOAD, _MAX_STATES = 1200.0, 20_000
_ROUNDING = 1e-9  # relative; values this close differ only by floating-point error
_FULL_UTILISATION = 0.999  # above this the queue can reach even a distant capacity, so the chain must keep it
#: Servers this many standard deviations above the load, plus this many, are never all busy: more change nothing.
_SPARE_DEVIATIONS, _SPARE_SERVERS = 12, 40
_POISSON_TERMS = 8  # jobs; further terms change the chance of an empty pool only where it is already small
_RARELY_EMPTY = 10.0  # jobs in service; the pool is then empty for e^-10 of the time, and its wakes do not matter
_EXP_EULER = 1.78  # e to the power of Euler's constant


@dataclass(frozen=True, slots=True)
class ShiftedNParameters:
    """All that the thresholds depend on. The pool's two times are the estimated ones."""

    pool: Pool
    #: The mean number of jobs in service.
    load: float
    dispersion: float
    goal: Goal
    capacity: int | None = None
    #: Saffer's assumptions: a threshold is seen at once and replicas come and go in no time.
    instant: bool = False

    @property
    def order_price(self) -> float:
        """What one replica costs to start, wait for and stop, without the time that it serves."""
        prices = self.goal.prices
        return prices.replica * (self.pool.startup_time + self.pool.poll_interval) + prices.start + prices.stop

    @property
    def arrival_rate(self) -> float:
        return self.load / self.pool.service_time

    @property
    def keeping_up(self) -> int:
        """The fewest replicas that serve jobs faster than they arrive."""
        return math.floor(self.load / self.pool.concurrency * (1 + _ROUNDING)) + 1

    @property
    def wake_age(self) -> float:
        """How long a job can wait before `maxWait` orders a replica for it."""
        return max(0.0, self.pool.max_wait - self.pool.startup_time - 2 * self.pool.poll_interval)

    @property
    def wakes_one(self) -> bool:
        """Whether the load is so light that the replica which `maxWait` wakes will empty the queue."""
        return not self.instant and self.keeping_up == 1 and self.load < _RARELY_EMPTY

    def overloads(self, replicas: int) -> bool:
        """Whether the queue grows for ever. One with a capacity cannot."""
        return self.capacity is None and replicas < self.keeping_up


class Averages(NamedTuple):
    """With an entry for each threshold."""

    thresholds: np.ndarray
    replicas: Floats
    waiting_jobs: Floats
    starts: Floats
    lost_jobs: Floats
    standby_replicas: Floats

    def costs(self, prices: Prices) -> dict[str, Floats]:
        """Per second, by the names that a `Prediction` gives them."""
        return {
            "replica_cost": prices.replica * self.replicas,
            "waiting_cost": prices.waiting_job * self.waiting_jobs,
            "switching_cost": (prices.start + prices.stop) * self.starts,
            "standby_cost": prices.standby * self.standby_replicas,
            "loss_cost": prices.lost_job * self.lost_jobs,
        }


class ClusterModel:
    """One L and M, and thresholds up to `largest`.

    A count in the chain stands for `lump` jobs, measured from the load. The lumps are chosen so that the number of
    jobs keeps its drift and its variance: that is how bursts enter, and how a million slots stay cheap. For Poisson
    arrivals and up to 1,200 jobs in service, a lump is one job.
    """

    def __init__(self, parameters: ShiftedNParameters, always_on: int, upper: int, largest: int) -> None:
        self.parameters, self.always_on, self.upper, self.largest = parameters, always_on, upper, largest
        self.slots = always_on * parameters.pool.concurrency
        self.extra = upper - always_on
        burst = (1 + parameters.dispersion) / 2
        self.lump = max(burst, math.sqrt(parameters.load * burst / _MAX_LOAD))
        lumped_load = parameters.load * burst / self.lump**2
        if self.slots < parameters.load - lumped_load * self.lump:
            self.lump = max(burst, parameters.load / _MAX_LOAD)
            lumped_load = parameters.load / self.lump
        self.chain = self._chain(lumped_load)
        # So long a rise of the queue is all drift, and larger lumps may overstate its variance without harm.
        while (states := self._states_needed()) > 2 * _MAX_STATES:
            self.lump = max(self.lump * states / _MAX_STATES, parameters.load / _MAX_LOAD)
            self.chain = self._chain(parameters.load / self.lump)
        self.wake = None
        if always_on == 0 and parameters.wakes_one and self.lump == burst and self.count_at(largest) > 1:
            self.wake = Wake.of(self.chain, parameters.wake_age, self.lump, parameters.pool)

    def count_at(self, threshold: int) -> int:
        """The chain's threshold for one in jobs."""
        count = self.chain.floor + max(1, round((threshold - self.slots) / self.lump))
        return min(count, self.chain.capacity or count)

    def averages(self) -> Averages:
        """The last entry is for `largest`."""
        measures = self.chain.measures(self.count_at(self.largest))
        steps = np.arange(1, len(measures.switch_rate) + 1)
        thresholds = np.minimum(self.slots + np.round(steps * self.lump).astype(np.int64), self.largest)
        if self.slots == 0:
            thresholds[0] = 1  # the first lump may be a single job, and nobody else would serve it
        thresholds[-1] = self.largest
        kinds = [(self.extra, measures)]
        if self.wake is not None:
            kinds = list(zip((1, self.extra), self.wake.measures(measures), strict=True))
        totals = [
            (extra * each.full_share, extra * each.switch_rate, each.waiting_jobs, each.loss_probability)
            for extra, each in kinds
        ]
        added, starts, waiting, blocked = np.sum(totals, axis=0)
        return Averages(
            thresholds=thresholds,
            replicas=self.always_on + added + starts * self._drain_time(),
            waiting_jobs=self.lump * waiting,
            starts=starts,
            lost_jobs=self.lump * self.chain.arrival_rate * blocked,
            standby_replicas=np.maximum(self.parameters.pool.max_replicas - self.always_on - added, 0.0),
        )

    def _chain(self, load: float) -> Chain:
        parameters, pool = self.parameters, self.parameters.pool
        enough = math.ceil(load + _SPARE_DEVIATIONS * math.sqrt(load)) + _SPARE_SERVERS
        base = min(max(0.0, load + (self.slots - parameters.load) / self.lump), enough)
        base = round(base) if abs(base - round(base)) < _ROUNDING * load else base
        reach = enough + 2 * (self.largest - self.slots) / self.lump + 2 * load * pool.startup_time / pool.service_time
        full = base + min(self.extra * pool.concurrency / self.lump, reach)
        capacity = None
        if parameters.capacity is not None:
            capacity = math.floor(base + _ROUNDING) + max(1, round((parameters.capacity - self.slots) / self.lump))
            if capacity > 2 * _MAX_STATES and load < full * _FULL_UTILISATION:
                capacity = None
        time = pool.service_time
        chain = Chain(
            arrival_rate=load / time, service_rate=1 / time, base_servers=base, full_servers=full, capacity=capacity
        )
        if parameters.instant or self.extra == 0:
            return chain
        # A threshold is seen half a poll late. A reading of no jobs at all must be confirmed by another.
        terms = range(min(self.slots, _POISSON_TERMS) + 1)
        empty = 1 / sum(parameters.load**jobs / math.factorial(jobs) for jobs in terms)
        return replace(
            chain,
            startup_time=pool.startup_time,
            up_lag=pool.poll_interval / 2,
            down_lag=pool.poll_interval * (0.5 + empty),
            carried_off=self.extra * self._held() / self.lump,
        )

    def _states_needed(self) -> float:
        chain = self.chain
        return (chain.capacity or max(chain.top(self.count_at(self.largest)), chain.full_servers)) - chain.floor

    def _held(self) -> float:
        """The jobs that a replica holds when it is removed, if those in flight lie anywhere in the full fleet."""
        parameters = self.parameters
        return 0.0 if parameters.instant else min(self.slots, parameters.load) / self.upper

    def _drain_time(self) -> float:
        """How long a removed replica is billed on average."""
        # The mean of the longest of a Poisson number of exponential times is close to log(1 + e^γ held), or held.
        held = self._held()
        return self.parameters.pool.service_time * min(held, math.log1p(_EXP_EULER * held))
