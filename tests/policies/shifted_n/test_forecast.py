import numpy as np
from pytest import approx

from policies.shifted_n.forecast import confirm_rate, forecast
from policies.types import Estimates, Goal, Prices, Swings


def confirmed(*polls):
    rates, history = None, []
    for rate, arrived in polls:
        rates = confirm_rate(rates, Estimates(rate, 10, 30, arrived=arrived))
        history.append(rates.confirmed)
    return history


def test_a_rise_counts_once_a_second_poll_brings_jobs_and_a_fall_counts_at_once():
    assert confirmed((0.01, 0), (1, 5), (0.5, 0), (0.2, 0)) == [0.01] * 4
    assert confirmed((0.01, 0), (1, 5), (0.9, 4), (0.3, 0)) == [0.01, 0.01, 0.9, 0.3]


def test_the_forecast_has_the_mean_and_variance_of_a_rate_that_jumps_between_levels():
    random, swings, runs = np.random.default_rng(1), Swings(mean=2, spread=0.5, duration=25), 20_000
    first = random.gamma(4, 0.5, runs)
    rates, expected = first, np.zeros(runs)
    for _ in range(160):
        expected += rates / 4
        rates = np.where(random.random(runs) < 1 / 4 / 25, random.gamma(4, 0.5, runs), rates)
    counts = random.poisson(expected)
    mean_count = np.polynomial.Polynomial.fit(first, counts, 1)
    usual, high = (forecast(Estimates(rate, 10, 30, swings=swings), None, Goal(Prices(1, 1))) for rate in (2, 5))
    assert usual.dispersion == approx((counts - mean_count(first)).var() / counts.mean(), rel=0.05)
    assert high.arrival_rate == approx(mean_count(5) / 40, rel=0.02)
