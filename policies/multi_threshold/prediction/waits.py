"""Computes the tail of a job's wait from what it finds on arrival: jobs ahead, slots at work and slots on order."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy

from policies.multi_threshold.solver.grids import Array

#: A job's place in its batch, as slices of an exponential distribution with mean 1: their means and probabilities.
_BATCH_PLACES = np.array([0.24, 0.94, 2.03, 4.0]), np.array([0.4, 0.35, 0.2, 0.05])
_NEGLIGIBLE = 1e-8  # a probability that no percentile can show, and that would only slow the sums
_MIN_SHAPE = 1e-9  # the gamma function needs a shape above zero


class ArrivalStates(NamedTuple):
    """Arrays that broadcast together, with one element for each situation that an arriving job can find."""

    probability: Array
    #: The jobs present beyond the slots; negative if some slots are free.
    excess: Array
    slots: Array
    #: The slots on order, and the time until they are ready.
    coming_slots: Array
    coming_in: Array


class LadderWaits:
    def __init__(self, groups: Iterable[ArrivalStates], dispersion: float) -> None:
        columns = [np.array(np.broadcast_arrays(*group)).reshape(len(group), -1) for group in groups]
        table = np.concatenate(columns, axis=1)
        states = ArrivalStates(*table[:, ArrivalStates(*table).probability > _NEGLIGIBLE])
        if dispersion > 1:  # on average, (dispersion - 1) / 2 jobs of a job's own batch are ahead of it
            places, probabilities = _BATCH_PLACES
            states = ArrivalStates(*np.repeat(np.array(states)[..., None], len(places), axis=2))
            states.probability[:] *= probabilities
            states.excess[:] += places * (dispersion - 1) / 2
        self._states = ArrivalStates(*np.array(states)[:, states.excess > -0.5])

    def tail(self, wait: float) -> float:
        """A job still waits if fewer slots have come free, by completions or by new replicas, than it needs."""
        states = self._states
        needed = states.excess + 1 - np.where(wait > states.coming_in, states.coming_slots, 0)
        completions = states.slots * wait + states.coming_slots * np.maximum(wait - states.coming_in, 0)
        too_few = scipy.special.gammaincc(np.maximum(needed, _MIN_SHAPE), completions)
        return float(states.probability @ np.where(needed > 0, too_few, 0))

    def mixed(self, other: "LadderWaits", share: float) -> "LadderWaits":
        """The waits when `share` of the jobs wait as in `other`."""
        parts = (self._states, 1 - share), (other._states, share)
        return LadderWaits((states._replace(probability=weight * states.probability) for states, weight in parts), 1.0)
