"""What a ladder achieves in the long run under a steady load, from the Markov chain of its decisions."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.multi_threshold.prediction.waits import Queued, Waits
from policies.multi_threshold.solver.grids import Array, Grids, grids_for, interpolation
from policies.multi_threshold.solver.ladder import Ladder
from policies.multi_threshold.solver.parameters import Setting
from policies.multi_threshold.solver.scale_in import after_cut
from policies.multi_threshold.solver.transitions import short_step

_POLL_PARTS = 4
_STARTUP_PARTS = 16
_FINENESS = 0.7
_RARE = 1e-7


class Forecast(NamedTuple):
    """In service times. `replicas` includes those that are starting or draining."""

    replicas: float
    starts: float
    mean_wait: float
    waits: Waits


def forecast(ladder: Ladder, setting: Setting, load: float, max_wait: float) -> Forecast:
    """`load` must be above zero and below the capacity."""
    grids = Grids(np.array(ladder.fleets, dtype=np.float64), grids_for(setting, load, load, _FINENESS).jobs)
    fleets, jobs = grids
    patience = max(max_wait - setting.startup - setting.poll, 0.0)
    up_at, target = _decisions(ladder, grids, setting, load, patience)
    loads = np.array([load])
    poll_part = short_step(setting, grids, loads, setting.poll / _POLL_PARTS)[0][0]
    startup_part = short_step(setting, grids, loads, setting.startup / _STARTUP_PARTS)[0][0]

    # After a decision the chain is in a poll, with the fleet that was kept, or in a start-up, with the old one.
    source, count = np.meshgrid(np.arange(len(fleets)), np.arange(len(jobs)), indexing="ij")
    grows, kept = target > source, np.minimum(target, source)
    left, drained = after_cut(jobs[count], fleets[source], fleets[kept], setting.concurrency)
    lower, upper, share = interpolation(jobs, left)
    polled = np.linalg.matrix_power(poll_part, _POLL_PARTS)
    moves = np.where(
        grows[..., None],
        np.linalg.matrix_power(startup_part, _STARTUP_PARTS),
        polled[kept, lower] * (1 - share[..., None]) + polled[kept, upper] * share[..., None],
    )
    first = min(int(np.searchsorted(fleets * setting.concurrency, load)), len(fleets) - 1), int(jobs.searchsorted(load))
    visits = _stationary(moves, target, first, min(1.0, setting.poll / (setting.order_price + 1 + 1 / load)))
    visits /= (visits * np.where(grows, setting.startup, setting.poll)).sum()

    entering = np.zeros_like(visits)
    np.add.at(entering, (kept, lower), visits * ~grows * (1 - share))
    np.add.at(entering, (kept, upper), visits * ~grows * share)
    holding = _time_spent(entering, poll_part, _POLL_PARTS).sum(axis=0) * setting.poll / _POLL_PARTS
    ordering = grows & (visits > 0)
    orders, which = np.unique(source[ordering] * len(fleets) + target[ordering], return_inverse=True)
    old, new = np.divmod(orders, len(fleets))
    entering = np.zeros((len(orders), len(jobs)))
    entering[which, count[ordering]] = visits[ordering]
    starting = _time_spent(entering, startup_part[old], _STARTUP_PARTS) * setting.startup / _STARTUP_PARTS

    present = holding.copy()
    np.add.at(present, old, starting.sum(axis=0))
    excess = jobs - fleets[:, None] * setting.concurrency
    starts = float(entering.sum(axis=1) @ (fleets[new] - fleets[old]))
    idle = (present * np.maximum(-excess, 0)).sum()
    replicas = (load + idle) / setting.concurrency + starts * setting.startup + (visits * drained).sum()

    # A job that arrives between orders is helped by the next one, which comes when the queue has grown enough.
    slots = fleets[:, None] * setting.concurrency
    growth = np.maximum(load - slots, 1e-9 * load)
    until_order = setting.poll / 2 + np.minimum(np.maximum(up_at[:, None] - jobs - 1, 0) / growth, patience)
    next_order = np.array([ladder.grown(fleet, at) - fleet for fleet, at in zip(fleets, up_at, strict=True)])[:, None]
    parts_left = _STARTUP_PARTS - np.arange(1, _STARTUP_PARTS, 2)[:, None, None]
    groups = (
        Queued(holding, excess, slots, next_order * setting.concurrency, until_order + setting.startup),
        Queued(
            starting[::2] + starting[1::2],
            excess[old],
            slots[old],
            slots[new] - slots[old],
            parts_left * setting.startup / _STARTUP_PARTS,
        ),
    )
    mean_wait = (present * np.maximum(excess, 0)).sum() / load
    return Forecast(float(replicas), starts, float(mean_wait), Waits(groups, setting.dispersion))


def _decisions(
    ladder: Ladder, grids: Grids, setting: Setting, load: float, patience: float
) -> tuple[Array, NDArray[np.intp]]:
    """Each fleet's threshold for growing, lowered to where maxWait acts; and the fleet that each state moves to."""
    fleets, jobs = grids
    thresholds, targets = [], []
    for fleet in fleets.tolist():
        slots = fleet * setting.concurrency
        down_at, up_at = ladder.thresholds(fleet)
        up_at = math.floor(min(up_at, slots + max(slots, load) * patience + 1))
        thresholds.append(up_at)
        targets.append(
            [
                ladder.grown(fleet, count)
                if count >= up_at
                else ladder.shrunk(fleet, count)
                if count <= down_at
                else fleet
                for count in jobs.tolist()
            ]
        )
    lower, upper, share = interpolation(fleets, np.array(targets, dtype=np.float64))
    own = np.arange(len(fleets))[:, None]
    return np.array(thresholds, dtype=np.float64), np.where(
        (share > 0.5) | ((share > 0) & (lower == own)), upper, lower
    )


def _stationary(moves: Array, target: NDArray[np.intp], first: tuple[int, int], pace: float) -> Array:
    """Visits to each state, up to a factor, among those that can be reached from `first` with more than a rare chance.

    The chain restarts from `first` once in a very long while, which settles the answer where a fleet never changes.
    """
    fleets, jobs = target.shape
    moves, target = moves.reshape(-1, jobs), target.ravel()
    start = first[0] * jobs + first[1]
    chance = np.zeros((fleets, jobs))
    chance[first] = 1.0
    reached = np.array([start])
    while True:
        index = np.full(fleets * jobs, len(reached))
        index[reached] = np.arange(len(reached))
        matrix = np.zeros((len(reached), len(reached) + 1))
        matrix[np.arange(len(reached))[:, None], index.reshape(fleets, jobs)[target[reached]]] = moves[reached]
        matrix = matrix[:, :-1]
        visits = np.linalg.solve(np.eye(len(reached)) - (1 - 1e-5 * pace) * matrix.T, (reached == start) * 1.0)
        chance[:] = 0.0
        chance.flat[reached] = visits / visits.sum()
        grown = chance
        for _ in range(6):
            grown = grown + (target == np.arange(fleets)[:, None]) @ (grown.reshape(-1, 1) * moves)
        wider = np.union1d(reached, np.flatnonzero(grown > _RARE * pace))
        if (grown.sum() - grown.flat[reached].sum()) < 1e-3 * pace or len(wider) == len(reached):
            return np.maximum(chance, 0.0)
        reached = wider


def _time_spent(entering: Array, part: Array, parts: int) -> Array:
    """The distribution of the jobs in each part of a stretch, by part, row and jobs."""
    spent = []
    for _ in range(parts):
        entering = (entering[:, None] @ part)[:, 0]
        spent.append(entering)
    return np.array(spent)
