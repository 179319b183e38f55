"""Solves the decision process on (load level, ready replicas, jobs present) by backward induction.

At each step the fleet is held, shrunk at once, or grown after a start-up during which nothing else is decided.
Values are indexed by level, fleet and jobs; those of orders have the new fleet after the level.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from policies.multi_threshold.solver.grids import Array, Grids
from policies.multi_threshold.solver.parameters import LadderParameters
from policies.multi_threshold.solver.transitions import transition

FORBIDDEN = 1e30  # the cost of an action that is not allowed; finite, since a probability of 0 may multiply it
_MAX_FINAL_COST = 1e26  # far below that, so that an allowed action always wins
_STEPS = 40  # how far the recursion looks ahead: about ten start-up times, beyond which the thresholds hardly move
_MIN_STEPS, _LEVELS_AHEAD = 8, 3  # it stops sooner after two start-ups and so many mean durations: 95% of levels end
#: A start-up takes the first of these numbers of steps at which a step is at least that share of a poll interval.
#: Decisions are no more frequent than polls, and powers of two let a start-up be computed by squaring.
_STEPS_PER_STARTUP = ((4, 0.7), (2, 0.7), (1, 0.4))
_MIN_SPARE_SHARE, _MIN_SPARE = 0.02, 0.01  # of the load, and in slots; keep an overloaded fleet's final cost finite


class ActionCosts(NamedTuple):
    """The expected cost of each action: `hold` by fleet and jobs, the others by new fleet, fleet and jobs."""

    hold: Array
    grow: Array
    shrink: Array


class DecisionProcess:
    """The load stays at one of `loads`, and leaves it at the rate `hazard`."""

    def __init__(self, parameters: LadderParameters, grids: Grids, loads: Array, hazard: float) -> None:
        self._parameters, self._grids, self._loads = parameters, grids, loads
        step, self._delay = _step_of(parameters)
        self._steps = min(_STEPS, _MIN_STEPS + math.ceil(_LEVELS_AHEAD / (hazard * step))) if hazard else _STEPS
        self._step = startup = transition(parameters, grids, loads, hazard, step)
        for _ in range(self._delay.bit_length() - 1):
            startup = startup.doubled()
        self._startup_cost = startup.cost[..., 0]
        self._startup_lasting, self._startup_changing = _by_end(startup.lasting), _by_end(startup.changing)
        added = (grids.fleets[:, None] - grids.fleets)[..., None]  # by new fleet and fleet
        self._bill = np.where(added > 0, parameters.order_price * added, FORBIDDEN).astype(np.float32)
        self._smaller = added < 0
        # A scale-in must keep a slot for every job.
        self._fits = grids.jobs <= grids.fleets[:, None] * parameters.concurrency

    def cost_after_change(self, weights: Array) -> Array:
        """The expected cost, by fleet and jobs, from the moment that the load draws a new level from `weights`.

        The fleet is held for one step after a change, since it takes that long to notice.
        """
        depth, weights = max(1, self._delay), weights.astype(np.float32)
        change = self._clearing_cost(float(weights @ self._loads))
        values = deque([np.broadcast_to(change, (len(weights), *change.shape))] * depth, maxlen=depth)
        for _ in range(_STEPS):
            hold = self._hold(values[-1], self._step_and_change(change))
            values.append(self._best(hold, self._grow(values[0], hold, self._startup_and_change(change))))
            change = (weights @ hold.reshape(len(weights), -1)).reshape(change.shape)
        relative: Array = change - change.min()
        return relative

    def action_costs(self, change: Array | None) -> ActionCosts:
        """For a process with one level. `change` is the value of a change, or None if the load is steady."""
        start = self._clearing_cost(float(self._loads[0])) if change is None else change.astype(np.float32)
        step_and_change, startup_and_change = self._step_and_change(start), self._startup_and_change(start)
        values = deque([start[None]] * max(1, self._delay), maxlen=max(1, self._delay))
        for _ in range(self._steps):
            hold = self._hold(values[-1], step_and_change)
            grow = self._grow(values[0], hold, startup_and_change)
            values.append(self._best(hold, grow))
        shrink = np.where(self._smaller & self._fits[:, None], hold[0][:, None], FORBIDDEN)
        return ActionCosts(hold=hold[0], grow=grow[0], shrink=shrink)

    def _best(self, hold: Array, grow: Array) -> Array:
        shrink = np.minimum.accumulate(np.where(self._fits, hold, FORBIDDEN), axis=1)
        best: Array = np.minimum(np.minimum(hold, shrink), grow.min(axis=1))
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
        """The same for a start-up, with the price of the order. The replicas arrive even if the level changes."""
        ahead: Array = (change @ self._startup_changing).reshape(len(self._loads), len(change), *change.shape)
        ahead += self._startup_cost[:, None]
        ahead += self._bill
        return ahead

    def _clearing_cost(self, load: float) -> Array:
        """What the backlog would cost if it were a fluid: where the backward recursion starts."""
        parameters, (fleets, jobs) = self._parameters, self._grids
        slots = fleets[:, None] * parameters.concurrency
        spare = np.maximum(slots - load, _MIN_SPARE_SHARE * load + _MIN_SPARE)
        clearing_time = np.maximum(jobs - np.minimum(slots, load), 0) / spare
        bill = parameters.order_price * fleets[:, None]
        cost = parameters.waiting_price * np.maximum(jobs - slots, 0) * clearing_time / 2 + bill
        cost[(slots == 0) & (jobs > 0)] = np.inf  # however cheap waiting is, a job needs a replica in the end
        cheapest: Array = np.minimum.accumulate(cost[::-1])[::-1] - bill
        return np.minimum(cheapest, _MAX_FINAL_COST).astype(np.float32)


def _by_end(moves: Array) -> Array:
    """Arranged so that one product gives the expected value at the end for every pair of fleets."""
    return np.ascontiguousarray(moves.reshape(len(moves), -1, moves.shape[-1]).transpose(0, 2, 1))


def _step_of(parameters: LadderParameters) -> tuple[float, int]:
    """The time between decisions, and how many such steps a start-up takes."""
    for steps, share in _STEPS_PER_STARTUP:
        if parameters.startup / steps >= share * parameters.poll:
            return parameters.startup / steps, steps
    return parameters.poll, 0
