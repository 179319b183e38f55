import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from policies.estimation.forecast import DAY, HOUR, WEEK, check_forecast, expected_jobs, with_arrivals
from tests.support.batches import MONDAY, arrivals_of, forecasts, learnt, utc

HOURS = MONDAY + HOUR * np.arange(1, 9)
HOURLY = learnt(arrivals_of(HOURS, MONDAY, HOURS[-1] + 1800), MONDAY, HOURS[-1] + 1800)


def expected_times(arrivals, end, step=60):
    return {
        round(series.due / 300) * 300
        for forecast in forecasts(arrivals, MONDAY, end, step)
        for series in forecast.recurring
        if forecast.time < series.due <= forecast.time + step and series.is_trusted and series.is_expected(utc)
    }


def test_an_hourly_batch_in_office_hours_is_expected_at_just_those_times_by_its_third_week():
    times = [MONDAY + day * DAY + hour * HOUR for day in range(21) if day % 7 < 5 for hour in range(9, 18)]
    expected = expected_times(arrivals_of(times, MONDAY, MONDAY + 3 * WEEK), MONDAY + 3 * WEEK)
    assert {time for time in expected if time > MONDAY + 2 * WEEK} == set(times[-45:])


def test_a_weekly_batch_is_remembered_through_a_week_of_small_bursts():
    end, random = MONDAY + 3 * WEEK, np.random.default_rng(0)
    weekly = arrivals_of(MONDAY + 3 * HOUR + WEEK * np.arange(3), MONDAY, end, size=2000)
    bursts = arrivals_of(random.uniform(MONDAY, end, 500), MONDAY, end, size=20)
    assert expected_times(np.concatenate([weekly, bursts]), end) == {MONDAY + 2 * WEEK + 3 * HOUR}


def test_a_nightly_batch_on_top_of_an_hourly_one_is_a_series_of_its_own():
    end = MONDAY + 3 * DAY
    hourly = arrivals_of(np.arange(MONDAY + HOUR, end, HOUR), MONDAY, end, size=100)
    nightly = arrivals_of(MONDAY + 5 * HOUR + DAY * np.arange(3), MONDAY, end, size=5000)
    series = {each.period: each for each in learnt(np.concatenate([hourly, nightly]), MONDAY, end).recurring}
    assert max(series[HOUR].sizes) < 200 < 2500 < min(series[DAY].sizes)
    assert series[HOUR].trust > 0.99


def test_a_loop_that_sleeps_is_followed_as_it_drifts():
    times = MONDAY + (2000 + np.random.default_rng(0).normal(0, 5, 60)).cumsum()
    (series,) = learnt(arrivals_of(times, MONDAY, times[-1] + 600), MONDAY, times[-1] + 600, step=5).recurring
    assert series.due == pytest.approx(times[-1] + 2000, abs=20)
    assert series.trust > 0.99


@pytest.mark.parametrize(("length", "goes_on"), [(600, False), (2 * HOUR, True)])
def test_a_long_batch_is_measured_whole_and_told_from_a_new_level(length, goes_on):
    times, end = MONDAY + 9 * HOUR + DAY * np.arange(8), MONDAY + 8 * DAY
    (series,) = learnt(arrivals_of(times, MONDAY, end, size=length, length=length), MONDAY, end).recurring
    assert series.goes_on == goes_on
    assert series.length > 450
    assert bool(expected_jobs(HOURLY._replace(recurring=(series,)), series.due, utc)) != goes_on


@pytest.mark.parametrize("gap", [5 * HOUR, 400 * DAY, -3 * HOUR])
def test_batches_that_were_due_during_an_outage_or_a_step_of_the_clock_are_not_missed(gap):
    after = with_arrivals(HOURLY, HOURLY.time + gap, 5000, 15, utc)
    (old,), (new,) = HOURLY.recurring, with_arrivals(after, after.time + 15, 0, 15, utc).recurring
    assert (new.due, new.trust, new.sizes, after.rise) == (old.due + gap, old.trust, old.sizes, None)


def test_a_series_that_has_stopped_is_forgotten_after_a_week_and_a_half():
    arrivals = arrivals_of(HOURS, MONDAY, MONDAY + DAY)
    assert learnt(arrivals, MONDAY, MONDAY + 11 * DAY, step=60).recurring
    assert not learnt(arrivals, MONDAY, MONDAY + 12 * DAY, step=60).recurring


def test_a_new_time_zone_leaves_a_nightly_batch_where_it_is():
    times, end = MONDAY + 2 * HOUR + DAY * np.arange(3), MONDAY + 3 * DAY
    forecast = learnt(arrivals_of(times, MONDAY, end), MONDAY, end, step=60)
    (series,) = with_arrivals(forecast, end + 2 * DAY, 0, 60, lambda _: -5 * HOUR).recurring
    assert series.due == pytest.approx(MONDAY + 5 * DAY + 2 * HOUR, abs=5)


_POLLS = st.tuples(st.sampled_from([0, 0.2, 5, 60, 115, 1800, -40, 3e7]), st.sampled_from([0, 0, 0.3, 1, 200, 1e15]))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(_POLLS, min_size=1, max_size=12), st.sampled_from([5, 3600]))
def test_whatever_arrives_the_forecast_stays_valid_and_bounded(polls, poll_interval):
    forecast = HOURLY
    for elapsed, jobs in polls * 15:
        forecast = check_forecast(with_arrivals(forecast, forecast.time + elapsed, jobs, poll_interval, utc))
        assert len(forecast.unexplained) <= 20
