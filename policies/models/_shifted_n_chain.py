"""The shifted N-policy as a renewal cycle: a climb in base mode, a start-up, and a drain in full mode.

Each stretch of the cycle is a birth-death chain, so one pass gives the measures for every N at once. Times can be
beyond e^1000, and are kept as logarithms. The numbers of servers need not be whole, which lets the scaling rule
count jobs in lumps.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from policies.models._logspace import Floats, log, log_recurrence, log_running_sums, log_sum

#: The rows of an array of totals: time, job-seconds of waiting, and time with no room for an arrival.
_TIME, _WAITING, _BLOCKED = range(3)


class Measures(NamedTuple):
    """Long-run averages, with an entry for each threshold. Starting servers count as full mode."""

    base_share: Floats
    full_share: Floats
    waiting_jobs: Floats
    loss_probability: Floats
    switch_rate: Floats


class Occupation(NamedTuple):
    """Probabilities by the number of jobs, from 0. `starting` has a row for each phase of the start-up.

    `beyond` is the probability of more jobs than the arrays hold, which is in full mode and geometric.
    """

    log_base: Floats
    starting: Floats
    full: Floats
    beyond: float
    switch_rate: float


@dataclass(frozen=True, slots=True)
class Chain:
    """A start-up is cancelled when base mode can hold every job, just as full mode ends then.

    With a lag above 0, a threshold is noticed only at Poisson instants that are on average that far apart.
    """

    arrival_rate: float
    service_rate: float
    base_servers: float
    full_servers: float
    capacity: int | None = None
    startup_time: float = 0.0
    phases: int = 16
    up_lag: float = 0.0
    down_lag: float = 0.0
    #: The jobs that removed servers take with them to finish, which base mode is spared.
    carried_off: float = 0.0

    @property
    def floor(self) -> int:
        """L: the number of jobs at which full mode ends."""
        return math.floor(self.base_servers + 1e-9)

    def top(self, threshold: int) -> int:
        """A number of jobs that is reached before a start-up ends with a chance below 1e-18, by Chernoff's bound."""
        rise = 0.0
        if self.up_lag > 0:
            rise -= 20 / math.log(self._overshoot_ratio())
        if self.startup_time > 0:
            shares = np.array([0.003, 0.03, 0.2, 0.5, 0.7, 0.9])
            growth = -np.log(self._smaller_root(shares * self.phases / self.startup_time))
            rise += float(((42 - self.phases * np.log1p(-shares)) / growth).min())
        return min(threshold + math.ceil(rise), self.capacity or 2**62)

    def measures(self, largest: int, drains: Floats | None = None) -> Measures:
        """For N from L + 1 to `largest`. `drains` does not depend on L, so a search may work it out once."""
        top, floor = self.top(largest), self.floor
        drains = (self.drains(top) if drains is None else drains)[:, floor:top]
        climbs = self._climbs(top)
        base, rest = log_running_sums(climbs[:, floor:]), self._after_order(log_running_sums(drains))
        if self.up_lag > 0:
            base, rest = self._noticed_late(base), self._noticed_late(rest)
        if self.down_lag > 0 or self.carried_off > 0:
            again = log(self._extra_climbs())
            base[_TIME] = np.logaddexp(base[_TIME], log_sum(again + climbs[_TIME, : floor + 1]))
            rest = np.logaddexp(rest, again[floor] + drains[:, :1])
        base, rest = base[:, : largest - floor], rest[:, : largest - floor]
        length = np.logaddexp(base[_TIME], rest[_TIME])
        base, rest, switch_rate = np.exp(base - length), np.exp(rest - length), np.exp(-length)
        unnoticed = np.minimum(self.down_lag * switch_rate, base[_TIME])
        waiting = base[_WAITING] + rest[_WAITING]
        return Measures(base[_TIME] - unnoticed, rest[_TIME] + unnoticed, waiting, rest[_BLOCKED], switch_rate)

    def drains(self, top: int) -> Floats:
        """The log totals of going from n jobs to n - 1 in full mode, for n from 1 to at least `top`."""
        jobs = np.arange(1, self._height(top) + 1)
        served = np.minimum(jobs, self.full_servers) * self.service_rate
        terms = self._accruals(jobs, self.full_servers) / served
        if self.capacity is None:
            spare = served[-1] - self.arrival_rate
            terms[:, -1] = np.array([1, jobs[-1] - self.full_servers + self.arrival_rate / spare, 0]) / spare
        return log_recurrence(log(self.arrival_rate / served)[::-1], log(terms)[:, ::-1])[:, ::-1]

    def occupation(self, threshold: int) -> Occupation:
        """The stationary distribution for one N, from the flow across each level."""
        top, floor = self.top(threshold), self.floor
        jobs = np.arange(self._height(top) + 1)
        # The chance that a cycle's order is placed with more than n jobs present.
        ratio = self._overshoot_ratio() if self.up_lag > 0 else 0.0
        later = ratio ** np.maximum(jobs[floor : top + 1] + 1 - threshold, 0) * (jobs[floor : top + 1] < top)
        base = np.full(len(jobs), -np.inf)
        served = log(np.minimum(jobs[1 : top + 1], self.base_servers) * self.service_rate / self.arrival_rate)
        again = self._extra_climbs()
        crossings = np.concatenate((again[:-1], [again[-1] + later[0]], later[1:-1]))
        base[:top] = log_recurrence(served[::-1], log(crossings / self.arrival_rate)[::-1])[::-1]

        starting = np.zeros((self.phases if self.startup_time > 0 else 0, len(jobs)))
        entering = -np.diff(later)
        if self.startup_time > 0:
            solve_phase = self._phase_solver(top - floor, forward=True)
            for phase in starting:
                phase[floor + 1 : top + 1] = solve_phase(entering[None])[0]
                entering = phase[floor + 1 : top + 1] * self.phases / self.startup_time
        descents = np.zeros(len(jobs) - floor - 1)
        descents[: top - floor] = np.cumsum(entering[::-1])[::-1]
        descents[0] += again[-1]
        full = np.full(len(jobs), -np.inf)
        served = np.minimum(jobs[floor + 1 :], self.full_servers) * self.service_rate
        full[floor + 1 :] = log_recurrence(log(self.arrival_rate / served), log(descents / served))
        beyond = full[-1] + (-np.inf if self.capacity else log(self.arrival_rate / (served[-1] - self.arrival_rate)))
        length = log_sum(np.array([log_sum(base), log(starting.sum()), log_sum(full), beyond]))
        rate = math.exp(-length)
        return Occupation(base - length, starting * rate, np.exp(full - length), math.exp(beyond - length), rate)

    def _height(self, top: int) -> int:
        return self.capacity or max(top, math.ceil(self.full_servers))

    def _accruals(self, jobs: np.ndarray, servers: float) -> Floats:
        return np.array([np.ones(len(jobs)), np.maximum(jobs - servers, 0), jobs == (self.capacity or -1)])

    def _climbs(self, top: int) -> Floats:
        """The log time and waiting of going from n jobs to n + 1 in base mode, for n below `top`."""
        jobs = np.arange(top)
        served = np.minimum(jobs, self.base_servers) * self.service_rate
        terms = log(self._accruals(jobs, self.base_servers)[:_BLOCKED] / self.arrival_rate)
        return log_recurrence(log(served / self.arrival_rate), terms)

    def _after_order(self, drains: Floats) -> Floats:
        """The log totals from an order with n jobs until base mode, given those from the end of its start-up."""
        if self.startup_time == 0:
            return drains
        scale = np.maximum(drains[:, -1:], 0.0)
        jobs = self.floor + 1 + np.arange(drains.shape[1])
        accruals, totals = self._accruals(jobs, self.base_servers) * np.exp(-scale), np.exp(drains - scale)
        solve_phase = self._phase_solver(len(jobs), forward=False)
        for _ in range(self.phases):
            totals = solve_phase(accruals + totals * (self.phases / self.startup_time))
        return log(totals) + scale

    def _phase_solver(self, count: int, *, forward: bool) -> Callable[[Floats], Floats]:
        """One exponential phase of the start-up, above L: forward for occupation times, backward for totals."""
        served = self.base_servers * self.service_rate
        leaving = np.full(count, served + self.phases / self.startup_time)
        if count == 1:
            return lambda rows: rows / leaving
        leaving[:-1] += self.arrival_rate
        up, down = np.full(count - 1, -self.arrival_rate), np.full(count - 1, -served)
        diagonals = (up, leaving, down) if forward else (down, leaving, up)
        return lambda rows: scipy.linalg.lapack.dgtsv(*diagonals, rows.T)[3].T

    def _smaller_root(self, rate: Floats) -> Floats:
        """The geometric decay, per job, of a walk at base speed that is stopped at this rate."""
        served = self.base_servers * self.service_rate
        root = np.sqrt((self.arrival_rate - served) ** 2 + rate * (rate + 2 * (self.arrival_rate + served)))
        decay: Floats = 2 * self.arrival_rate / (self.arrival_rate + served + rate + root)
        return decay

    def _overshoot_ratio(self) -> float:
        return float(self._smaller_root(np.array(1 / self.up_lag)))

    def _noticed_late(self, totals: Floats) -> Floats:
        """Noticing N late is the same as a threshold of N plus a geometric count."""
        ratio = self._overshoot_ratio()
        terms = totals[:, ::-1] + np.append(0.0, np.full(totals.shape[1] - 1, math.log1p(-ratio)))
        return log_recurrence(np.full(totals.shape[1], math.log(ratio)), terms)[:, ::-1]

    def _extra_climbs(self) -> Floats:
        """How often a cycle goes from n jobs to n + 1, for n up to L, beyond its one climb from L.

        Below L, that is to replace the jobs that were carried off. At L, it is each stay that ends unnoticed.
        """
        jobs, present = np.arange(self.floor + 1), min(self.floor, self.arrival_rate / self.service_rate)
        climbs = np.maximum(np.minimum(jobs + 1, present) - np.maximum(jobs, present - self.carried_off), 0.0)
        if self.down_lag > 0:
            noticed = 0.0
            for count in range(self.floor + 1):
                noticing = 1 / self.down_lag + count * self.service_rate * noticed
                noticed = noticing / (noticing + self.arrival_rate)
            climbs[-1] = self.arrival_rate / noticing
        return np.asarray(climbs, dtype=np.float64)
