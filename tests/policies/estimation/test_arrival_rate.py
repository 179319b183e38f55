import numpy as np
import pytest

from policies.types import Sample
from tests.support.fixed_pool import arrivals_at, estimates_of, samples_of, served


@pytest.mark.parametrize(("view", "error"), [("counters", 0.04), ("depth", 0.06), ("waiting", 0.1)])
def test_a_steady_rate_is_found_in_every_view(view, error):
    seen = estimates_of(samples_of(arrivals_at((7200, 2)), 24, view=view))
    assert np.mean([each.arrival_rate for each in seen[720:]]) == pytest.approx(2, rel=error)


def test_a_poisson_stream_has_no_swings_and_no_dispersion():
    last = estimates_of(samples_of(arrivals_at((10_000, 2)), 30))[-1]
    assert last.swings is None
    assert last.dispersion == pytest.approx(1, abs=0.2)


def test_batches_are_told_from_changes_of_rate():
    last = estimates_of(samples_of(arrivals_at((10_000, 2), batch=4), 40))[-1]
    assert last.swings is None
    assert last.dispersion == pytest.approx(2 * 4 - 1, rel=0.25)


def test_the_size_and_duration_of_swings_are_recovered():
    random = np.random.default_rng(3)
    levels = zip(random.exponential(200, 120), random.gamma(4, 2 / 4, 120), strict=True)
    last = estimates_of(samples_of(arrivals_at(*levels), 80))[-1]
    assert last.swings.mean == pytest.approx(2, rel=0.2)
    assert last.swings.spread == pytest.approx(0.5, rel=0.3)
    assert 100 <= last.swings.duration <= 400
    assert last.dispersion < 1.5


@pytest.mark.parametrize("view", ["counters", "depth"])
def test_a_jump_after_a_long_calm_is_followed_within_a_start_up_time(view):
    seen = estimates_of(samples_of(arrivals_at((7200, 1), (60, 6)), 80, view=view))
    assert seen[1446].arrival_rate == pytest.approx(6, rel=0.3)


def test_a_trend_is_followed():
    ramp = [(60, 1 + minute / 30) for minute in range(120)]
    seen = estimates_of(samples_of(arrivals_at(*ramp), 70))
    assert np.mean([each.arrival_rate for each in seen[-120:]]) == pytest.approx(4.8, rel=0.07)


@pytest.mark.parametrize("view", ["counters", "depth", "waiting"])
def test_the_rate_dies_away_in_an_idle_hour(view):
    seen = estimates_of(samples_of(arrivals_at((1800, 1)), 12, view=view, until=5400))
    assert seen[-1].arrival_rate < 0.02


@pytest.mark.parametrize("missing", ["arrived_total", "completed_total"])
def test_one_counter_is_enough_for_the_rate_and_the_service_time(missing):
    samples = [each._replace(**{missing: None}) for each in samples_of(arrivals_at((3600, 1)), 40, 25.0)]
    last = estimates_of(samples)[-1]
    assert (last.arrival_rate, last.service_time) == pytest.approx((1, 25), rel=0.1)


def test_the_observed_wait_is_the_one_that_jobs_had():
    arrivals = arrivals_at((20_000, 1))
    seen = estimates_of(samples_of(arrivals, 12))
    true_wait = np.mean(served(arrivals, 12)[0] - arrivals)
    assert np.mean([each.observed_wait for each in seen[100:]]) == pytest.approx(true_wait, rel=0.1)


def test_a_queue_shows_that_every_hidden_slot_is_busy():
    assert estimates_of([Sample(0, 4, 3, 0), Sample(5, 4, 3, 7)])[-1].in_flight == 3


def test_removed_replicas_are_believed_to_take_their_share_of_the_jobs():
    last = estimates_of([Sample(0, 10, 10, 0, 6), Sample(0.1, 5, 5, 0, 6)])[-1]
    assert last.draining == pytest.approx(3, rel=0.02)
    assert last.held_by_fleet == 5


@pytest.mark.parametrize("view", ["counters", "depth"])
def test_a_sudden_stop_after_a_long_calm_is_noticed_within_two_minutes(view):
    assert estimates_of(samples_of(arrivals_at((10_000, 2)), 26, view=view, until=10_120))[-1].arrival_rate < 0.3
