"""Rounds the estimates, so that a steady load keeps asking for the same problem and the cached solution serves it."""

import math
from dataclasses import replace
from typing import NamedTuple

from policies.rounding import to_load_grid, to_ratio_grid
from policies.shifted_n.cluster_model import ShiftedNParameters
from policies.types import Estimates, Goal, Objective, Pool

# Limits far beyond any real workload, so that no reading, however absurd, can overflow or stall a solve.
_MIN_SECONDS, _MAX_SECONDS = 1e-6, 1e8
_MIN_LOAD, _MAX_UTILISATION, _MAX_DISPERSION = 1e-9, 1000.0, 1024.0
# Grid points for each doubling, chosen by trial: the more the cost depends on a value, the finer its grid.
_OVERLOAD_STEPS, _LOAD_STEPS, _PRICE_STEPS, _SERVICE_STEPS, _STARTUP_STEPS = 8, 6, 4, 3, 2
_LARGE_LOAD = 4.0  # busy slots; here the square-root grid becomes as fine as the geometric one, and takes over
_IDLE_LOAD = 0.01  # busy slots; a smaller load hardly moves the thresholds, so one point for each doubling will do
_NEGLIGIBLE_STARTUP = 1 / 64  # of the declared time; a shorter start-up counts as none, which ends its grid
# Hysteresis: a value is kept until it is about 0.8 of a step out. The steps are factors of 1.26, 1.41 and 2.
_SERVICE_BAND, _STARTUP_BAND, _DISPERSION_BAND = 1.2, 1.33, 1.7
_LOAD_BAND, _LOAD_BAND_DEVIATIONS = 0.1, 0.2  # the same for the load: a share of it, and Poisson standard deviations
_MAX_ERROR_BAND = 0.25  # of the load; a greater move is followed however uncertain the estimate is
#: Under an objective the load is raised by up to half a step: a share of it, and Poisson standard deviations. A plan
#: that only just meets its objective loses more when the load is rounded down than it gains when it is rounded up.
_MARGIN, _MARGIN_DEVIATIONS = 0.025, 0.1


class OperatingPoint(NamedTuple):
    """The measured values that L, N and M depend on."""

    load: float
    service_time: float
    startup_time: float
    dispersion: float

    def parameters(self, pool: Pool, goal: Goal, capacity: int | None) -> ShiftedNParameters:
        pool = replace(pool, service_time=self.service_time, startup_time=self.startup_time)
        return ShiftedNParameters(pool=pool, load=self.load, dispersion=self.dispersion, goal=goal, capacity=capacity)


def exact_point(estimates: Estimates, pool: Pool) -> OperatingPoint:
    service_time = min(max(estimates.service_time, _MIN_SECONDS), _MAX_SECONDS)
    max_load = _MAX_UTILISATION * pool.max_replicas * pool.concurrency
    return OperatingPoint(
        load=min(max(estimates.arrival_rate * service_time, _MIN_LOAD), max_load),
        service_time=service_time,
        startup_time=min(estimates.startup_time, _MAX_SECONDS),
        dispersion=min(max(estimates.dispersion, 1.0), _MAX_DISPERSION),
    )


def rounded_point(estimates: Estimates, pool: Pool, goal: Goal, previous: OperatingPoint | None) -> OperatingPoint:
    """Each value on its grid, where the declared times lie too. A previous value stays while it is near enough."""
    exact = exact_point(estimates, pool)
    load, unit = exact.load, pool.startup_time or pool.poll_interval
    if goal.objective is not None:
        load += min(_MARGIN * load, _MARGIN_DEVIATIONS * math.sqrt(load))
    rounded_load = _rounded_load(load, pool.max_replicas * pool.concurrency)
    service = pool.service_time * to_ratio_grid(exact.service_time / pool.service_time, _SERVICE_STEPS)
    startup = exact.startup_time / unit
    startup = unit * to_ratio_grid(startup, _STARTUP_STEPS) if startup > _NEGLIGIBLE_STARTUP else 0.0
    dispersion = to_ratio_grid(exact.dispersion, 1)
    if previous is not None:
        # A move that is within the estimate's own error is not worth a solve either.
        error = min(estimates.arrival_rate_error * exact.service_time, _MAX_ERROR_BAND * load)
        if abs(load - previous.load) < max(min(_LOAD_BAND * load, _LOAD_BAND_DEVIATIONS * math.sqrt(load)), error):
            rounded_load = previous.load
        service = _if_near(previous.service_time, exact.service_time, _SERVICE_BAND) or service
        startup = _if_near(previous.startup_time, exact.startup_time, _STARTUP_BAND) or startup
        dispersion = _if_near(previous.dispersion, exact.dispersion, _DISPERSION_BAND) or dispersion
    return OperatingPoint(load=rounded_load, service_time=service, startup_time=startup, dispersion=dispersion)


def rounded_goal(goal: Goal) -> Goal:
    """With several queues, the pool's goal drifts with their mix. An objective keeps two significant digits."""
    prices, objective = goal.prices, goal.objective
    waiting_job = prices.replica * to_ratio_grid(prices.waiting_job / prices.replica, _PRICE_STEPS)
    if objective is not None:
        objective = Objective(float(f"{objective.wait:.2g}"), 100 - float(f"{100 - objective.percentile:.2g}"))
    return Goal(replace(prices, waiting_job=waiting_job), objective)


def _rounded_load(load: float, slots: int) -> float:
    if load > slots:
        return slots * to_ratio_grid(load / slots, _OVERLOAD_STEPS)
    return to_load_grid(load) if load > _LARGE_LOAD else to_ratio_grid(load, _LOAD_STEPS if load > _IDLE_LOAD else 1)


def _if_near(previous: float, value: float, ratio: float) -> float | None:
    return previous if previous / ratio < value < previous * ratio else None
