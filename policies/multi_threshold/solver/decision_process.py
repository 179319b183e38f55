"""The decision process on (load level, ready replicas, jobs present), solved backwards in time.

At each step the fleet is held, cut at once, or enlarged after a start-up during which nothing else is decided.
Values are indexed by level, fleet and jobs; those of orders have the new fleet after the level.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from policies.multi_threshold.solver.grids import Array, Grids
from policies.multi_threshold.solver.parameters import LadderParameters
from policies.multi_threshold.solver.scale_in import FORBIDDEN, ScaleInOptions
from policies.multi_threshold.solver.transitions import transition

#: How many steps the recursion looks ahead: about ten start-up times.
_STEPS = 40
#: An order that a change of level interrupts is this likely to count as delivered; otherwise its time is refunded.
_CREDIT = 0.5


class ActionCosts(NamedTuple):
    """The expected cost of each choice: `hold` by fleet and jobs, the others by new fleet, fleet and jobs."""

    hold: Array
    grow: Array
    shrink: Array


class DecisionProcess:
    """The load stays at one of `loads`, and leaves it at the rate `hazard`."""

    def __init__(self, parameters: LadderParameters, grids: Grids, loads: Array, hazard: float) -> None:
        self._parameters, self._grids, self._loads = parameters, grids, loads
        step, self._delay = _step_of(parameters)
        self._changes_per_step = hazard * step
        self._step = startup = transition(parameters, grids, loads, hazard, step)
        for _ in range(self._delay.bit_length() - 1):
            startup = startup.doubled()
        self._startup_cost = startup.cost[..., 0]
        self._startup_lasting, self._startup_changing = _by_end(startup.lasting), _by_end(startup.changing)
        refund = parameters.startup * (1 - _CREDIT) * -math.expm1(-hazard * step * self._delay)
        added = grids.fleets[:, None] - grids.fleets
        self._bill = np.where(added > 0, (parameters.order_price - refund) * added, FORBIDDEN).astype(np.float32)[
            ..., None
        ]
        self._scale_in = ScaleInOptions(parameters, grids)

    def cost_after_change(self, weights: Array) -> Array:
        """The expected cost, by fleet and jobs, from the moment that the load draws a new level from `weights`.

        The fleet is held for one step after a change, since it takes that long to notice.
        """
        depth, weights = max(1, self._delay), weights.astype(np.float32)
        start = self._clearing_cost(float(weights @ self._loads))
        values = deque([np.broadcast_to(start, (len(weights), *start.shape))] * depth, maxlen=depth)
        changes = deque([start], maxlen=depth // 2 + 1)  # on average, a change comes halfway through a start-up
        for _ in range(_STEPS):
            hold = self._hold(values[-1], self._step_and_change(changes[-1]))
            values.append(self._best(hold, self._grow(values[0], hold, self._startup_and_change(changes[0]))))
            changes.append((weights @ hold.reshape(len(weights), -1)).reshape(start.shape))
        value: Array = changes[-1] - changes[-1].min()
        return value

    def choices(self, change: Array | None) -> ActionCosts:
        """For a process with one level. `change` is the value of a change, or None if the load is steady."""
        start = self._clearing_cost(float(self._loads[0])) if change is None else change.astype(np.float32)
        step_and_change, startup_and_change = self._step_and_change(start), self._startup_and_change(start)
        values = deque([start[None]] * max(1, self._delay), maxlen=max(1, self._delay))
        for _ in range(min(_STEPS, 8 + math.ceil(3 / (self._changes_per_step + 1e-9)))):
            hold = self._hold(values[-1], step_and_change)
            grow = self._grow(values[0], hold, startup_and_change)
            values.append(self._best(hold, grow))
        return ActionCosts(hold[0], grow[0], self._scale_in.each(hold[0]))

    def _best(self, hold: Array, grow: Array) -> Array:
        best: Array = np.minimum(grow.min(axis=1), self._scale_in.best(hold))
        return best

    def _hold(self, value: Array, step_and_change: Array) -> Array:
        return (self._step.lasting @ value[..., None])[..., 0] + step_and_change

    def _grow(self, value: Array, hold: Array, startup_and_change: Array) -> Array:
        if not self._delay:
            return hold[:, :, None] + self._bill
        grow: Array = (value @ self._startup_lasting).reshape(startup_and_change.shape)
        grow += startup_and_change
        return grow

    def _step_and_change(self, change: Array) -> Array:
        """The cost of one step, and of what follows if the level changes in it."""
        return (self._step.cost + self._step.changing @ change[..., None])[..., 0]

    def _startup_and_change(self, change: Array) -> Array:
        """The same for a start-up, with the price of the order."""
        ahead: Array = (change @ self._startup_changing).reshape(len(self._loads), len(change), *change.shape)
        undelivered = (1 - _CREDIT) * np.einsum("kccn->kcn", ahead) + self._startup_cost
        ahead *= _CREDIT
        ahead += undelivered[:, None]
        ahead += self._bill
        return ahead

    def _clearing_cost(self, load: float) -> Array:
        """What the backlog would cost if it were a fluid: where the backward recursion starts."""
        parameters, (fleets, jobs) = self._parameters, self._grids
        slots = fleets[:, None] * parameters.concurrency
        clearing_time = np.maximum(jobs - np.minimum(slots, load), 0) / np.maximum(slots - load, 0.02 * load + 0.01)
        bill = parameters.order_price * fleets[:, None]
        cost = parameters.waiting_price * np.maximum(jobs - slots, 0) * clearing_time / 2 + bill
        cost[(slots == 0) & (jobs > 0)] = np.inf  # however cheap waiting is, a job needs a replica in the end
        cheapest: Array = np.minimum.accumulate(cost[::-1])[::-1] - bill
        return np.minimum(cheapest, FORBIDDEN * 1e-4).astype(np.float32)


def _by_end(moves: Array) -> Array:
    """Arranged so that one product gives the expected value at the end for every pair of fleets."""
    return np.ascontiguousarray(moves.reshape(len(moves), -1, moves.shape[-1]).transpose(0, 2, 1))


def _step_of(parameters: LadderParameters) -> tuple[float, int]:
    """The time between decisions, and how many such steps a start-up takes.

    Where starts are dear or waiting is cheap, the fleet changes rarely, and longer steps see that far ahead.
    """
    least = max(parameters.poll, parameters.order_price * max(1.0, parameters.waiting_price**-0.25) / 12)
    for steps, tolerance in ((4, 0.7), (2, 0.7), (1, 0.4)):
        if parameters.startup / steps >= tolerance * least:
            return parameters.startup / steps, steps
    return least, 0
