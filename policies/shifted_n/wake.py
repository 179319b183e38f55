"""What `maxWait` does to a pool at zero: it wakes one replica for the first job, unless N is reached before then.

A cycle then ends its gathering in one of two ways, and each is a cycle that the chain knows: an order for one replica
with the jobs that have come, or an order for M with N jobs. Counts are the chain's, and arrivals are Poisson.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from policies.models._logspace import Floats, log, log_running_sums
from policies.models._shifted_n_chain import Chain, Measures
from policies.types import COHORT_SHARE, LATE_SHARE, Pool

#: Times of arrival, and times of the order, that are told apart in the tail of the wait.
_TIME_STEPS = 24
_MAX_PLACES = 48  # places in the queue that are told apart
_MAX_HELPERS = 16  # further replicas at one wake; a load that one replica keeps up with hardly ever needs more


@dataclass(frozen=True, slots=True)
class Wake:
    #: The pool with one replica as its upper fleet.
    chain: Chain
    #: The age of the first job at which that replica is ordered.
    after: float
    #: The jobs that a count of the chain stands for.
    lump: float
    pool: Pool

    @classmethod
    def of(cls, chain: Chain, after: float, lump: float, pool: Pool) -> Self:
        one_replica = min(pool.concurrency / lump, chain.full_servers)
        return cls(chain=replace(chain, full_servers=one_replica), after=after, lump=lump, pool=pool)

    def reached(self, largest: int, time: float) -> Floats:
        """The chance that n jobs have come within `time` of the first, for n from 1 to `largest`."""
        return np.append(1.0, scipy.special.gammainc(np.arange(1, largest), self.chain.arrival_rate * time))

    def measures(self, ordered: Measures) -> tuple[Measures, Measures]:
        """Given those without a wake, the measures of the cycles that run one replica and of those that run M.

        The two add up to the whole. A cycle that reaches N after its wake counts as the second kind from there.
        """
        largest, rate = len(ordered.switch_rate), self.chain.arrival_rate
        by_one, by_all = self._after_order(self.chain.measures(largest)), self._after_order(ordered)
        reached = self.reached(largest + 1, self.after)
        woken_with, reached = -np.diff(reached), reached[:-1]
        later = self._reached_after_wake(reached)
        one = np.maximum(_sums_below(woken_with * by_one) - later * by_one, 0.0)
        everyone = (reached + later) * by_all
        # The pool stays at n jobs for one gap between arrivals, or for what is left of it until the wake.
        staying = np.append(reached[1:], 0.0) / rate
        base_time = 1 / rate + self.chain.up_lag + _sums_below(staying)
        one[1] += _sums_below(np.arange(1, largest + 1) * staying)
        length = base_time + one[0] + everyone[0]
        orders, helpers = np.minimum(reached + later, 1.0), _sums_below(woken_with * self._helpers(largest))
        one[0] += helpers * (self.chain.startup_time + self.pool.poll_interval)
        return (
            Measures._make(np.vstack((base_time, one, 1 - orders + helpers)) / length),
            Measures._make(np.vstack((np.zeros(largest), everyone, orders)) / length),
        )

    def late_share(self, threshold: int, time: float, upper: Chain) -> float:
        """Of the jobs that arrive before an order, the share that wait longer than `time`."""
        chain, rate, lump = self.chain, self.chain.arrival_rate, self.lump
        edges = np.linspace(0, self.after, _TIME_STEPS + 1)
        places = np.unique(np.linspace(1, threshold, _MAX_PLACES).round())
        widths = np.gradient(np.concatenate(([0], places, [threshold + 1])))[1:-1]
        places = places[:, None, None]
        # By place, and by time of arrival: with the first job, or in each step after it.
        arriving = np.diff(_erlang_below(places - 1, rate * edges[:, None]), axis=1, prepend=0)
        left = self.after - np.append(0.0, (edges[1:] + edges[:-1]) / 2)[:, None]
        # And by the time from there to the order: at once, or in each step of the time that is left.
        until = left * np.linspace(0, 1, _TIME_STEPS + 1)
        ordered = _erlang_below(threshold - places, rate * until)

        def still_waiting(fleet: Chain, ordered_at: Floats) -> Floats:
            serving = time - ordered_at - chain.up_lag - chain.startup_time
            ahead = np.maximum(places - fleet.full_servers, 0) * lump
            done = _erlang_below(ahead, lump * fleet.full_servers * fleet.service_rate * np.maximum(serving, 0))
            return np.where(serving < 0, 1.0, 1 - done)

        middles = np.maximum(until - left / _TIME_STEPS / 2, 0)
        late = (np.diff(ordered, axis=2, prepend=0) * still_waiting(upper, middles)).sum(axis=2, keepdims=True)
        late += (1 - ordered[..., -1:]) * still_waiting(chain, left)
        return float(widths @ (arriving * late).sum(axis=(1, 2)) / (widths @ arriving.sum(axis=(1, 2))))

    def _after_order(self, measures: Measures) -> Floats:
        """For an order with each number of jobs: the time in full mode, the waiting, and the time with no room."""
        totals = np.array([measures.full_share, measures.waiting_jobs, measures.loss_probability])
        totals /= measures.switch_rate
        jobs = np.arange(1, totals.shape[1] + 1)
        totals[1] = np.maximum(totals[1] - jobs * (jobs - 1) / 2 / self.chain.arrival_rate, 0.0)
        return totals

    def _helpers(self, largest: int) -> Floats:
        """For a wake with each number of jobs: the further replicas that start for those as old as the first."""
        pool, counts = self.pool, np.unique(np.geomspace(1, largest, _MAX_PLACES).round().astype(np.int64))
        allowed = max(pool.poll_interval, LATE_SHARE * (pool.startup_time + 2 * pool.poll_interval))
        each = pool.concurrency * (1 + allowed / pool.service_time) / self.lump
        as_old = COHORT_SHARE * pool.max_wait / max(self.after, COHORT_SHARE * pool.max_wait)
        enough = np.floor(each * np.arange(1, min(_MAX_HELPERS + 1, pool.max_replicas))[:, None] - 1)
        needed = scipy.special.bdtrc(np.minimum(enough, counts - 1), counts - 1, as_old)
        return np.asarray(np.interp(np.arange(1, largest + 1), counts, needed.sum(axis=0)))

    def _reached_after_wake(self, reached: Floats) -> Floats:
        """The chance that N is reached while the woken replica starts, or later by a gambler's ruin."""
        chain, largest = self.chain, len(reached)
        by_ready = self.reached(largest + 1, self.after + chain.startup_time)
        served = np.minimum(np.arange(1, largest), chain.full_servers) * chain.service_rate
        scale = log_running_sums(np.append(0.0, np.cumsum(np.log(served / chain.arrival_rate))))
        rising = log_running_sums(log(np.maximum(-np.diff(by_ready), 0)) + scale)
        return np.asarray(by_ready[:-1] - reached + np.append(0.0, np.exp(rising[:-1] - scale[1:])))


def _sums_below(values: Floats) -> Floats:
    """For each N, the sum over the counts below it."""
    return np.concatenate((np.zeros_like(values[..., :1]), np.cumsum(values[..., :-1], axis=-1)), axis=-1)


def _erlang_below(count: Floats, mean: Floats) -> Floats:
    """The chance of at least `count` Poisson events, which is 1 for none."""
    return np.where(count > 0, scipy.special.gammainc(np.where(count > 0, count, 1.0), mean), 1.0)
