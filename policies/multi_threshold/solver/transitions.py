"""How the number of jobs moves, and what that costs, while the fleet and the load stay as they are.

Arrays are indexed by load level, fleet and jobs, in that order. A replica is charged only for its idle slots: the
work itself costs the same under every policy, and so a removed replica that finishes its job needs no state.
"""

import math
from typing import NamedTuple

import numpy as np

from policies.multi_threshold.solver.grids import Array, Grids
from policies.multi_threshold.solver.parameters import LadderParameters

_HALVINGS = 2
#: Costs are cut off here, so that their sums fit single precision.
_DEAREST = 1e24


class Transition(NamedTuple):
    """A stretch of time that ends early if the load changes level."""

    #: The chance of each job count at the end, and that the level has lasted.
    lasting: Array
    #: The chance of each job count at the moment that the level changes.
    changing: Array
    cost: Array

    def doubled(self) -> "Transition":
        return Transition(
            _without_dust(self.lasting @ self.lasting),
            self.changing + self.lasting @ self.changing,
            self.cost + self.lasting @ self.cost,
        )


def transition(parameters: LadderParameters, grids: Grids, loads: Array, hazard: float, duration: float) -> Transition:
    """A stretch of `duration`, in which the level changes at the rate `hazard`."""
    slots = grids.fleets[:, None] * parameters.concurrency
    busy = np.minimum(grids.jobs, slots)
    instant = duration / 2**_HALVINGS
    moves, overflow = short_step(parameters, grids, loads, instant)
    running = (slots - busy) / parameters.concurrency + parameters.waiting_price * (grids.jobs - busy)
    # Jobs that leave by the top of the grid must not be free, or the cheapest policy is to let the queue sit there.
    spare = np.maximum(parameters.capacity - loads, 0.2 * parameters.capacity)[:, None, None]
    running = running + overflow * parameters.waiting_price * grids.jobs[-1] / spare
    moves = moves.astype(np.float32)
    cost = moves @ np.minimum(instant * running, _DEAREST).astype(np.float32)[..., None]
    for _ in range(_HALVINGS):
        cost = cost + moves @ cost
        moves = _without_dust(moves @ moves)
    lasts = math.exp(-hazard * duration)
    return Transition(moves * lasts, moves * (1 - lasts), cost)


def short_step(parameters: LadderParameters, grids: Grids, loads: Array, duration: float) -> tuple[Array, Array]:
    """The moves in an exponential time of mean `duration`, and the rate at which jobs pass the top of the grid.

    This is one implicit Euler step, so it gives probabilities however many jobs come and go in that time.
    """
    busy = np.minimum(grids.jobs, grids.fleets[:, None] * parameters.concurrency)
    generator, overflow = _generator(grids.jobs, loads, busy, parameters.dispersion)
    return _without_dust(np.linalg.inv(np.eye(len(grids.jobs)) - duration * generator)), overflow


def _without_dust(chances: Array) -> Array:
    """Tiny chances would multiply into subnormal numbers, on which processors are many times slower."""
    chances[chances < 1e-10] = 0.0
    return chances


def _generator(jobs: Array, loads: Array, busy: Array, dispersion: float) -> tuple[Array, Array]:
    """Transition rates between grid points, and the rate at which jobs pass the last one.

    Batches that jump past a neighbour are kept as jumps. The rates to the two neighbours are then set so that the
    mean and, where the grid is fine enough, the variance of the movement are those of the real queue.
    """
    count = len(jobs)
    leaps, lost = _batch_leaps(jobs, dispersion)
    distance = jobs - jobs[:, None]
    load = loads[:, None, None]
    drift = load * (1 - lost - (leaps * distance).sum(axis=1)) - busy
    variance = load * np.maximum(dispersion * (1 - lost) - (leaps * distance**2).sum(axis=1), 0) + busy

    gaps = np.diff(jobs)
    above, below = np.append(gaps, gaps[-1]), np.append(gaps[0], gaps)
    down = np.maximum((variance - drift * above) / (below * (above + below)), np.maximum(-drift / below, 0))
    down = np.where(busy > 0, down, 0.0)
    up = np.maximum(drift + down * below, 0) / above
    overflow = load * lost + np.zeros_like(up)
    overflow[..., -1] += up[..., -1] * above[-1]
    up[..., -1] = 0.0

    generator = np.empty((len(loads), len(busy), count, count))
    generator[:] = load[..., None] * leaps
    flat = generator.reshape(len(loads), len(busy), -1)
    flat[..., 1 :: count + 1] = up[..., :-1]
    flat[..., count :: count + 1] = down[..., 1:]
    flat[..., :: count + 1] = -(up + down + load * leaps.sum(axis=1))
    return generator, overflow


def _batch_leaps(jobs: Array, dispersion: float) -> tuple[Array, Array]:
    """For a load of 1: the rates of jumps beyond the next grid point, and of jobs that land beyond the last one."""
    count = len(jobs)
    if dispersion <= 1:
        return np.zeros((count, count)), np.zeros(count)
    # Batch sizes are geometric, so the jobs of a batch that lie more than d ahead arrive at the rate ratio ** d.
    ratio = (dispersion - 1) / (dispersion + 1)
    beyond = ratio ** np.maximum(jobs - jobs[:, None], 0)
    reaching = np.zeros((count, count + 1))
    reaching[:, 1:-1] = -np.diff(beyond, axis=1) / np.diff(jobs)
    lost = beyond[:, -1].copy()
    lost[-1] = 0.0
    return np.triu(-np.diff(reaching, axis=1), 2), lost
