"""Checks a forecast that comes from outside, so that no later poll can fail on it."""

from policies.estimation.forecast.clock import DAY, MINUTE, WEEK
from policies.estimation.forecast.forecast import MOST_SERIES, Forecast
from policies.estimation.forecast.profile import is_well_formed

_LARGEST = 1e30  # far beyond any count or time, and small enough to square


def check_forecast(forecast: Forecast) -> Forecast:
    """Raises ValueError for values that `with_arrivals` never makes."""
    rise, slot, profiles = forecast.rise, forecast.slot, {DAY: forecast.daily, WEEK: forecast.weekly}
    times = [batch.time for batch in forecast.unexplained]
    positive = [forecast.usual_rate, *(batch.jobs for batch in forecast.unexplained)]
    amounts = [*(batch.length for batch in forecast.unexplained), *(profile.error for profile in profiles.values())]
    shares = [profile.trust for profile in profiles.values()]
    if rise is not None:
        positive += [rise.rate, rise.excess, rise.peak_time - rise.start]
        amounts += [rise.job_seconds, rise.shortfall]
    if slot is not None:
        amounts += [slot.jobs, slot.seconds, slot.previous_rate or 0.0]
    for series in forecast.recurring:
        positive += [len(series.sizes), *series.sizes, series.period - MINUTE, 2 * WEEK - series.period]
        positive += [DAY - abs(series.due - series.due_by_clock), 4 * WEEK - abs(series.due - forecast.time)]
        amounts += [series.length, series.jitter]
        shares.append(series.trust)
    if not (
        len(forecast.recurring) <= MOST_SERIES
        and times == sorted(set(times))
        and all(0 < value < _LARGEST for value in positive)
        and all(0 <= value < _LARGEST for value in amounts)
        and all(0 <= value <= 1 for value in shares)
        and all(abs(time) < _LARGEST for time in (forecast.time, *times))
        and all(is_well_formed(profile, period) for period, profile in profiles.items())
    ):
        raise ValueError("the forecast holds impossible values")
    return forecast
