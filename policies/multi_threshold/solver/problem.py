"""The optimisation that a scaler asks for, and that scalers with like workloads share."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from policies.multi_threshold.solver.decision_process import DecisionProcess
from policies.multi_threshold.solver.grids import Array, Grids, grids_for
from policies.multi_threshold.solver.ladder import Ladder
from policies.multi_threshold.solver.parameters import LadderParameters
from policies.types import Swings

#: Where the distribution of the levels is cut into slices.
_QUANTILES = (0.45, 0.8, 0.96)
_COARSENESS = 1.4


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
        choices = DecisionProcess(parameters, grids, np.array([load]), hazard).choices(change)
        return Ladder.from_costs(grids, choices, parameters.concurrency)


def _peak(swings: Swings) -> float:
    return swings.mean * (1 + 2 * swings.spread)


@lru_cache(maxsize=512)
def cost_after_change(parameters: LadderParameters, swings: Swings) -> tuple[Grids, Array]:
    """What follows a change does not depend on the level before it, so one coarse solve serves every level."""
    loads, weights = levels_of(swings)
    grids = grids_for(
        parameters._replace(dispersion=max(parameters.dispersion, 0.25 * swings.mean * swings.spread**2)),
        swings.mean,
        _peak(swings),
        _COARSENESS,
    )
    return grids, DecisionProcess(parameters, grids, loads, 1 / swings.duration).cost_after_change(weights)


def levels_of(swings: Swings) -> tuple[Array, Array]:
    """The mean load in each of a few slices of the distribution, and their chances. The high slices are thin."""
    shape = swings.spread**-2
    edges = np.array([0, *_QUANTILES, 1])
    weights = np.diff(edges)
    return swings.mean * np.diff(
        scipy.special.gammainc(shape + 1, scipy.special.gammaincinv(shape, edges))
    ) / weights, weights


def _resample(source: Grids, values: Array, target: Grids) -> Array:
    return _smoothly(source.fleets, _smoothly(source.jobs, values.T, target.jobs).T, target.fleets)


def _smoothly(grid: Array, rows: Array, points: Array) -> Array:
    """Cubic interpolation between rows. Straight lines would have corners, and the best fleet would stick to those."""
    if len(grid) == 1:
        return rows
    gaps = np.diff(grid)[:, None]
    secants = np.diff(rows, axis=0) / gaps
    before, after = secants[:-1], secants[1:]
    inner = (before * gaps[1:] + after * gaps[:-1]) / (gaps[1:] + gaps[:-1])
    limit = np.where(before * after > 0, 3 * np.minimum(abs(before), abs(after)), abs(inner))
    slopes = np.concatenate([secants[:1], np.clip(inner, -limit, limit), secants[-1:]])
    index = np.clip(np.searchsorted(grid, points, side="right") - 1, 0, len(gaps) - 1)
    offset, secant = (points - grid[index])[:, None], secants[index]
    share = np.minimum(offset / gaps[index], 1)
    bend = (1 - share) * ((slopes[index] - secant) * (1 - share) - (slopes[index + 1] - secant) * share)
    result: Array = rows[index] + offset * (secant + bend)
    return result
