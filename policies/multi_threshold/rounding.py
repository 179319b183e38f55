"""Rounds a scaler's estimates to a problem that others share and that stays the same from poll to poll.

Values lie on geometric grids. They are rounded again only once one of them is a whole step from where it was.
"""

import math

from policies.multi_threshold.solver.optimiser import LadderProblem
from policies.multi_threshold.solver.parameters import LadderParameters
from policies.types import Estimates, Pool, Prices, Swings

# The ratios between grid points, chosen by trial: the more a ladder depends on a value, the finer its grid.
PRICE_STEP = 10**0.125  # eight to a decade, so that prices of 0.1, 1 and 10 are exact
_STARTUP_STEP, _SPREAD_STEP, _COARSE_STEP, _DURATION_STEP = 1.25, 1.25, 1.6, 2.0
_MEAN_STEP, _WIDE_SPREAD = 0.6, 0.5  # standard deviations of the swings between two means, counted up to this spread
_LOAD_STEP = 0.08  # in the square root of the load, which makes it a sixth of a Poisson standard deviation
#: A level that is soon over is neither well known nor of much weight. Under swings the step is this many times as wide:
_LONG_LEVEL, _SHORT_LEVEL, _BRIEF_LEVEL = 2, 4, 8
_LONG_DURATION, _SHORT_DURATION = 8, 2  # service times; levels that last longer than these are long, and short
_LARGE_ROOT = 20  # the step widens each time the root passes this, so it stays near 1% of a large load
_LOAD_BAND = 0.7  # of a step; more than half, so that a load on the edge between two points stays with one
#: Below the first step the grid is geometric, and the band narrows to this in the root: a sparse queue of short jobs
#: has hardly any load, and yet its rate decides whether a replica stays warm.
_SMALL_LOAD_STEP, _SMALL_BAND = 4.0, 0.02
_MAX_UTILISATION = 1.5  # any greater overload calls for the largest fleet just the same
_MIN, _MAX, _MAX_PRICE = 1e-4, 1e7, 1e5  # what the solver's single precision can bear; less than the first counts as 0
_IDLE_LOAD = 2.5e-5  # busy slots; stands for no load, since the solver needs some arrivals
_MIN_SPREAD = 0.03  # of the mean; smaller swings are lost in the rounding of the load


def relative_price(prices: Prices) -> float:
    """A waiting job's price in replicas. One that is off costs its standby price, so only the rest can be saved."""
    return prices.waiting_job / (prices.replica - prices.standby)


def exact_parameters(pool: Pool, estimates: Estimates, prices: Prices, waiting_price: float) -> LadderParameters:
    """`waiting_price` is in replicas."""
    unit = estimates.service_time
    return LadderParameters.__new__(  # at every poll; calling the class would first copy the keywords into a dictionary
        LadderParameters,
        min_replicas=pool.min_replicas,
        max_replicas=pool.max_replicas,
        concurrency=pool.concurrency,
        startup=estimates.startup_time / unit,
        poll=pool.poll_interval / unit,
        waiting_price=waiting_price,
        switching_price=(prices.start + prices.stop) / ((prices.replica - prices.standby) * unit),
        dispersion=estimates.dispersion,
    )


def problem_for(exact: LadderParameters, estimates: Estimates, previous: LadderProblem | None) -> LadderProblem:
    """`previous` itself for as long as it is near enough."""
    unit = estimates.service_time
    parameters = rounded_parameters(exact, previous and previous.parameters)
    swings = _rounded_swings(estimates.swings, unit, parameters, previous and previous.swings)
    load = estimates.arrival_rate * unit
    if load > parameters.max_replicas:
        load = min(load, _MAX_UTILISATION * parameters.capacity)
    root = math.sqrt(load)
    step = _LOAD_STEP * (1 + root // _LARGE_ROOT)
    if swings is not None:
        lasts = swings.duration
        step *= _LONG_LEVEL if lasts > _LONG_DURATION else _SHORT_LEVEL if lasts > _SHORT_DURATION else _BRIEF_LEVEL
    band = _LOAD_BAND * (step if root > step else min(step, 2 * root + _SMALL_BAND))
    if previous is None or abs(root - math.sqrt(previous.load)) >= band:
        load = (round(root / step) * step) ** 2 if root > step else _rounded(load, _SMALL_LOAD_STEP) or _IDLE_LOAD
    elif parameters is previous.parameters and swings is previous.swings:
        return previous
    else:
        load = previous.load
    return LadderProblem(parameters=parameters, load=load, swings=swings)


def rounded_parameters(exact: LadderParameters, old: LadderParameters | None) -> LadderParameters:
    if (
        old is not None
        and old.pool == exact.pool
        and old.startup / _STARTUP_STEP <= exact.startup <= old.startup * _STARTUP_STEP
        and old.poll / _COARSE_STEP <= exact.poll <= old.poll * _COARSE_STEP
        and old.waiting_price / PRICE_STEP <= exact.waiting_price <= old.waiting_price * PRICE_STEP
        and old.switching_price / _COARSE_STEP <= exact.switching_price <= old.switching_price * _COARSE_STEP
        and old.dispersion / _COARSE_STEP <= exact.dispersion <= old.dispersion * _COARSE_STEP
    ):
        return old
    return exact._replace(
        startup=_rounded(exact.startup, _STARTUP_STEP),
        poll=_rounded(max(exact.poll, _MIN), _COARSE_STEP),
        waiting_price=_rounded(max(exact.waiting_price, _MIN), PRICE_STEP, _MAX_PRICE),
        switching_price=_rounded(exact.switching_price, _COARSE_STEP),
        dispersion=_rounded(exact.dispersion, _COARSE_STEP),
    )


def coarsely_rounded(value: float, old: float | None = None) -> float:
    """For values that matter only to within a factor: `old` while it is near enough."""
    if old is not None and old / _COARSE_STEP <= value <= old * _COARSE_STEP:
        return old
    return _rounded(max(value, _MIN), _COARSE_STEP)


def _rounded_swings(
    swings: Swings | None, unit: float, parameters: LadderParameters, old: Swings | None
) -> Swings | None:
    if swings is None or swings.spread < _MIN_SPREAD or swings.mean * unit < _MIN:
        return None
    mean, spread, duration = min(swings.mean * unit, parameters.capacity), swings.spread, swings.duration / unit
    if old is not None:
        step = _mean_step(old.spread)
        if (
            old.mean / step < mean < old.mean * step
            and old.spread / _SPREAD_STEP < spread < old.spread * _SPREAD_STEP
            and old.duration / _DURATION_STEP < duration < old.duration * _DURATION_STEP
        ):
            return old
    spread, duration = _rounded(spread, _SPREAD_STEP), _rounded(max(duration, _MIN), _DURATION_STEP)
    return Swings(mean=_rounded(mean, _mean_step(spread), math.inf), spread=spread, duration=duration)


def _mean_step(spread: float) -> float:
    return 1 + _MEAN_STEP * (spread if spread < _WIDE_SPREAD else _WIDE_SPREAD)


def _rounded(value: float, step: float, most: float = _MAX) -> float:
    return 0.0 if value < _MIN else float(step ** round(math.log(min(value, most), step)))
