"""Joins the parts of the forecast: the arrivals of one poll in, the recurring batches and the profiles out."""

from typing import NamedTuple

from policies.estimation.forecast.batches import Batch, Rise, follow_rise, updated_rate, usual_arrivals
from policies.estimation.forecast.clock import DAY, WEEK, UtcOffset
from policies.estimation.forecast.profile import SLOT, Profile, with_slot
from policies.estimation.forecast.recurring import SIZE_RATIO, RecurringBatch, advanced, is_alike, with_hit, with_miss
from policies.estimation.forecast.search import find_series

#: These bound the saved state. Of the batches that nothing explains, the newest stay, and then the largest for their
#: age, so that a weekly one outlasts the small bursts between.
MOST_SERIES, _NEWEST_BATCHES, _LARGEST_BATCHES = 6, 10, 10
_OLDEST_BATCH = 3 * WEEK + DAY  # a weekly series is found by its fourth batch at the latest
#: Nothing is learnt from arrivals over more than these seconds and this many polls, since their time is unknown.
_LONGEST_GAP, _GAP_POLLS = 120.0, 3


class Slot(NamedTuple):
    """The half-hour under way, and the mean rate of the one before."""

    ends: float
    jobs: float = 0.0
    seconds: float = 0.0
    previous_rate: float | None = None


class Forecast(NamedTuple):
    """All that the forecast remembers between polls."""

    #: Up to when arrivals have been counted.
    time: float
    #: The recent rate without batches.
    usual_rate: float
    rise: Rise | None = None
    slot: Slot | None = None
    unexplained: tuple[Batch, ...] = ()
    recurring: tuple[RecurringBatch, ...] = ()
    daily: Profile = Profile()
    weekly: Profile = Profile()

    @property
    def profile(self) -> Profile:
        """The one that has done better."""
        return self.weekly if self.weekly.trust > self.daily.trust else self.daily


def new_forecast(time: float, arrival_rate: float) -> Forecast:
    return Forecast(time=time, usual_rate=updated_rate(arrival_rate, 0.0, 0.0))


def with_arrivals(old: Forecast, time: float, jobs: float, poll_interval: float, utc_offset: UtcOffset) -> Forecast:
    """After `jobs` arrived between `old.time` and `time`."""
    since, rate, rise, slot, unexplained, recurring, daily, weekly = old
    elapsed = time - since
    if elapsed == 0:
        return old
    if elapsed < 0 or (elapsed > _LONGEST_GAP and elapsed > _GAP_POLLS * poll_interval):
        return _after_gap(old, time, utc_offset)
    rise, batch = follow_rise(rise, rate, time, jobs, elapsed)
    if batch is not None:
        unexplained, recurring = _with_batch(old, batch, utc_offset)
    # A rise that is under way may yet turn out to be the batch.
    settled = since if rise is None else rise.start
    if recurring and any(settled > series.due for series in recurring):
        recurring = _with_misses(recurring, settled, utc_offset)

    usual = usual_arrivals(rate, jobs, elapsed)
    if rise and recurring and any(series.is_trusted and series.is_within(rise.start, time) for series in recurring):
        usual = min(usual, rate * elapsed)  # or the usual rate would take over a long batch before its end
    if slot is None or since >= slot.ends:
        slot, daily, weekly = _next_slot(old, utc_offset)
    slot = tuple.__new__(Slot, (slot.ends, slot.jobs + usual, slot.seconds + elapsed, slot.previous_rate))
    fields = (time, updated_rate(rate, usual, elapsed), rise, slot, unexplained, recurring, daily, weekly)
    return tuple.__new__(Forecast, fields)


def expected_jobs(forecast: Forecast, time: float, utc_offset: UtcOffset) -> float:
    """The most jobs that trusted batches, which will soon be over, can bring in the poll that ends at `time`."""
    rise = forecast.rise
    sizes = [
        max(series.sizes)
        for series in forecast.recurring
        if (series.is_within(time, time) or (rise and series.is_within(rise.start, time)))
        and series.is_trusted
        and not series.goes_on
        and series.is_expected(utc_offset)
    ]
    return max(SIZE_RATIO * max(sizes, default=0.0) - (rise.excess if rise else 0.0), 0.0)


