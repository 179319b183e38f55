import numpy as np
import pytest

from tests.support.fixed_pool import arrivals_at, estimates_of, levels, samples_of


@pytest.mark.parametrize("view", ["counters", "depth"])
def test_a_jump_after_a_long_calm_is_followed_within_a_start_up_time(view):
    seen = estimates_of(samples_of(arrivals_at((7200, 1), (60, 6)), 80, view=view))
    assert seen[1446].arrival_rate == pytest.approx(6, rel=0.3)


def test_a_trend_is_followed():
    ramp = [(60, 1 + minute / 30) for minute in range(120)]
    seen = estimates_of(samples_of(arrivals_at(*ramp), 70))
    assert np.mean([each.arrival_rate for each in seen[-120:]]) == pytest.approx(4.8, rel=0.07)


@pytest.mark.parametrize("view", ["counters", "depth"])
def test_a_sudden_stop_after_a_long_calm_is_noticed_within_two_minutes(view):
    assert estimates_of(samples_of(arrivals_at((10_000, 2)), 26, view=view, until=10_120))[-1].arrival_rate < 0.3


def rates(*stretches, replicas=80):
    return np.array([each.arrival_rate for each in estimates_of(samples_of(arrivals_at(*stretches), replicas))])


def test_a_level_unlike_any_so_far_is_followed_within_three_polls():
    assert rates((7200, 1), (60, 6))[1442] > 4


def test_a_small_change_that_lasts_is_followed_as_its_evidence_adds_up():
    assert rates((7200, 2), (600, 2.6), replicas=25)[1460:1500].mean() > 2.3


def test_noise_within_a_level_is_averaged_rather_than_followed():
    assert np.abs(np.diff(rates(*levels(60)))).mean() < 0.046


def test_a_steady_rate_is_updated_at_a_minority_of_the_polls():
    second_hour = rates((7200, 2), replicas=30)[720:]
    assert len(set(second_hour)) < 0.4 * len(second_hour)
