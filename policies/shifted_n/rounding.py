"""Turns estimates into a setting to solve, and rounds it so that a steady load keeps asking for the same solution."""

import math
from dataclasses import replace
from typing import NamedTuple

from policies.rounding import to_load_grid, to_ratio_grid
from policies.shifted_n.cluster_model import ShiftedNParameters
from policies.types import Estimates, Goal, Objective, Pool


class Level(NamedTuple):
    """The measured part of a setting."""

    load: float
    service_time: float
    startup_time: float
    dispersion: float

    def setting(self, pool: Pool, goal: Goal, capacity: int | None) -> ShiftedNParameters:
        believed = replace(pool, service_time=self.service_time, startup_time=self.startup_time)
        return ShiftedNParameters(believed, self.load, self.dispersion, goal, capacity)


def exact_level(estimates: Estimates, pool: Pool) -> Level:
    """Held within limits, so that no reading, however absurd, can break or stall a solve."""
    service_time = min(max(estimates.service_time, 1e-6), 1e8)
    load = min(max(estimates.arrival_rate * service_time, 1e-9), 1000.0 * pool.max_replicas * pool.concurrency)
    return Level(load, service_time, min(estimates.startup_time, 1e8), min(max(estimates.dispersion, 1.0), 1024.0))


def rounded_level(estimates: Estimates, pool: Pool, goal: Goal, held: Level | None) -> Level:
    """Each value on its grid, where declared times lie too. A held value stays until it is most of a step out."""
    load, service_time, startup_time, dispersion = exact_level(estimates, pool)
    if goal.objective is not None:
        # A plan that only just meets its objective misses it by more when the load is rounded down than it gains when
        # the load is rounded up, so aim half a step high.
        load += min(load / 40, math.sqrt(load) / 10)
    unit, slots = pool.startup_time or pool.poll_interval, pool.max_replicas * pool.concurrency
    if load > slots:
        rounded_load = slots * to_ratio_grid(load / slots, 8)
    else:
        rounded_load = to_load_grid(load) if load > 4 else to_ratio_grid(load, 6 if load > 0.01 else 1)
    nearest = Level(
        rounded_load,
        pool.service_time * to_ratio_grid(service_time / pool.service_time, 3),
        unit * to_ratio_grid(startup_time / unit, 2) if startup_time > unit / 64 else 0.0,
        to_ratio_grid(dispersion, 1),
    )
    if held is None:
        return nearest
    # A move that is within the estimate's own error is not worth a solve either.
    slack = max(min(load / 10, math.sqrt(load) / 5), min(estimates.arrival_rate_error * service_time, load / 4))
    return Level(
        held.load if abs(load - held.load) < slack else nearest.load,
        held.service_time if _near(service_time, held.service_time, 1.2) else nearest.service_time,
        held.startup_time if _near(startup_time, held.startup_time, 1.33) else nearest.startup_time,
        held.dispersion if _near(dispersion, held.dispersion, 1.7) else nearest.dispersion,
    )


def rounded_goal(goal: Goal) -> Goal:
    """With several queues, the pool's goal drifts with their mix."""
    prices, objective = goal.prices, goal.objective
    waiting_job = prices.replica * to_ratio_grid(prices.waiting_job / prices.replica, 4)
    if objective is not None:
        objective = Objective(float(f"{objective.wait:.2g}"), 100 - float(f"{100 - objective.percentile:.2g}"))
    return Goal(replace(prices, waiting_job=waiting_job), objective)


def _near(value: float, held: float, ratio: float) -> bool:
    return held / ratio < value < held * ratio
