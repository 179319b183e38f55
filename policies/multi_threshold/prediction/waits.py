"""The distribution of a job's wait, from what it finds on arrival: jobs ahead, slots at work and slots on order."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy

from policies.multi_threshold.solver.grids import Array

#: Equal and then thinner slices of an exponential distribution with mean 1: their means and chances.
_BATCH_PLACES = np.array([0.24, 0.94, 2.03, 4.0]), np.array([0.4, 0.35, 0.2, 0.05])


class Queued(NamedTuple):
    """Arrays that broadcast together, with one element for each situation that an arriving job can find."""

    chance: Array
    #: The jobs present beyond the slots; negative if some slots are free.
    excess: Array
    slots: Array
    coming_slots: Array
    coming_in: Array


class Waits:
    def __init__(self, groups: Iterable[Queued], dispersion: float) -> None:
        table = np.concatenate([np.array(np.broadcast_arrays(*group)).reshape(5, -1) for group in groups], axis=1)
        table = table[:, table[0] > 1e-8]
        if dispersion > 1:  # on average, (dispersion - 1) / 2 jobs of a job's own batch are ahead of it
            places, chances = _BATCH_PLACES
            table = np.repeat(table[..., None], len(places), axis=2)
            table[0] *= chances
            table[1] += places * (dispersion - 1) / 2
            table = table.reshape(5, -1)
        self._queued = Queued(*table[:, table[1] > -0.5])

    def share_above(self, wait: float) -> float:
        """A job still waits if fewer slots have come free, by completions or by new replicas, than it needs."""
        chance, excess, slots, coming_slots, coming_in = self._queued
        needed = excess + 1 - np.where(wait > coming_in, coming_slots, 0)
        completions = slots * wait + coming_slots * np.maximum(wait - coming_in, 0)
        return float(chance @ np.where(needed > 0, scipy.special.gammaincc(np.maximum(needed, 1e-9), completions), 0))

    def mixed(self, other: "Waits", share: float) -> "Waits":
        """The waits when `share` of the jobs wait as in `other`."""
        parts = (self._queued, 1 - share), (other._queued, share)
        return Waits((queued._replace(chance=weight * queued.chance) for queued, weight in parts), 1.0)

    def percentile(self, percentile: float) -> float:
        share = 1 - percentile / 100
        if self.share_above(0.0) <= share:
            return 0.0
        short, long = 1e-6, 1e12
        while long > 1.003 * short:
            middle = math.sqrt(short * long)
            short, long = (middle, long) if self.share_above(middle) > share else (short, middle)
        return long
