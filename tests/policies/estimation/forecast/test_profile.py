import numpy as np
import pytest

from policies.estimation.forecast import DAY, HOUR, WEEK, Profile, expected_rise
from policies.estimation.forecast.profile import SLOT, with_slot
from tests.support.batches import MONDAY, daily_shape, learnt, utc


def profiles(rates, period):
    profile = Profile()
    for slot in range(1, len(rates)):
        yield (profile := with_slot(profile, period, slot, rates[slot], rates[slot - 1]))


def test_a_daily_shape_is_trusted_within_three_days_and_foretells_the_mornings_rise():
    end = MONDAY + 3 * DAY + 6 * HOUR
    forecast = learnt(daily_shape(MONDAY, end), MONDAY, end, step=60)
    slope = 0.475 * 2 * np.pi / DAY
    assert expected_rise(forecast, 1800, utc) == pytest.approx(forecast.profile.trust * 1800 * slope, rel=0.3)
    assert forecast.profile.is_trusted
    assert expected_rise(forecast._replace(time=end + 12 * HOUR), 1800, utc) == 0


def test_a_shape_keeps_to_the_wall_clock_when_the_clock_changes():
    change, end = MONDAY + 4 * DAY, MONDAY + 4 * DAY + 6 * HOUR

    def offset(time):
        return HOUR * (time >= change)

    arrivals = daily_shape(MONDAY, end + HOUR)
    arrivals = np.concatenate([arrivals[arrivals < change], arrivals[arrivals >= change + HOUR] - HOUR])
    forecast = learnt(arrivals, MONDAY, end, step=60, utc_offset=offset)
    at_seven = 0.525 - 0.475 * np.cos(2 * np.pi * 7 / 24)
    assert forecast.profile.rate_at(end + offset(end)) == pytest.approx(at_seven, rel=0.08)
    assert forecast.profile.is_trusted


def test_the_weekly_profile_does_better_where_weekends_differ():
    times = np.arange(0, 3 * WEEK, SLOT)
    rates = (1.1 - np.cos(2 * np.pi * times / DAY) * np.where(times % WEEK < 5 * DAY, 1, -1)).tolist()
    (*_, daily), (*_, weekly) = profiles(rates, DAY), profiles(rates, WEEK)
    assert weekly.is_trusted
    assert weekly.trust > daily.trust + 0.05


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["noise", "spikes", "walk"])
def test_a_load_with_no_shape_is_never_trusted_in_half_a_year(kind, seed):
    random, count = np.random.default_rng(seed), 26 * WEEK // SLOT
    rates = {
        "noise": random.poisson(100, count) / SLOT,
        "spikes": random.lognormal(0, 2, count),
        "walk": np.exp(np.sin(random.normal(0, 0.2, count).cumsum())),
    }[kind].tolist()
    assert not any(profile.is_trusted for period in (DAY, WEEK) for profile in profiles(rates, period))


@pytest.mark.parametrize("rate", [1e-4, 0.37, 25_000])
def test_a_rate_is_stored_to_a_third_of_a_per_cent(rate):
    assert with_slot(Profile(), DAY, 1, rate, rate).rate_in(0) == pytest.approx(rate, rel=0.0031)
