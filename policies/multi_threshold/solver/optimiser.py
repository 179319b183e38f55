"""Finds the cheapest ladder for a load. Scalers with like workloads ask for the same problem, and share its answer."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from policies.multi_threshold.solver.decision_process import DecisionProcess
from policies.multi_threshold.solver.grids import Array, Grids, grids_for, interpolation
from policies.multi_threshold.solver.ladder import Ladder
from policies.multi_threshold.solver.parameters import LadderParameters
from policies.types import Swings

#: Where the distribution of the levels is cut into slices. The high ones are thin, since the rare peaks cost the most.
_QUANTILES = (0.45, 0.8, 0.96)
_COARSENESS = 1.4  # of the grids' spacing in the solve over all levels, which halves its states
_SWING_SHARE = 0.25  # of the variance of the swings widens those grids too, so that a large pool needs no more states
_PEAK_DEVIATIONS = 2  # of the swings; the grids serve loads up to this far above the mean, which few levels exceed


class LadderProblem(NamedTuple):
    """The best ladder while the load is `load` busy slots. `swings` is in slots and service times too."""

    parameters: LadderParameters
    load: float
    swings: Swings | None = None

    def solve(self) -> Ladder:
        parameters, load, swings = self
        if swings is None:
            grids, hazard, change = grids_for(parameters, load, load), 0.0, None
        else:
            # A level is known only from the polls that followed its start, so every order comes about a poll late.
            parameters = parameters._replace(startup=parameters.startup + parameters.poll)
            grids, hazard = grids_for(parameters, load, _peak(swings)), 1 / swings.duration
            change = _resample(*cost_after_change(parameters, swings), grids)
        costs = DecisionProcess(parameters, grids, np.array([load]), hazard).action_costs(change)
        return Ladder.from_costs(grids, costs, parameters.concurrency)


def _peak(swings: Swings) -> float:
    return swings.mean * (1 + _PEAK_DEVIATIONS * swings.spread)


@lru_cache(maxsize=512)  # a few kB each, and a scaler needs one at a time
def cost_after_change(parameters: LadderParameters, swings: Swings) -> tuple[Grids, Array]:
    """What follows a change does not depend on the level before it, so one coarse solve serves every level."""
    loads, weights = levels_of(swings)
    dispersion = max(parameters.dispersion, _SWING_SHARE * swings.mean * swings.spread**2)
    grids = grids_for(parameters._replace(dispersion=dispersion), swings.mean, _peak(swings), _COARSENESS)
    return grids, DecisionProcess(parameters, grids, loads, 1 / swings.duration).cost_after_change(weights)


def levels_of(swings: Swings) -> tuple[Array, Array]:
    """The mean load in each of a few slices of the distribution, and their probabilities."""
    shape = swings.spread**-2
    edges = np.array([0, *_QUANTILES, 1])
    weights = np.diff(edges)
    shares_below = scipy.special.gammainc(shape + 1, scipy.special.gammaincinv(shape, edges))  # of the mean load
    return swings.mean * np.diff(shares_below) / weights, weights


def _resample(source: Grids, values: Array, target: Grids) -> Array:
    """Linear interpolation along the fleets, and then along the jobs."""
    for grid, points in zip(source, target, strict=True):
        lower, upper, share = interpolation(grid, points)
        values = (values[lower] + share[:, None] * (values[upper] - values[lower])).T
    return values
