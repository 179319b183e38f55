"""Chooses the job counts and fleet sizes that the solver visits: dense near the load, and ever sparser away from it."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.multi_threshold.solver.parameters import LadderParameters

Array = NDArray[np.floating[Any]]

# These trade a solve's time against its precision, and were chosen by trial. Deviations are those of the jobs present.
_FLEET_STEP, _JOB_STEP = 0.2, 0.3  # deviations between two points at the load, where the queue spends its time
_GROWTH, _FAR_GROWTH = 0.23, 0.6  # what the spacing gains for each unit of distance, and beyond the usual distances
_FLEET_CENTRE, _JOB_CENTRE = 0.7, 0.5  # deviations above the load, where square-root staffing puts a fleet and its jobs
_USUAL_DEVIATIONS = 4  # above the peak load; the jobs present all but never stray further from a fleet that keeps up
_BACKLOG_SHARE, _MAX_BACKLOG_TIME = 0.25, 60  # the share of a delay's arrivals that usually queue, up to such a delay
#: The last job count lies beyond any threshold: this many times the capacity and what it clears while waiting is
#: cheaper than an order, plus the peak's arrivals in this many delays, a few batches, and some jobs for a tiny pool.
_TOP_CAPACITIES, _TOP_DELAYS, _TOP_BATCHES, _TOP_JOBS = 2, 3, 12, 8


class Grids(NamedTuple):
    fleets: Array
    jobs: Array


def grids_for(parameters: LadderParameters, load: float, peak: float, coarseness: float = 1.0) -> Grids:
    """Grids around `load` that stay useful up to a load of `peak`. The last job count calls for the largest fleet."""
    concurrency = parameters.concurrency
    load = min(load, parameters.capacity)
    peak = min(max(peak, load), parameters.capacity)
    noise = math.sqrt(load * parameters.dispersion)
    reach = peak - load + _USUAL_DEVIATIONS * (math.sqrt(peak * parameters.dispersion) + concurrency)
    fleets = _spread(
        parameters.min_replicas,
        parameters.max_replicas,
        centre=(load + _FLEET_CENTRE * math.sqrt(load)) / concurrency,
        step=coarseness * _FLEET_STEP * noise / concurrency,
        growth=coarseness * _GROWTH,
        reach=2 * reach / concurrency,
    )
    delay = parameters.startup + parameters.poll
    clearing_time = math.sqrt(2 * (parameters.order_price + parameters.poll) / parameters.waiting_price)
    top = _TOP_CAPACITIES * parameters.capacity * (1 + clearing_time) + _TOP_DELAYS * peak * delay
    jobs = _spread(
        0,
        math.ceil(top + _TOP_BATCHES * parameters.dispersion + _TOP_JOBS),
        centre=load + _JOB_CENTRE * math.sqrt(load),
        step=coarseness * _JOB_STEP * noise,
        growth=coarseness * _GROWTH,
        reach=reach * (1 + _BACKLOG_SHARE * min(max(delay, clearing_time), _MAX_BACKLOG_TIME)),
    )
    return Grids(fleets=fleets, jobs=jobs)


def _spread(low: int, high: int, centre: float, step: float, growth: float, reach: float) -> Array:
    """Whole numbers from `low` to `high`, `step` apart at `centre`, thinning out faster beyond `reach`."""
    start = min(max(round(centre), low), high)
    points = {low, high, start}
    for direction, room in ((-1, start - low), (1, high - start)):
        distance = 0
        while True:
            gap = max(1, round(step + growth * distance + _FAR_GROWTH * max(0.0, distance - reach)))
            distance += gap
            if distance + gap // 2 >= room:
                break
            points.add(start + direction * distance)
    return np.array(sorted(points), dtype=np.float64)


def interpolation(grid: Array, points: Array) -> tuple[NDArray[np.intp], NDArray[np.intp], Array]:
    """For each point, its neighbours on the grid and the share of the upper one, which exceeds 1 beyond the end."""
    upper = np.minimum(np.searchsorted(grid, points, side="right"), len(grid) - 1)
    lower = np.maximum(upper - 1, 0)
    return lower, upper, (points - grid[lower]) / np.maximum(grid[upper] - grid[lower], 1)
