"""What ShiftedN does in a cluster: the exact chain, plus polling, draining, bursts and several jobs per replica."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from policies.models._logspace import Floats
from policies.models._shifted_n_chain import Chain
from policies.types import Goal, Pool

#: The chain is kept to this many busy servers, and this many counts above L, by counting jobs in lumps.
_MOST_LOAD, _MOST_COUNTS = 1200.0, 20_000


@dataclass(frozen=True, slots=True)
class ShiftedNParameters:
    """All that the thresholds depend on. The pool's two times are the believed ones."""

    pool: Pool
    #: The mean number of jobs in service.
    load: float
    dispersion: float
    goal: Goal
    capacity: int | None = None
    #: Saffer's world, in which a threshold is seen at once and replicas come and go in no time.
    instant: bool = False

    @property
    def arrival_rate(self) -> float:
        return self.load / self.pool.service_time

    @property
    def overloaded(self) -> bool:
        """Whether the queue grows for ever. One with a capacity cannot."""
        return self.capacity is None and self.load >= self.pool.max_replicas * self.pool.concurrency * (1 - 1e-9)


class Averages(NamedTuple):
    """With an entry for each threshold. The costs are per second."""

    thresholds: np.ndarray
    replicas: Floats
    waiting_jobs: Floats
    starts: Floats
    lost_jobs: Floats
    replica_cost: Floats
    waiting_cost: Floats
    switching_cost: Floats
    standby_cost: Floats
    loss_cost: Floats

    @property
    def cost(self) -> Floats:
        return self.replica_cost + self.waiting_cost + self.switching_cost + self.standby_cost + self.loss_cost


class Loop:
    """One L, and thresholds up to `largest`.

    A count in the chain stands for `lump` jobs, measured from the load. The lumps are chosen so that the number of
    jobs keeps its drift and its variance: that is how bursts enter, and how a million slots stay cheap. For Poisson
    arrivals and up to 1,200 jobs in service, a lump is one job.
    """

    def __init__(self, setting: ShiftedNParameters, always_on: int, largest: int) -> None:
        self.setting, self.always_on, self.largest = setting, always_on, largest
        self.slots = always_on * setting.pool.concurrency
        self.extra = setting.pool.max_replicas - always_on
        burst = (1 + setting.dispersion) / 2
        self.lump = max(burst, math.sqrt(setting.load * burst / _MOST_LOAD))
        lumped_load = setting.load * burst / self.lump**2
        if self.slots < setting.load - lumped_load * self.lump:
            self.lump = max(burst, setting.load / _MOST_LOAD)
            lumped_load = setting.load / self.lump
        self.chain = self._chain(lumped_load)
        # So long a climb is all drift, and larger lumps may overstate its variance without harm.
        while (counts := self._counts_needed()) > 2 * _MOST_COUNTS:
            self.lump = max(self.lump * counts / _MOST_COUNTS, setting.load / _MOST_LOAD)
            self.chain = self._chain(setting.load / self.lump)

    def count_at(self, threshold: int) -> int:
        """The chain's threshold for one in jobs."""
        count = self.chain.floor + max(1, round((threshold - self.slots) / self.lump))
        return min(count, self.chain.capacity or count)

    def averages(self) -> Averages:
        """The last entry is for `largest`."""
        prices = self.setting.goal.prices
        measures = self.chain.measures(self.count_at(self.largest))
        steps = np.arange(1, len(measures.switch_rate) + 1)
        thresholds = np.minimum(self.slots + np.round(steps * self.lump).astype(np.int64), self.largest)
        thresholds[-1] = self.largest
        replicas = self.always_on + self.extra * (measures.full_share + measures.switch_rate * self._drain_time())
        waiting, starts = self.lump * measures.waiting_jobs, self.extra * measures.switch_rate
        lost = self.lump * self.chain.arrival_rate * measures.loss_probability
        return Averages(
            thresholds=thresholds,
            replicas=replicas,
            waiting_jobs=waiting,
            starts=starts,
            lost_jobs=lost,
            replica_cost=prices.replica * replicas,
            waiting_cost=prices.waiting_job * waiting,
            switching_cost=(prices.start + prices.stop) * starts,
            standby_cost=prices.standby * self.extra * measures.base_share,
            loss_cost=prices.lost_job * lost,
        )

    def _chain(self, load: float) -> Chain:
        setting, pool = self.setting, self.setting.pool
        # Servers so far above the load are never all busy, and more of them change nothing.
        roomy = math.ceil(load + 12 * math.sqrt(load)) + 40
        base = min(max(0.0, load + (self.slots - setting.load) / self.lump), roomy)
        base = round(base) if abs(base - round(base)) < 1e-9 * load else base
        reach = roomy + 2 * (self.largest - self.slots) / self.lump + 2 * load * pool.startup_time / pool.service_time
        full = base + min(self.extra * pool.concurrency / self.lump, reach)
        capacity = None
        if setting.capacity is not None:
            capacity = math.floor(base + 1e-9) + max(1, round((setting.capacity - self.slots) / self.lump))
            if capacity > 2 * _MOST_COUNTS and load < full * (1 - 1e-3):
                capacity = None
        chain = Chain(load / pool.service_time, 1 / pool.service_time, base, full, capacity)
        if setting.instant or self.extra == 0:
            return chain
        # A threshold is seen half a poll late. A reading of no jobs at all must be confirmed by another.
        empty = 1 / sum(setting.load**jobs / math.factorial(jobs) for jobs in range(min(self.slots, 8) + 1))
        return replace(
            chain,
            startup_time=pool.startup_time,
            up_lag=pool.poll_interval / 2,
            down_lag=pool.poll_interval * (0.5 + empty),
            carried_off=self.extra * self._held() / self.lump,
        )

    def _counts_needed(self) -> float:
        chain = self.chain
        return (chain.capacity or max(chain.top(self.count_at(self.largest)), chain.full_servers)) - chain.floor

    def _held(self) -> float:
        """The jobs that a replica holds when it is removed, if those in flight lie anywhere in the full fleet."""
        return 0.0 if self.setting.instant else min(self.slots, self.setting.load) / self.setting.pool.max_replicas

    def _drain_time(self) -> float:
        """How long a removed replica is billed on average."""
        # The mean of the longest of a Poisson number of exponential times is close to log(1 + e^γ held), or held.
        held = self._held()
        return self.setting.pool.service_time * min(held, math.log1p(1.78 * held))
