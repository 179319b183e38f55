"""The job counts and fleet sizes that the optimiser visits: dense near the load, and ever sparser away from it."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.multi_threshold.solver.parameters import LadderParameters

Array = NDArray[np.floating[Any]]

#: The spacing at the load, in standard deviations of the jobs present.
_FLEET_STEP, _JOB_STEP = 0.2, 0.3
#: What the spacing gains for each unit of distance from the load, and beyond the distances that are usual.
_GROWTH, _FAR_GROWTH = 0.23, 0.6


class Grids(NamedTuple):
    fleets: Array
    jobs: Array


def grids_for(parameters: LadderParameters, load: float, peak: float, coarseness: float = 1.0) -> Grids:
    """Grids around `load` that stay useful up to a load of `peak`. The last job count calls for the largest fleet."""
    concurrency = parameters.concurrency
    load = min(load, parameters.capacity)
    peak = min(max(peak, load), parameters.capacity)
    noise = math.sqrt(load * parameters.dispersion)
    reach = peak - load + 4 * math.sqrt(peak * parameters.dispersion) + 4 * concurrency
    fleets = _spread(
        parameters.min_replicas,
        parameters.max_replicas,
        centre=(load + 0.7 * math.sqrt(load)) / concurrency,
        step=coarseness * _FLEET_STEP * noise / concurrency,
        growth=coarseness * _GROWTH,
        reach=2 * reach / concurrency,
        rare=2 * reach / concurrency,
    )
    delay = parameters.startup + parameters.poll
    clearing_time = math.sqrt(2 * (parameters.order_price + parameters.poll) / parameters.waiting_price)
    jobs = _spread(
        0,
        math.ceil(parameters.capacity * (2 + 2 * clearing_time) + 3 * peak * delay + 12 * parameters.dispersion + 8),
        centre=load + 0.5 * math.sqrt(load),
        step=coarseness * _JOB_STEP * noise,
        growth=coarseness * _GROWTH,
        reach=reach * (1 + min(max(delay, clearing_time), 60) / 4),
        rare=reach * (1 + max(delay, clearing_time)),
    )
    return Grids(fleets, jobs)


def _spread(low: int, high: int, centre: float, step: float, growth: float, reach: float, rare: float) -> Array:
    """Whole numbers from `low` to `high`, `step` apart at `centre`, thinning out faster beyond `reach` and `rare`."""
    start = min(max(round(centre), low), high)
    points = {low, high, start}
    for direction, room in ((-1, start - low), (1, high - start)):
        distance = 0
        while True:
            far = max(0.0, distance - reach)
            gap = max(1, round(step + growth * distance + _FAR_GROWTH * far * (1 + math.log1p(far / rare))))
            distance += gap
            if distance + gap // 2 >= room:
                break
            points.add(start + direction * distance)
    return np.array(sorted(points), dtype=np.float64)


def interpolation(grid: Array, points: Array) -> tuple[NDArray[np.intp], NDArray[np.intp], Array]:
    """For each point, its neighbours on the grid and the share of the upper one. Points outside take the end."""
    position = np.interp(points, grid, np.arange(len(grid), dtype=np.float64))
    lower = position.astype(np.intp)
    return lower, np.minimum(lower + 1, len(grid) - 1), position - lower
