"""Rounds a scaler's estimates to a problem that others share and that stays the same from poll to poll.

Values lie on geometric lattices. They are rounded again only once one of them is a whole step from where it was.
"""

import math

from policies.multi_threshold.solver.parameters import Setting
from policies.multi_threshold.solver.problem import LadderProblem
from policies.types import Estimates, Pool, Prices, Swings

PRICE_STEP = 10**0.125
_TIME_STEP = 1.25
_ROUGH_STEP = 1.6
_SPREAD_STEP = 1.25
_DURATION_STEP = 2.0
#: Of the square root of the load, in which the noise of a queue is the same at every size.
_LOAD_STEP = 0.08
_LEAST, _MOST = 1e-4, 1e7
_LEAST_SPREAD = 0.03


def relative_price(prices: Prices) -> float:
    """A waiting job's price in replicas. One that is off costs its standby price, so only the rest can be saved."""
    return prices.waiting_job / (prices.replica - prices.standby)


def exact_setting(pool: Pool, estimates: Estimates, prices: Prices, waiting_price: float) -> Setting:
    """`waiting_price` is in replicas."""
    unit = estimates.service_time
    return Setting(
        pool.min_replicas,
        pool.max_replicas,
        pool.concurrency,
        estimates.startup_time / unit,
        pool.poll_interval / unit,
        waiting_price,
        (prices.start + prices.stop) / ((prices.replica - prices.standby) * unit),
        estimates.dispersion,
    )


def problem_for(exact: Setting, estimates: Estimates, previous: LadderProblem | None) -> LadderProblem:
    """`previous` itself for as long as it is near enough."""
    unit = estimates.service_time
    setting = rounded_setting(exact, previous and previous.setting)
    swings = _swings(estimates.swings, unit, setting, previous and previous.swings)
    step = _LOAD_STEP
    if swings is not None:  # a level that is soon over is neither well known nor of much weight
        step *= 2 if swings.duration > 8 else 4 if swings.duration > 2 else 8
        if swings.duration < setting.startup:
            step *= 2
    load = estimates.arrival_rate * unit
    if load > setting.max_replicas:
        load = min(load, 1.5 * setting.capacity)
    root = math.sqrt(load)
    step *= 1 + root // 20  # no finer than about 1% of a large load
    slack = step if step < 2 * root + 0.02 else 2 * root + 0.02
    if previous is not None and abs(root - math.sqrt(previous.load)) < 0.7 * slack:
        if setting is previous.setting and swings is previous.swings:
            return previous
        return LadderProblem(setting, previous.load, swings)
    load = (round(root / step) * step) ** 2 if root > step else _rounded(load, 4.0) or _LEAST / 4
    return LadderProblem(setting, load, swings)


def rounded_setting(exact: Setting, old: Setting | None) -> Setting:
    low, high, concurrency, startup, poll, waiting_price, switching_price, dispersion = exact
    if (
        old is not None
        and old[:3] == (low, high, concurrency)
        and startup <= old.startup * _TIME_STEP <= startup * _TIME_STEP**2
        and poll <= old.poll * _ROUGH_STEP <= poll * _ROUGH_STEP**2
        and waiting_price <= old.waiting_price * PRICE_STEP <= waiting_price * PRICE_STEP**2
        and switching_price <= old.switching_price * _ROUGH_STEP <= switching_price * _ROUGH_STEP**2
        and dispersion <= old.dispersion * _ROUGH_STEP <= dispersion * _ROUGH_STEP**2
    ):
        return old
    return Setting(
        low,
        high,
        concurrency,
        _rounded(startup, _TIME_STEP),
        _rounded(max(poll, _LEAST), _ROUGH_STEP),
        _rounded(min(max(waiting_price, _LEAST), 1e5), PRICE_STEP),
        _rounded(switching_price, _ROUGH_STEP),
        _rounded(dispersion, _ROUGH_STEP),
    )


def _swings(swings: Swings | None, unit: float, setting: Setting, old: Swings | None) -> Swings | None:
    if swings is None or swings.spread < _LEAST_SPREAD or swings.mean * unit < _LEAST:
        return None
    mean, spread, duration = swings.mean * unit, swings.spread, swings.duration / unit
    if mean > setting.capacity:
        mean = setting.capacity
    if old is not None:
        step = _mean_step(old.spread)
        if (
            mean < old.mean * step < mean * step * step
            and spread < old.spread * _SPREAD_STEP < spread * _SPREAD_STEP**2
            and duration < old.duration * _DURATION_STEP < duration * _DURATION_STEP**2
        ):
            return old
    spread = _rounded(spread, _SPREAD_STEP)
    return Swings(_rounded(mean, _mean_step(spread), math.inf), spread, _rounded(max(duration, _LEAST), _DURATION_STEP))


def _mean_step(spread: float) -> float:
    return 1.3 if spread > 0.5 else 1 + 0.6 * spread


def _rounded(value: float, step: float, most: float = _MOST) -> float:
    return 0.0 if value < _LEAST else float(step ** round(math.log(min(value, most), step)))


def rough(value: float, old: float = 0.0) -> float:
    """For values that matter only to within a factor: `old` while it is near enough."""
    return old if value <= old * _ROUGH_STEP <= value * _ROUGH_STEP**2 else _rounded(max(value, _LEAST), _ROUGH_STEP)
