import numpy as np
import pytest

from tests.support.fixed_pool import arrivals_at, estimates_of, levels, samples_of


def test_a_poisson_stream_has_no_swings_and_no_dispersion():
    last = estimates_of(samples_of(arrivals_at((10_000, 2)), 30))[-1]
    assert last.swings is None
    assert last.dispersion == pytest.approx(1, abs=0.2)


def test_batches_are_told_from_changes_of_rate():
    last = estimates_of(samples_of(arrivals_at((10_000, 2), batch=4), 40))[-1]
    assert last.swings is None
    assert last.dispersion == pytest.approx(2 * 4 - 1, rel=0.25)


def test_the_size_and_duration_of_swings_are_recovered():
    last = estimates_of(samples_of(arrivals_at(*levels(120)), 80))[-1]
    assert last.swings.mean == pytest.approx(2, rel=0.2)
    assert last.swings.spread == pytest.approx(0.5, rel=0.3)
    assert 100 <= last.swings.duration <= 400
    assert last.dispersion < 1.5


def last_estimates(arrivals, until=None):
    return estimates_of(samples_of(arrivals, 80, until=until))[-1]


def test_one_spike_does_not_pass_for_lasting_batches():
    assert last_estimates(arrivals_at((7200, 1), (10, 100), (1800, 1))).dispersion < 2


def test_batches_after_a_long_calm_are_noticed_before_the_next_regular_fit():
    arrivals = np.concatenate([arrivals_at((7100, 2)), 7100 + arrivals_at((120, 2), batch=30)])
    assert last_estimates(arrivals, until=7220).dispersion > 2


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_ten_minutes_of_swings_do_not_suggest_levels_that_last_far_longer(seed):
    arrivals = arrivals_at(*levels(30, duration=150, seed=seed), seed=seed)
    assert last_estimates(arrivals[:1200]).swings.duration < 600


def test_regular_swings_are_found_although_they_cancel_out_over_long_stretches():
    assert last_estimates(arrivals_at(*[(80, 0.5), (80, 3.5)] * 45)).swings.spread == pytest.approx(0.75, rel=0.2)


def test_quick_flutter_does_not_drown_slow_swings():
    random = np.random.default_rng(1)
    stretches = [(20, rate * flutter) for _, rate in levels(12, shape=8) for flutter in random.gamma(8, 1 / 8, 60)]
    assert last_estimates(arrivals_at(*stretches)).swings.duration > 300


def test_the_mean_rate_is_soon_forgotten_once_work_has_stopped():
    assert last_estimates(arrivals_at(*levels(60)), until=5 * 3600).swings.mean < 0.05
