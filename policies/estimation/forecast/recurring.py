"""Follows one batch that comes by the clock: when it is next due, how large it is, and how far it can be trusted."""

import math
from statistics import median
from typing import NamedTuple

from policies.estimation.forecast.batches import Batch
from policies.estimation.forecast.clock import (
    DAY,
    HOUR,
    MINUTE,
    WEEK,
    UtcOffset,
    clock_time,
    follows_wall_clock,
    moment_of,
)

SHORTEST_PERIOD = 2 * MINUTE  # batches that come oftener than this are a steady load
SIZE_RATIO = 4  # a batch within this factor of the sizes so far can be the same job's
_LONGEST_BATCH = 15 * MINUTE  # beyond this, the usual rate takes it over
_TAKEN_OVER = 0.25  # of a batch's own rate; a usual rate that has risen to this has cut the batch short
_SIZES_KEPT = 6  # enough to show how sizes vary, and few enough to follow their growth
#: The weight of the latest outcome in the trust. A batch that has always come keeps its trust after one miss (0.7),
#: and loses it with the second (0.49). Two hits win it back from nothing (0.51).
_TRUST_WEIGHT = 0.3
_FIRST_TRUST = 0.75  # of the first batch of a series that is already known to be no chance
_TIME_WEIGHT = 0.3  # of the latest batch in the time, the jitter and the length
_PERIOD_WEIGHT = 0.1  # of its lateness in a period that is no cron's, such as that of a loop which sleeps
#: Replicas wait for a late batch for this many times its jitter, and for at least these seconds.
_LATE_JITTERS, _LEAST_PATIENCE = 3, 30.0
_MOST_PATIENCE = 1 / 8  # of the period, so that a batch can belong to only one of its times
_HOUR_MARGIN = 30  # seconds; a batch that is due just before a full hour belongs to the hour that follows
_HOURS = WEEK // HOUR
#: A series is forgotten once it has not been trusted for this many periods, and for a long weekend more than a week.
_FORGOTTEN_PERIODS, _FORGOTTEN_SECONDS = 3, 11 * DAY


