"""The tail of the wait under ShiftedN.

An arrival sees the chain's exact stationary state. From there its wait also depends on when later arrivals set off
the order, and that time is approximated by the first passage of a Brownian motion.
"""

import math

import numpy as np
import scipy

from policies.models._logspace import Floats
from policies.models._roots import falling_root
from policies.shifted_n.cluster_model import Loop

_MOST_BINS, _ORDER_TIMES = 96, 6


class Waits:
    def __init__(self, loop: Loop, threshold: int) -> None:
        chain, pool = loop.chain, loop.setting.pool
        self._loop, self._threshold = loop, threshold
        self._extra_slots = loop.extra * pool.concurrency
        self._slow, self._fast = loop.slots / pool.service_time, (loop.slots + self._extra_slots) / pool.service_time
        log_base, starting, full, beyond, _ = chain.occupation(loop.count_at(threshold))
        base, counts = np.exp(log_base), np.arange(len(full), dtype=np.float64)
        if chain.capacity is not None:
            base[-1] = full[-1] = starting[:, -1] = 0.0
        accepted = base.sum() + starting.sum() + full.sum() + beyond
        # The place in the queue that an arrival takes, which is 1 or more for one that waits.
        places = loop.lump * (counts - chain.base_servers + 1)
        self._base = _binned(places, base[None] / accepted)
        self._starting = _binned(places, starting / accepted)
        places, full = _binned(places - self._extra_slots, full[None] / accepted)
        if beyond > 1e-12:
            # The geometric remainder, in bins that each hold a fifth less than the one before.
            decay = math.log(chain.full_servers * chain.service_rate / chain.arrival_rate)
            edges = np.unique(np.round(np.arange(64) * 0.22 / decay))
            further = loop.lump * (len(counts) - chain.full_servers + 1 + (edges[:-1] + edges[1:] - 1) / 2)
            places = np.append(places, further)
            full = np.append(full, -np.diff(np.exp(-decay * edges)) * beyond / accepted)[None]
        self._full = places, full[0]

    def tail(self, time: float) -> float:
        """The share of jobs that wait longer than `time`."""
        chain = self._loop.chain
        places, weights = self._full
        late = weights @ scipy.special.gammaincc(places, self._fast * time)

        places, weights = self._starting
        if chain.startup_time > 0:
            length = chain.startup_time / chain.phases
            soonest = length * np.arange(chain.phases)[::-1, None]
            ready = np.clip((time - soonest) / length, 0, 1)
            relieved = ready * self._waiting_after(places, soonest + ready * length / 2, time)
            late += (weights * ((1 - ready) * scipy.special.gammaincc(places, self._slow * time) + relieved)).sum()

        places, weights = self._base
        waiting = scipy.special.gammaincc(places, self._slow * time)
        delay = chain.startup_time + chain.up_lag
        if time > delay:
            edges = np.linspace(0, time - delay, _ORDER_TIMES + 1)[:, None]
            ordered = self._ordered_by(places, edges[1:], time)
            relieved = self._waiting_after(places, delay + (edges[1:] + edges[:-1]) / 2, time)
            waiting = (1 - ordered[-1]) * waiting + (np.diff(ordered, axis=0, prepend=0) * relieved).sum(axis=0)
        return float(late + weights[0] @ waiting)

    def quantile(self, probability: float) -> float:
        if self.tail(0.0) <= 1 - probability:
            return 0.0
        longest = self._loop.setting.pool.service_time
        while self.tail(longest) > 1 - probability:
            longest *= 4
        while longest > 1e-9 and self.tail(longest / 4) <= 1 - probability:
            longest /= 4
        return falling_root(lambda time: self.tail(time) - (1 - probability), longest / 4, longest, 1e-4 * longest)

    def _waiting_after(self, places: Floats, ready_at: Floats, time: float) -> Floats:
        """The chance that a job still waits at `time`, if the other replicas became ready before then."""
        left = places - self._extra_slots
        served = self._slow * ready_at + self._fast * np.maximum(time - ready_at, 0)
        chances = np.zeros((len(served), len(places)))
        chances[:, left > 0] = scipy.special.gammaincc(left[left > 0], served)
        return chances

    def _ordered_by(self, places: Floats, times: Floats, time: float) -> Floats:
        """The chance that N is reached by each of `times`, given so few completions that the job waits at `time`."""
        setting = self._loop.setting
        distance = np.maximum(self._threshold - self._loop.slots - places, 0)
        served = np.minimum(self._slow, places / time)
        drift, variance = setting.arrival_rate - served, setting.arrival_rate * setting.dispersion + served
        spread = np.sqrt(variance * times)
        reflected = np.exp(
            np.minimum(
                2 * drift * distance / variance + scipy.special.log_ndtr(-(drift * times + distance) / spread), 0
            )
        )
        chances: Floats = np.minimum(scipy.special.ndtr((drift * times - distance) / spread) + reflected, 1.0)
        return chances


def _binned(places: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The places in the queue that matter, merged into few enough bins, and each row's weight in each bin."""
    total = weights.sum(axis=0)
    kept = (places > 1e-9) & (total > 1e-12)
    places, weights, total = places[kept], weights[:, kept], total[kept]
    if len(places) <= _MOST_BINS:
        return places, weights
    starts = np.unique((np.linspace(0, 1, _MOST_BINS, endpoint=False) ** 1.5 * len(places)).astype(np.int64))
    centres = np.add.reduceat(places * total, starts) / np.add.reduceat(total, starts)
    return centres, np.add.reduceat(weights, starts, axis=1)
