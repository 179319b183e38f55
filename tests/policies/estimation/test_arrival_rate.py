import numpy as np
import pytest

from policies.types import Sample
from tests.support.fixed_pool import arrivals_at, estimates_of, levels, samples_of, served


@pytest.mark.parametrize(("view", "error"), [("counters", 0.04), ("depth", 0.06), ("waiting", 0.1)])
def test_a_steady_rate_is_found_in_every_view(view, error):
    seen = estimates_of(samples_of(arrivals_at((7200, 2)), 24, view=view))
    assert np.mean([each.arrival_rate for each in seen[720:]]) == pytest.approx(2, rel=error)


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


def test_a_level_that_has_lasted_for_hours_is_expected_to_go_on():
    last = estimates_of(samples_of(arrivals_at(*levels(30), (7200, 3.5)), 40))[-1]
    assert last.swings.duration > 2000


def test_the_fleet_as_found_hints_at_the_mean_rate_even_while_it_is_idle():
    first = estimates_of([Sample(0, 20, 20, 0, 0)])[0]
    assert (first.arrival_rate, first.swings.mean) == pytest.approx((0, 1.6))
