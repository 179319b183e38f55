"""Forecasts the load that recurs, from a scaler's own arrivals. Start with `with_arrivals` in `forecast`.

`batches` picks sharp batches out of the arrivals, `search` finds those that come by the clock, and `recurring` follows
each of these from then on. `profile` has the shape of the other arrivals over a day and a week. Every record is of
bounded size and is saved, so its numbers are rounded.
"""

from policies.estimation.forecast.batches import Rise
from policies.estimation.forecast.check import check_forecast
from policies.estimation.forecast.clock import DAY, HOUR, WEEK, UtcOffset
from policies.estimation.forecast.forecast import Forecast, expected_jobs, expected_rise, new_forecast, with_arrivals
from policies.estimation.forecast.profile import Profile
from policies.estimation.forecast.recurring import SIZE_RATIO, RecurringBatch

__all__ = [
    "DAY",
    "HOUR",
    "SIZE_RATIO",
    "WEEK",
    "Forecast",
    "Profile",
    "RecurringBatch",
    "Rise",
    "UtcOffset",
    "check_forecast",
    "expected_jobs",
    "expected_rise",
    "new_forecast",
    "with_arrivals",
]
