import numpy as np
import pytest

from policies.estimation.forecast import DAY, HOUR, WEEK
from policies.estimation.forecast.batches import Batch
from policies.estimation.forecast.search import find_series
from tests.support.batches import MONDAY, utc


def first_found(times, length=5):
    """How many batches it takes, and the series."""
    batches = [Batch(round(time), 100, length) for time in times]
    for count in range(1, len(batches) + 1):
        if found := find_series(batches[max(count - 20, 0) : count], utc):
            return count, found[0]
    return None, None


@pytest.mark.parametrize(
    ("period", "offset", "batches"),
    [
        (120, 0, 6),
        (300, 0, 5),
        (900, 0, 4),
        (1800, 0, 3),
        (HOUR, 0, 2),
        (HOUR, 1234, 3),
        (2 * HOUR, 0, 3),
        (6 * HOUR, 0, 2),
        (DAY, 2 * HOUR, 2),
        (DAY, 8123, 3),
        (WEEK, 3 * HOUR, 2),
        (47 * 60, 0, 5),
        (5 * HOUR + 17, 0, 4),
    ],
)
def test_a_series_is_found_within_so_many_batches_and_is_due_a_period_later(period, offset, batches):
    count, series = first_found(MONDAY + offset + period * np.arange(batches))
    assert series.period == pytest.approx(period, abs=1)
    assert series.due == pytest.approx(MONDAY + offset + count * period, abs=2)
    assert series.is_trusted


def test_a_nightly_batch_whose_start_wanders_by_minutes_is_found_in_three_nights_with_that_jitter():
    _, series = first_found(MONDAY + 2 * HOUR + DAY * np.arange(3) + [30, 170, 90])
    assert series.period == DAY
    assert 40 < series.jitter < 140


def test_a_weekend_does_not_hide_a_nightly_batch():
    assert first_found(MONDAY + 8123 + DAY * np.array([3, 4, 7]))[1].period == DAY


def test_a_nightly_batch_is_found_among_others_of_its_size_at_random_times():
    times = [*(MONDAY + 2 * HOUR + DAY * np.arange(4)), *(MONDAY + np.random.default_rng(0).uniform(0, 3 * DAY, 12))]
    series = first_found(sorted(times))[1]
    assert (series.period, series.due % DAY) == (DAY, 2 * HOUR)


@pytest.mark.parametrize(("gap", "step"), [(600, 1), (4 * HOUR, 1), (DAY, 1), (HOUR, 60), (HOUR, 300)])
def test_random_times_hardly_ever_pass_for_a_series_even_on_whole_minutes(gap, step):
    random = np.random.default_rng(1)
    runs = [np.unique((MONDAY + random.exponential(gap, 25).cumsum()) // step * step) for _ in range(60)]
    assert sum(first_found(times)[0] is not None for times in runs) <= (2 if step > 60 else 0)
