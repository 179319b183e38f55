"""Computes the tail of the wait under ShiftedN.

An arrival sees the chain's exact stationary state. From there its wait also depends on when later arrivals set off
the order, and that time is approximated by the first passage of a Brownian motion.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy

from policies.models._logspace import Floats
from policies.shifted_n.cluster_model import ClusterModel

#: Places in the queue, and times of the order, that are told apart. Every N tried costs their product in evaluations.
_MAX_BINS, _ORDER_TIMES = 96, 6
_BIN_POWER = 1.5  # above 1, so that bins are narrowest at the head of the queue, where most jobs are
_TAIL_BINS, _TAIL_DECAY = 64, 0.22  # each bin holds a fifth less than the last, and together all but a millionth
_NEGLIGIBLE = 1e-12  # a probability that no percentile can show
_ZERO = 1e-9  # places in the queue; anything less is floating-point error


def wait_tail(model: ClusterModel, threshold: int) -> Callable[[float], float]:
    """Gives the share of jobs that wait longer than a time."""
    ordered, count, wake = ShiftedNWaits(model, threshold), model.count_at(threshold), model.wake
    if wake is None or (reached := wake.reached(count, wake.after))[-1] > 1 - _NEGLIGIBLE:
        return ordered.tail
    # The cycles that a wake begins are taken to begin with their mean number of jobs.
    gathered = max(1, round(model.lump * (reached.sum() - count * reached[-1]) / (1 - reached[-1])))
    woken = ShiftedNWaits(ClusterModel(model.parameters, 0, 1, gathered), gathered)
    jobs = np.array([reached[-1] / ordered.switch_rate, (1 - reached[-1]) / woken.switch_rate])
    shares = jobs / jobs.sum()
    before_order = shares @ [ordered.base_share, woken.base_share]

    def tail(time: float) -> float:
        after_order = shares @ [ordered.late_after_order(time), woken.late_after_order(time)]
        return float(after_order + before_order * wake.late_share(count, time, model.chain))

    return tail


class ShiftedNWaits:
    """The waits if nothing but the threshold orders replicas."""

    def __init__(self, model: ClusterModel, threshold: int) -> None:
        chain, pool = model.chain, model.parameters.pool
        self._model, self._threshold = model, threshold
        self._extra_slots = model.extra * pool.concurrency
        self._slow = model.slots / pool.service_time
        self._fast = (model.slots + self._extra_slots) / pool.service_time
        occupation = chain.occupation(model.count_at(threshold))
        starting, full, beyond = occupation.starting, occupation.full, occupation.beyond
        base, counts = np.exp(occupation.log_base), np.arange(len(full), dtype=np.float64)
        if chain.capacity is not None:
            base[-1] = full[-1] = starting[:, -1] = 0.0
        accepted = base.sum() + starting.sum() + full.sum() + beyond
        self.switch_rate, self.base_share = occupation.switch_rate, base.sum() / accepted
        # The place in the queue that an arrival takes, which is 1 or more for one that waits.
        places = model.lump * (counts - chain.base_servers + 1)
        self._base = _binned(places, base[None] / accepted)
        self._starting = _binned(places, starting / accepted)
        places, full = _binned(places - self._extra_slots, full[None] / accepted)
        if beyond > _NEGLIGIBLE:  # the geometric remainder
            decay = math.log(chain.full_servers * chain.service_rate / chain.arrival_rate)
            edges = np.unique(np.round(np.arange(_TAIL_BINS) * _TAIL_DECAY / decay))
            further = model.lump * (len(counts) - chain.full_servers + 1 + (edges[:-1] + edges[1:] - 1) / 2)
            places = np.append(places, further)
            full = np.append(full, -np.diff(np.exp(-decay * edges)) * beyond / accepted)[None]
        self._full = places, full[0]

    def tail(self, time: float) -> float:
        """The share of jobs that wait longer than `time`."""
        return self.late_after_order(time) + self._late_before_order(time)

    def late_after_order(self, time: float) -> float:
        """The share of all jobs that arrive once the upper fleet is ordered, and wait longer than `time`."""
        chain = self._model.chain
        places, weights = self._full
        late = weights @ scipy.special.gammaincc(places, self._fast * time)

        places, weights = self._starting
        if chain.startup_time > 0:
            length = chain.startup_time / chain.phases
            soonest = length * np.arange(chain.phases)[::-1, None]
            ready = np.clip((time - soonest) / length, 0, 1)
            relieved = ready * self._waiting_after(places, soonest + ready * length / 2, time)
            late += (weights * ((1 - ready) * scipy.special.gammaincc(places, self._slow * time) + relieved)).sum()
        return float(late)

    def _late_before_order(self, time: float) -> float:
        chain = self._model.chain
        places, weights = self._base
        waiting = scipy.special.gammaincc(places, self._slow * time)
        delay = chain.startup_time + chain.up_lag
        if time > delay:
            edges = np.linspace(0, time - delay, _ORDER_TIMES + 1)[:, None]
            ordered = self._ordered_by(places, edges[1:], time)
            relieved = self._waiting_after(places, delay + (edges[1:] + edges[:-1]) / 2, time)
            waiting = (1 - ordered[-1]) * waiting + (np.diff(ordered, axis=0, prepend=0) * relieved).sum(axis=0)
        return float(weights[0] @ waiting)

    def _waiting_after(self, places: Floats, ready_at: Floats, time: float) -> Floats:
        """The chance that a job still waits at `time`, if the other replicas became ready before then."""
        left = places - self._extra_slots
        served = self._slow * ready_at + self._fast * np.maximum(time - ready_at, 0)
        chances = np.zeros((len(served), len(places)))
        chances[:, left > 0] = scipy.special.gammaincc(left[left > 0], served)
        return chances

    def _ordered_by(self, places: Floats, times: Floats, time: float) -> Floats:
        """The chance that N is reached by each of `times`, given so few completions that the job waits at `time`."""
        parameters = self._model.parameters
        distance = np.maximum(self._threshold - self._model.slots - places, 0)
        served = np.minimum(self._slow, places / time)
        drift, variance = parameters.arrival_rate - served, parameters.arrival_rate * parameters.dispersion + served
        spread = np.sqrt(variance * times)
        log_reflected = 2 * drift * distance / variance + scipy.special.log_ndtr(-(drift * times + distance) / spread)
        reflected = np.exp(np.minimum(log_reflected, 0))
        chances: Floats = np.minimum(scipy.special.ndtr((drift * times - distance) / spread) + reflected, 1.0)
        return chances


def _binned(places: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The places in the queue that matter, merged into few enough bins, and each row's weight in each bin."""
    total = weights.sum(axis=0)
    kept = (places > _ZERO) & (total > _NEGLIGIBLE)
    places, weights, total = places[kept], weights[:, kept], total[kept]
    if len(places) <= _MAX_BINS:
        return places, weights
    starts = np.unique((np.linspace(0, 1, _MAX_BINS, endpoint=False) ** _BIN_POWER * len(places)).astype(np.int64))
    centres = np.add.reduceat(places * total, starts) / np.add.reduceat(total, starts)
    return centres, np.add.reduceat(weights, starts, axis=1)
