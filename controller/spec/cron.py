"""Reads a schedule as a CronJob does, and gives the times at which it fires."""

import itertools
import math
from collections.abc import Iterator
from datetime import UTC, datetime

from cronsim import CronSim, CronSimError

from controller.spec.duration import parse_duration

_MACROS = {
    "@yearly": "0 0 1 1 *",
    "@annually": "0 0 1 1 *",
    "@monthly": "0 0 1 * *",
    "@weekly": "0 0 * * 0",
    "@daily": "0 0 * * *",
    "@midnight": "0 0 * * *",
    "@hourly": "0 * * * *",
}
_EVERY = "@every "
FORM = 'write minute, hour, day of month, month and day of week, such as "0 2 * * 0", or a macro such as @daily'
NO_TIME_ZONE = "cannot hold a time zone: remove TZ= or CRON_TZ=, and set timeZone"


def check_schedule(schedule: str) -> str:
    """Raises ValueError, with the fix, unless the schedule ever fires."""
    if "TZ=" in schedule:
        raise ValueError(NO_TIME_ZONE)
    try:
        first = next(times_after(schedule, datetime(2000, 1, 1, tzinfo=UTC)), None)
    except CronSimError as error:
        problem = str(error).lower()
        is_weekday_range = "day-of-week" in problem and "-" in schedule.split()[-1]
        fix = "a range runs from sun (0) up to sat (6), so write a weekend as sat,sun" if is_weekday_range else FORM
        raise ValueError(f"{problem}: {fix}") from None
    if first is None:
        raise ValueError(f"never occurs: {FORM}")
    return schedule


def times_after(schedule: str, moment: datetime) -> Iterator[float]:
    """In seconds since the epoch, by the clock of the moment's time zone. `@every` counts from the epoch."""
    schedule = " ".join(schedule.split())
    if schedule.startswith(_EVERY):
        interval = max(1, math.floor(parse_duration(schedule.removeprefix(_EVERY))))  # whole seconds, as a CronJob's
        return itertools.count((moment.timestamp() // interval + 1) * interval, interval)
    expression = _MACROS.get(schedule, schedule).replace("?", "*")
    if len(expression.split()) != 5:
        raise ValueError(f"needs five fields: {FORM}")
    return (time.timestamp() for time in CronSim(expression, moment))
