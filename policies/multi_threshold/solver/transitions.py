"""Computes how the number of jobs moves, and what that costs, while the fleet and the load stay as they are.

Arrays are indexed by load level, fleet and jobs, in that order. A replica is charged only for its idle slots: the
work itself costs the same under every policy, and so a removed replica that finishes its job needs no state.
"""

import math
from typing import NamedTuple

import numpy as np

from policies.multi_threshold.solver.grids import Array, Grids
from policies.multi_threshold.solver.parameters import LadderParameters

_HALVINGS = 2  # a step is four exponential phases, so that its length is nearly constant; each halving costs a product
_MAX_COST = 1e24  # of one phase, so that sums of costs fit single precision
#: Smaller probabilities count as 0. They would multiply into subnormal numbers, on which processors are far slower.
_NEGLIGIBLE = 1e-10


class Transition(NamedTuple):
    """A stretch of time that ends early if the load changes level."""

    #: The probability of each job count at the end, and that the level has lasted.
    lasting: Array
    #: The probability of each job count at the moment that the level changes.
    changing: Array
    cost: Array

    def doubled(self) -> "Transition":
        return Transition(
            lasting=_truncated(self.lasting @ self.lasting),
            changing=self.changing + self.lasting @ self.changing,
            cost=self.cost + self.lasting @ self.cost,
        )


def transition(parameters: LadderParameters, grids: Grids, loads: Array, hazard: float, duration: float) -> Transition:
    """A stretch of `duration`, in which the level changes at the rate `hazard`."""
    slots = grids.fleets[:, None] * parameters.concurrency
    busy = np.minimum(grids.jobs, slots)
    instant = duration / 2**_HALVINGS
    moves = short_step(parameters, grids, loads, instant).astype(np.float32)
    running = (slots - busy) / parameters.concurrency + parameters.waiting_price * (grids.jobs - busy)
    cost = moves @ np.minimum(instant * running, _MAX_COST).astype(np.float32)[..., None]
    for _ in range(_HALVINGS):
        cost = cost + moves @ cost
        moves = _truncated(moves @ moves)
    lasts = math.exp(-hazard * duration)
    return Transition(lasting=moves * lasts, changing=moves * (1 - lasts), cost=cost)


def short_step(parameters: LadderParameters, grids: Grids, loads: Array, duration: float) -> Array:
    """The moves in an exponential time of mean `duration`.

    This is one implicit Euler step, so it gives probabilities however many jobs come and go in that time.
    """
    busy = np.minimum(grids.jobs, grids.fleets[:, None] * parameters.concurrency)
    generator = _generator(grids.jobs, loads, busy, parameters.dispersion)
    return _truncated(np.linalg.inv(np.eye(len(grids.jobs)) - duration * generator))


def _truncated(probabilities: Array) -> Array:
    probabilities[probabilities < _NEGLIGIBLE] = 0.0
    return probabilities


def _generator(jobs: Array, loads: Array, busy: Array, dispersion: float) -> Array:
    """Transition rates between grid points. Jobs that pass the last one are lost.

    Batches that jump past a neighbour are kept as jumps. The rates to the two neighbours are then set so that the
    mean and, where the grid is fine enough, the variance of the movement are those of the real queue.
    """
    count = len(jobs)
    jumps, lost = _batch_jumps(jobs, dispersion)
    distance = jobs - jobs[:, None]
    load = loads[:, None, None]
    drift = load * (1 - lost - (jumps * distance).sum(axis=1)) - busy
    variance = load * np.maximum(dispersion * (1 - lost) - (jumps * distance**2).sum(axis=1), 0) + busy

    gaps = np.diff(jobs)
    above, below = np.append(gaps, gaps[-1]), np.append(gaps[0], gaps)
    down = np.maximum((variance - drift * above) / (below * (above + below)), np.maximum(-drift / below, 0))
    down = np.where(busy > 0, down, 0.0)
    up = np.maximum(drift + down * below, 0) / above
    up[..., -1] = 0.0

    generator = np.empty((len(loads), len(busy), count, count))
    generator[:] = load[..., None] * jumps
    flat = generator.reshape(len(loads), len(busy), -1)
    flat[..., 1 :: count + 1] = up[..., :-1]
    flat[..., count :: count + 1] = down[..., 1:]
    flat[..., :: count + 1] = -(up + down + load * jumps.sum(axis=1))
    return generator


def _batch_jumps(jobs: Array, dispersion: float) -> tuple[Array, Array]:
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
