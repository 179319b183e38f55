"""Turns the estimate of the present arrival rate into the steady load that L, N and M are chosen for."""

import math
from typing import NamedTuple

from policies.types import Estimates, Goal

_TINY = 1e-9  # jobs; keeps a divisor above zero


class Rates(NamedTuple):
    """The estimated arrival rate at the last poll, and the part of it that more than one poll has shown."""

    latest: float
    confirmed: float


def confirm_rate(previous: Rates | None, estimates: Estimates) -> Rates:
    """Jobs that arrive together look like a high rate until the next poll brings none, so a rise needs two polls.

    Those jobs are not kept waiting by this: they count towards N, and towards the fleet for the backlog.
    """
    rate = estimates.arrival_rate
    if previous is None:
        return Rates(latest=rate, confirmed=rate)
    goes_on = estimates.saw_arrival or rate >= previous.latest
    return Rates(latest=rate, confirmed=min(rate, previous.latest if goes_on else previous.confirmed))


def forecast(estimates: Estimates, rates: Rates | None, goal: Goal) -> Estimates:
    """The arrivals to expect while a replica starts and serves one job, which is as soon as an order can pay off.

    Where the rate swings, its mean over that time lies between the present level and the long-run mean, and a change
    of level adds to the variance of the count. That variance is taken on average over the present levels.
    """
    rate, dispersion = min(estimates.arrival_rate, rates.confirmed if rates else math.inf), estimates.dispersion
    if (swings := estimates.swings) is not None:
        horizon = estimates.startup_time + estimates.service_time
        changes = horizon / swings.duration
        changed = -math.expm1(-changes)
        expected = swings.mean + (rate - swings.mean) * changed / changes
        # A percentile is decided by the peaks that last, so an objective does not count on a peak to end.
        rate = max(rate, expected) if goal.objective else expected
        variance = (swings.mean * swings.spread * swings.duration) ** 2 * max(2 * (changes - changed) - changed**2, 0.0)
        dispersion += variance / max(rate * horizon, _TINY)
    return estimates._replace(arrival_rate=rate, dispersion=dispersion)
