from dataclasses import replace

import numpy as np
import pytest

from tests.support.fixed_pool import POOL, arrivals_at, estimates_of, samples_of


@pytest.mark.parametrize("true_time", [0.2, 3.3, 30, 300])
def test_the_measured_service_time_replaces_the_declared_one(true_time):
    seen = estimates_of(samples_of(arrivals_at((7200, min(20, 40 / true_time))), 60, true_time))
    assert not seen[0].service_time_measured
    assert seen[-1].service_time_measured
    assert seen[-1].service_time == pytest.approx(true_time, rel=0.1)


def test_jobs_that_become_slower_are_noticed_within_minutes():
    arrivals = arrivals_at((7800, 2))
    seen = estimates_of(samples_of(arrivals, 60, np.where(arrivals < 7200, 10, 20)))
    assert seen[-1].service_time == pytest.approx(20, rel=0.12)


def test_without_counters_the_declared_service_time_stands():
    last = estimates_of(samples_of(arrivals_at((600, 1)), 40, 30.0, view="depth"))[-1]
    assert (last.service_time, last.service_time_measured) == (10, False)


@pytest.mark.parametrize(
    ("seconds", "rate", "replicas", "service_time", "error"),
    [pytest.param(1200, 100, 1100, 10.0, 0.005, id="busy pool"), pytest.param(7200, 10, 6, 0.1, 0.05, id="short jobs")],
)
def test_many_completions_at_each_poll_give_a_steady_service_time(seconds, rate, replicas, service_time, error):
    samples = samples_of(arrivals_at((seconds, rate)), replicas, service_time)
    seen = estimates_of(samples, replace(POOL, service_time=service_time))
    assert np.std([each.service_time for each in seen[len(seen) // 2 :]]) < error * service_time


def test_a_completion_counter_that_leaps_alone_moves_the_service_time_only_so_far():
    samples = samples_of(arrivals_at((1800, 2)), 26)
    samples[300:] = [each._replace(completed_total=each.completed_total + 1e6) for each in samples[300:]]
    assert estimates_of(samples)[-1].service_time == pytest.approx(10, rel=0.2)
