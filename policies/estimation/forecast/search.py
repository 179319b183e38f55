"""Looks among the batches that nothing explains for a series that comes by the clock and ends with the newest.

Each period is scored by a Bayes factor against batches at random times, as dense as those seen. A series must beat
odds that grow with the number of batches, so that chance gets no better at it however long a queue is watched.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from statistics import stdev
from typing import NamedTuple

from policies.estimation.forecast.batches import Batch
from policies.estimation.forecast.clock import DAY, HOUR, MINUTE, WEEK, UtcOffset, clock_time, moment_of
from policies.estimation.forecast.recurring import (
    SHORTEST_PERIOD,
    RecurringBatch,
    estimated_period,
    first_of_series,
    is_alike,
    with_hit,
    with_miss,
)

#: The periods that people write for cron, with the prior probability of each. The rest goes to all other periods.
_CRON_PERIODS = {
    **{minutes * MINUTE: 0.06 for minutes in (5, 10, 15, 30)},
    **{minutes * MINUTE: 0.015 for minutes in (2, 3, 20)},
    **{hours * HOUR: 0.015 for hours in (2, 3, 4, 6, 8, 12)},
    HOUR: 0.2,
    DAY: 0.2,
    WEEK: 0.04,
}
#: The other periods' prior is even over the logarithm of the period. This is its density.
_OTHER_PERIODS = (1 - sum(_CRON_PERIODS.values())) / math.log(WEEK / SHORTEST_PERIOD)
_GAPS_TRIED = 6  # another period is looked for in the gaps to this many of the latest batches
#: The prior probability that a cron job starts on a multiple of each of these times, or of a shorter period.
_ROUND_STARTS = {DAY: 0.3, HOUR: 0.3, 5 * MINUTE: 0.2}
#: Seconds. Cron starts jobs on whole minutes, so two batches can be no more of a coincidence than to share one.
_RESOLUTION = 60.0
#: Where this many more batches outside a series lie whole steps apart than chance explains, it works in those steps.
_STEPS, _BATCHES_ON_STEPS = (10 * MINUTE, 5 * MINUTE), 3
#: A batch is looked for within this share of the period, and these seconds, of where the period puts it.
_MOST_LATE_SHARE, _MOST_LATE = 1 / 8, 20 * MINUTE
_MISS_CHANCE, _MOST_MISSES = 0.25, 2  # of a job that does come by the clock; two in a row are a weekend
#: The Bayes factor must exceed this number times the count of batches to this power. The reciprocals add up to 1.6%,
#: which bounds the chance that random batches ever pass. Two batches on the hour give 446, against 283.
_ODDS, _ODDS_GROWTH = 100.0, 1.5


class _ScoredPeriod(NamedTuple):
    log_factor: float
    period: float
    #: The newest first, each with the number of periods that it lies back.
    batches: tuple[tuple[int, Batch], ...]
    #: How late each was.
    errors: tuple[float, ...]


def find_series(batches: Sequence[Batch], utc_offset: UtcOffset) -> tuple[RecurringBatch, set[Batch]] | None:
    """The series and its batches. `batches` are in the order of time."""
    newest = batches[-1]
    alike = [batch for batch in batches if is_alike(batch.jobs, (newest.jobs,))]
    gaps = [newest.time - batch.time for batch in alike[-1 - _GAPS_TRIED : -1]]
    periods = [*_CRON_PERIODS, *(estimated_period(gap) for gap in gaps if SHORTEST_PERIOD <= gap <= WEEK)]
    best = max((series for period in periods for series in _series_of(alike, period, utc_offset)), default=None)
    if best is None or best.log_factor < math.log(_ODDS) + _ODDS_GROWTH * math.log(len(alike)):
        return None
    return _followed(best, utc_offset), {batch for _, batch in best.batches}


def _series_of(batches: Sequence[Batch], period: float, utc_offset: UtcOffset) -> Iterator[_ScoredPeriod]:
    """Walks back from the newest batch, and scores the series so far at each batch that the period explains.

    A batch's time is known no better than its length, which discounts counts that were spread evenly over fixed steps.
    """
    times, newest, is_cron = [batch.time for batch in batches], batches[-1], period in _CRON_PERIODS
    by_clock, most_late = clock_time(newest.time, period, utc_offset), min(_MOST_LATE_SHARE * period, _MOST_LATE)
    wall_time, found, errors, back = newest.time + utc_offset(newest.time), [(0, newest)], [0.0], 1
    while back - found[-1][0] <= _MOST_MISSES + 1 and by_clock - back * period > times[0] - DAY:
        due = moment_of(by_clock - back * period, period, utc_offset)
        after = bisect_left(times, due)
        index = min(max(after - 1, 0), min(after, len(times) - 1), key=lambda index: abs(times[index] - due))
        if abs(times[index] - due) <= most_late:
            found.append((back, batches[index]))
            errors.append(times[index] - due)
            if not is_cron:
                period = estimated_period((newest.time - times[index]) / back)
            density = (len(times) - 1 - index) / (newest.time - times[index])
            lengths = sum(batch.length for _, batch in found) / len(found)
            window = max(_resolution(times, period), 2 * (max(errors) - min(errors)), lengths)
            prior = _OTHER_PERIODS * window / period
            if is_cron:
                prior = _CRON_PERIODS[int(period)] * _start_factor(wall_time, period, window)
            hits, chance = len(found) - 1, min(density * window, 1.0)
            log_factor = math.log(prior) - hits * math.log(chance) + (back - hits) * math.log(_MISS_CHANCE)
            yield _ScoredPeriod(log_factor, period, tuple(found), tuple(errors))
        back += 1


def _resolution(times: Sequence[float], period: float) -> float:
    def is_whole(seconds: float, step: float) -> bool:
        return (seconds + _RESOLUTION / 2) % step < _RESOLUTION

    outside = [times[-1] - time for time in times if not is_whole(times[-1] - time, period)]
    for step in _STEPS:
        by_chance = len(outside) * _RESOLUTION / step
        if sum(is_whole(gap, step) for gap in outside) >= _BATCHES_ON_STEPS + by_chance:
            return step
    return min(_RESOLUTION, _MOST_LATE_SHARE * period)  # or a short period could never stand out


def _start_factor(wall_time: float, period: float, window: float) -> float:
    """How much likelier this start is for a cron job than by chance. A poll can put it a little before the minute."""
    factor = 1 - sum(_ROUND_STARTS.values())
    for longest, chance in _ROUND_STARTS.items():
        step = min(longest, period)
        if (wall_time + window / 4) % step < window:
            factor += chance * max(step / window, 1.0)
    return factor


def _followed(series: _ScoredPeriod, utc_offset: UtcOffset) -> RecurringBatch:
    """As if it had been followed from its first batch on. A long one is taken to go on, until it is seen to end."""
    by_periods_back, (first, oldest) = dict(series.batches), series.batches[-1]
    followed = first_of_series(oldest, series.period, round(stdev(series.errors), 1), utc_offset)
    for back in range(first, -1, -1):
        batch = by_periods_back.get(back)
        followed = with_hit(followed, batch, math.inf, utc_offset) if batch else with_miss(followed, utc_offset)
    return followed
