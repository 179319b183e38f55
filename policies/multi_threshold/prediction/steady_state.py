"""What a ladder achieves in the long run under a steady load, from the Markov chain of its decisions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from policies.multi_threshold.prediction.waits import ArrivalStates, LadderWaits
from policies.multi_threshold.solver.grids import Array, Grids, grids_for, interpolation
from policies.multi_threshold.solver.ladder import Ladder
from policies.multi_threshold.solver.parameters import LadderParameters
from policies.multi_threshold.solver.transitions import short_step

_POLL_PARTS, _STARTUP_PARTS = 4, 16  # exponential phases; a start-up of 16 varies by a quarter, much as real ones do
_COARSENESS = 0.7  # of the solver's spacing of job counts, since a percentile needs a finer grid than a threshold does
_MIN_GROWTH = 1e-9  # of the load; keeps a divisor above zero where the queue does not grow
_HARMONIC_SLOPE = 0.85  # the longest of n jobs takes the nth harmonic number, which is close to 1 + 0.85 log n
# The chain is solved on a growing set of states. These are probabilities for each time that the fleet could change.
_RESTART = 1e-5  # of starting again from the first state: too rare to bias the averages
_RARE, _LEFT_OUT = 1e-7, 1e-3  # states rarer than the first stay out, and the set is complete once less escapes
_LOOK_AHEAD = 6  # decisions by which the set grows at a time, which saves linear solves


class SteadyState(NamedTuple):
    """In service times. `replicas` includes those that are starting or draining."""

    replicas: float
    starts: float
    mean_wait: float
    waits: LadderWaits

    def mixed(self, other: "SteadyState", share: float) -> "SteadyState":
        return SteadyState(
            replicas=self.replicas + share * (other.replicas - self.replicas),
            starts=self.starts + share * (other.starts - self.starts),
            mean_wait=self.mean_wait + share * (other.mean_wait - self.mean_wait),
            waits=self.waits.mixed(other.waits, share),
        )


def steady_state(ladder: Ladder, parameters: LadderParameters, load: float, max_wait: float) -> SteadyState:
    """`load` must be above zero and below the capacity."""
    fleets, jobs = np.array(ladder.fleets, dtype=np.float64), grids_for(parameters, load, load, _COARSENESS).jobs
    grids, concurrency = Grids(fleets=fleets, jobs=jobs), parameters.concurrency
    patience = max(max_wait - parameters.startup - parameters.poll, 0.0)
    up_at, target = _decisions(ladder, grids, parameters, load, patience)
    loads = np.array([load])
    poll_part = short_step(parameters, grids, loads, parameters.poll / _POLL_PARTS)[0]
    startup_part = short_step(parameters, grids, loads, parameters.startup / _STARTUP_PARTS)[0]

    # After a decision the chain is in a poll, with the fleet that was kept, or in a start-up, with the old one.
    source, count = np.meshgrid(np.arange(len(fleets)), np.arange(len(jobs)), indexing="ij")
    grows, kept = target > source, np.minimum(target, source)
    left, drained = _after_scale_in(jobs[count], fleets[source], fleets[kept], concurrency)
    lower, upper, share = interpolation(jobs, left)
    polled = np.linalg.matrix_power(poll_part, _POLL_PARTS)
    moves = np.where(
        grows[..., None],
        np.linalg.matrix_power(startup_part, _STARTUP_PARTS),
        polled[kept, lower] * (1 - share[..., None]) + polled[kept, upper] * share[..., None],
    )
    first = min(int(np.searchsorted(fleets * concurrency, load)), len(fleets) - 1), int(jobs.searchsorted(load))
    change_rate = min(1.0, parameters.poll / (parameters.order_price + 1 + 1 / load))
    visits = _stationary(moves, target, first, change_rate)
    visits /= (visits * np.where(grows, parameters.startup, parameters.poll)).sum()

    entering = np.zeros_like(visits)
    np.add.at(entering, (kept, lower), visits * ~grows * (1 - share))
    np.add.at(entering, (kept, upper), visits * ~grows * share)
    holding = _time_spent(entering, poll_part, _POLL_PARTS).sum(axis=0) * parameters.poll / _POLL_PARTS
    ordering = grows & (visits > 0)
    orders, which = np.unique(source[ordering] * len(fleets) + target[ordering], return_inverse=True)
    old, new = np.divmod(orders, len(fleets))
    entering = np.zeros((len(orders), len(jobs)))
    entering[which, count[ordering]] = visits[ordering]
    starting = _time_spent(entering, startup_part[old], _STARTUP_PARTS) * parameters.startup / _STARTUP_PARTS

    present = holding.copy()
    np.add.at(present, old, starting.sum(axis=0))
    excess = jobs - fleets[:, None] * concurrency
    starts = float(entering.sum(axis=1) @ (fleets[new] - fleets[old]))
    idle = (present * np.maximum(-excess, 0)).sum()
    replicas = (load + idle) / concurrency + starts * parameters.startup + (visits * drained).sum()

    # A job that arrives between orders is helped by the next one, which comes when the queue has grown enough.
    slots = fleets[:, None] * concurrency
    growth = np.maximum(load - slots, _MIN_GROWTH * load)
    until_order = parameters.poll / 2 + np.minimum(np.maximum(up_at[:, None] - jobs - 1, 0) / growth, patience)
    next_order = np.array([ladder.grown(fleet, at) - fleet for fleet, at in zip(fleets, up_at, strict=True)])[:, None]
    parts_left = _STARTUP_PARTS - np.arange(1, _STARTUP_PARTS, 2)[:, None, None]
    while_holding = ArrivalStates(
        probability=holding,
        excess=excess,
        slots=slots,
        coming_slots=next_order * concurrency,
        coming_in=until_order + parameters.startup,
    )
    while_starting = ArrivalStates(
        probability=starting[::2] + starting[1::2],
        excess=excess[old],
        slots=slots[old],
        coming_slots=slots[new] - slots[old],
        coming_in=parts_left * parameters.startup / _STARTUP_PARTS,
    )
    waits = LadderWaits((while_holding, while_starting), parameters.dispersion)
    mean_wait = (present * np.maximum(excess, 0)).sum() / load
    return SteadyState(replicas=float(replicas), starts=starts, mean_wait=float(mean_wait), waits=waits)


def _after_scale_in(jobs: Array, old: Array, new: Array, concurrency: int) -> tuple[Array, Array]:
    """Removed replicas take their share of the jobs. Returns the jobs left, and their idle time until the last ends."""
    each = jobs / np.maximum(old, 1)
    longest = np.minimum(each, 1) + _HARMONIC_SLOPE * np.log(np.maximum(each, 1))
    return jobs - (old - new) * each, (old - new) * np.maximum(longest - each / concurrency, 0)


def _decisions(
    ladder: Ladder, grids: Grids, parameters: LadderParameters, load: float, patience: float
) -> tuple[Array, NDArray[np.intp]]:
    """Each fleet's threshold for growing, lowered to where maxWait acts; and the fleet that each state moves to."""
    fleets, jobs = grids.fleets, grids.jobs
    down_at, up_at = np.array([ladder.thresholds(fleet) for fleet in fleets.tolist()], dtype=np.float64).T
    slots = fleets * parameters.concurrency
    up_at = np.floor(np.minimum(up_at, slots + np.maximum(slots, load) * patience + 1))
    grown, shrunk = ladder.targets(jobs)
    targets = np.where(jobs >= up_at[:, None], grown, np.where(jobs <= down_at[:, None], shrunk, fleets[:, None]))
    lower, upper, share = interpolation(fleets, targets)
    rounds_up = (share > 0.5) | ((share > 0) & (lower == np.arange(len(fleets))[:, None]))
    return up_at, np.where(rounds_up, upper, lower)