class RecurringBatch(NamedTuple):
    period: float
    #: The next time at which it may come, and the same on its own clock. They differ by more in a skipped hour.
    due: float
    due_by_clock: float
    #: The latest last.
    sizes: tuple[float, ...]
    length: float
    #: The root mean square of its lateness.
    jitter: float
    #: The share of the recent times that it came when it was expected.
    trust: float
    last_trusted: float
    #: A bit for each hour of the week: whether it came, and whether it failed to, when it was last due in that hour.
    came: int = 0
    missed: int = 0
    #: Whether its jobs still came when it was last counted as over, as at the start of office hours.
    goes_on: bool = False

    @property
    def is_trusted(self) -> bool:
        """Whether expecting it has been right more often than expecting nothing would have been."""
        return self.trust > 0.5

    @property
    def patience(self) -> float:
        """How late it can be before its replicas are released."""
        return min(max(_LATE_JITTERS * self.jitter, _LEAST_PATIENCE), _MOST_PATIENCE * self.period)

    @property
    def tolerance(self) -> float:
        """How early or late a batch can be and still count as this one. Beyond `patience`, so that jitter can grow."""
        return 2 * self.patience

    @property
    def usual_size(self) -> float:
        return median(self.sizes)

    def is_within(self, start: float, time: float) -> bool:
        """Whether arrivals that rose at `start` can still be this batch at `time`. It may be longer than before."""
        longest = min(2 * self.length + self.tolerance, _LONGEST_BATCH, self.period / 2)
        return abs(start - self.due) <= self.tolerance and time - start <= longest

    def is_expected(self, utc_offset: UtcOffset) -> bool:
        """Whether it came in the hour of `due` last week, or failing that did not stay away in it yesterday."""
        hour = _hour_of_week(self.due, utc_offset)
        known = hour if (self.came | self.missed) >> hour & 1 else (hour - DAY // HOUR) % _HOURS
        return not self.missed >> known & 1

    def next_expected(self, utc_offset: UtcOffset) -> float | None:
        """The first time within a week and a period at which it is expected, if it goes on as it has."""
        series = self
        while not series.is_expected(utc_offset):
            if series.due > self.due + WEEK:
                return None
            series = advanced(series, max(series.due, _end_of_hour(series.due, utc_offset)), utc_offset)
        return series.due

    def is_forgotten(self) -> bool:
        return self.due - self.last_trusted > _FORGOTTEN_PERIODS * self.period + _FORGOTTEN_SECONDS


def first_of_series(batch: Batch, period: float, jitter: float, utc_offset: UtcOffset) -> RecurringBatch:
    """A series that is due at the time of its first batch, for `with_hit` to begin with."""
    return RecurringBatch(
        period=period,
        due=batch.time,
        due_by_clock=clock_time(batch.time, period, utc_offset),
        sizes=(),
        length=batch.length,
        jitter=jitter,
        trust=_FIRST_TRUST,
        last_trusted=batch.time,
    )


def is_alike(jobs: float, sizes: tuple[float, ...]) -> bool:
    return min(sizes) / SIZE_RATIO <= jobs <= max(sizes) * SIZE_RATIO


def with_hit(old: RecurringBatch, batch: Batch | None, usual_rate: float, utc_offset: UtcOffset) -> RecurringBatch:
    """After it came. Without `batch`, it came within a far larger one, which says nothing of its size and time."""
    bit, trust = 1 << _hour_of_week(old.due, utc_offset), round(old.trust + _TRUST_WEIGHT * (1 - old.trust), 3)
    new = old._replace(trust=trust, came=old.came | bit, missed=old.missed & ~bit)
    if old.is_trusted:
        new = new._replace(last_trusted=round(old.due))
    if batch is None:
        return _moved(new, old.period, utc_offset)
    late = batch.time - old.due
    new = new._replace(
        period=old.period if old.period % MINUTE == 0 else estimated_period(old.period + _PERIOD_WEIGHT * late),
        goes_on=batch.length > MINUTE and usual_rate * batch.length > _TAKEN_OVER * batch.jobs,
        sizes=(*old.sizes, batch.jobs)[-_SIZES_KEPT:],
        length=round(old.length + _TIME_WEIGHT * (batch.length - old.length), 1),
        jitter=round(math.sqrt(old.jitter**2 + _TIME_WEIGHT * (late**2 - old.jitter**2)), 1),
    )
    return _moved(new, new.period + _TIME_WEIGHT * late, utc_offset)


def with_miss(old: RecurringBatch, utc_offset: UtcOffset) -> RecurringBatch:
    """After it failed to come. That costs trust only where it was expected."""
    bit = 1 << _hour_of_week(old.due, utc_offset)
    trust = round(old.trust * (1 - _TRUST_WEIGHT), 3) if old.is_expected(utc_offset) else old.trust
    return _moved(old._replace(trust=trust, came=old.came & ~bit, missed=old.missed | bit), old.period, utc_offset)


def advanced(old: RecurringBatch, time: float, utc_offset: UtcOffset) -> RecurringBatch:
    """Due at its first time after `time`, which may be earlier than before. The times between are not judged."""
    periods = math.floor((time - old.due - HOUR * follows_wall_clock(old.period)) / old.period)  # a clock may change
    new = _moved(old, periods * old.period, utc_offset)
    while new.due <= time:
        new = _moved(new, old.period, utc_offset)
    return new


def estimated_period(seconds: float) -> float:
    """Whole minutes mark a period that is known exactly, so one that is estimated steps over them."""
    period = round(min(max(seconds, SHORTEST_PERIOD), WEEK), 1)
    return period if period % MINUTE else period + 0.1


def _moved(old: RecurringBatch, seconds: float, utc_offset: UtcOffset) -> RecurringBatch:
    by_clock = old.due_by_clock
    if moment_of(by_clock, old.period, utc_offset) != old.due:  # the scaler has been given another time zone
        by_clock = clock_time(old.due, old.period, utc_offset)
    by_clock = round(by_clock + seconds)
    return old._replace(due=moment_of(by_clock, old.period, utc_offset), due_by_clock=by_clock)


def _hour_of_week(time: float, utc_offset: UtcOffset) -> int:
    return int((time + _HOUR_MARGIN + utc_offset(time + _HOUR_MARGIN)) // HOUR) % _HOURS


def _end_of_hour(time: float, utc_offset: UtcOffset) -> float:
    return time + HOUR - 1 - (time + _HOUR_MARGIN + utc_offset(time + _HOUR_MARGIN)) % HOUR