def expected_rise(forecast: Forecast, ahead: float, utc_offset: UtcOffset) -> float:
    """The jobs a second that should be added in the next `ahead` seconds, discounted by the trust. Never negative."""
    if not (profile := forecast.profile).is_trusted:
        return 0.0
    now, then = (profile.rate_at(time + utc_offset(time)) for time in (forecast.time, forecast.time + ahead))
    return 0.0 if now is None or then is None or then < now else profile.trust * (then - now)


def _after_gap(old: Forecast, time: float, utc_offset: UtcOffset) -> Forecast:
    """A batch that was due while nobody looked has neither come nor failed to."""
    return old._replace(
        time=time,
        rise=None,
        slot=None,
        unexplained=tuple(batch for batch in old.unexplained if batch.time < time),
        recurring=tuple(
            advanced(series._replace(last_trusted=round(series.last_trusted + time - old.time)), time, utc_offset)
            for series in old.recurring
        ),
    )


def _with_batch(
    old: Forecast, batch: Batch, utc_offset: UtcOffset
) -> tuple[tuple[Batch, ...], tuple[RecurringBatch, ...]]:
    """An hourly batch can come within a far larger nightly one, so a batch counts for every series that is due."""
    followed, is_explained = [], False
    for series in _with_misses(old.recurring, batch.time, utc_offset):
        if abs(batch.time - series.due) <= series.tolerance and batch.jobs >= min(series.sizes) / SIZE_RATIO:
            is_own = is_alike(batch.jobs, series.sizes)
            series = with_hit(series, batch if is_own else None, old.usual_rate, utc_offset)
            is_explained = is_explained or is_own
        followed.append(series)
    if is_explained:
        return old.unexplained, tuple(followed)
    unexplained = _worth_keeping((*(each for each in old.unexplained if each.time < batch.time), batch))
    if found := find_series(unexplained, utc_offset):
        series, batches = found
        unexplained = tuple(each for each in unexplained if each not in batches)
        followed = [*sorted(followed, key=_worth, reverse=True)[: MOST_SERIES - 1], series]
    return unexplained, tuple(followed)


def _with_misses(
    recurring: tuple[RecurringBatch, ...], time: float, utc_offset: UtcOffset
) -> tuple[RecurringBatch, ...]:
    kept = []
    for series in recurring:
        if time > series.due + series.tolerance:
            series = with_miss(series, utc_offset)
            if time > series.due + series.tolerance:  # a long rise has hidden the times since
                series = advanced(series, time, utc_offset)
        if not series.is_forgotten():
            kept.append(series)
    return tuple(kept)


def _worth(series: RecurringBatch) -> float:
    return series.trust * series.usual_size


def _worth_keeping(batches: tuple[Batch, ...]) -> tuple[Batch, ...]:
    now = batches[-1].time
    older = [batch for batch in batches[:-_NEWEST_BATCHES] if now - batch.time < _OLDEST_BATCH]
    older.sort(key=lambda batch: batch.jobs / (DAY + now - batch.time), reverse=True)
    return (*sorted(older[:_LARGEST_BATCHES]), *batches[-_NEWEST_BATCHES:])


def _next_slot(old: Forecast, utc_offset: UtcOffset) -> tuple[Slot, Profile, Profile]:
    """A slot that was watched for less than half its length is left out."""
    ended, daily, weekly, rate = old.slot, old.daily, old.weekly, None
    if ended is not None and ended.seconds > SLOT / 2:
        middle, rate = ended.ends - SLOT / 2, ended.jobs / ended.seconds
        if ended.previous_rate is not None:
            number = int((middle + utc_offset(middle)) // SLOT)
            daily = with_slot(daily, DAY, number, rate, ended.previous_rate)
            weekly = with_slot(weekly, WEEK, number, rate, ended.previous_rate)
    return Slot(ends=old.time + SLOT - (old.time + utc_offset(old.time)) % SLOT, previous_rate=rate), daily, weekly