def _stationary(moves: Array, target: NDArray[np.intp], first: tuple[int, int], change_rate: float) -> Array:
    """Visits to each state, up to a factor, among those that can be reached from `first` with more than a rare chance.

    The chain restarts from `first` once in a very long while, which settles the answer where a fleet never changes.
    """
    fleets, jobs = target.shape
    moves, target = moves.reshape(-1, jobs), target.ravel()
    start = first[0] * jobs + first[1]
    probability = np.zeros((fleets, jobs))
    probability[first] = 1.0
    reached = np.array([start])
    while True:
        index = np.full(fleets * jobs, len(reached))
        index[reached] = np.arange(len(reached))
        matrix = np.zeros((len(reached), len(reached) + 1))
        matrix[np.arange(len(reached))[:, None], index.reshape(fleets, jobs)[target[reached]]] = moves[reached]
        matrix = matrix[:, :-1]
        balance = np.eye(len(reached)) - (1 - _RESTART * change_rate) * matrix.T
        visits = np.linalg.solve(balance, (reached == start) * 1.0)
        probability[:] = 0.0
        probability.flat[reached] = visits / visits.sum()
        grown = probability
        for _ in range(_LOOK_AHEAD):
            grown = grown + (target == np.arange(fleets)[:, None]) @ (grown.reshape(-1, 1) * moves)
        wider = np.union1d(reached, np.flatnonzero(grown > _RARE * change_rate))
        if (grown.sum() - grown.flat[reached].sum()) < _LEFT_OUT * change_rate or len(wider) == len(reached):
            return np.maximum(probability, 0.0)
        reached = wider


def _time_spent(entering: Array, part: Array, parts: int) -> Array:
    """The distribution of the jobs in each part of a stretch, by part, row and jobs."""
    spent = []
    for _ in range(parts):
        entering = (entering[:, None] @ part)[:, 0]
        spent.append(entering)
    return np.array(spent)
