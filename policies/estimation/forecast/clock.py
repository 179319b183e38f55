"""Converts between seconds since the epoch and the time on a wall clock, which is counted from the same date."""

from collections.abc import Callable

MINUTE, HOUR, DAY, WEEK = 60, 3600, 86_400, 604_800

#: The seconds by which a time zone's clock is ahead of UTC at a moment.
UtcOffset = Callable[[float], float]


def follows_wall_clock(period: float) -> bool:
    """A job that runs every hour or oftener goes on through a clock change. One with hours of its own moves."""
    return period > HOUR and period % HOUR == 0


def clock_time(time: float, period: float, utc_offset: UtcOffset) -> float:
    """`time` on the clock that a job with this period runs by."""
    return time + utc_offset(time) if follows_wall_clock(period) else time


def moment_of(shown: float, period: float, utc_offset: UtcOffset) -> float:
    """When that clock shows `shown`. As for cron: the first time in a repeated hour, and the end of a skipped one."""
    if not follows_wall_clock(period):
        return shown
    before, after = shown - utc_offset(shown - DAY), shown - utc_offset(shown + DAY)
    return next((time for time in (before, after) if time + utc_offset(time) == shown), before - shown % HOUR)
