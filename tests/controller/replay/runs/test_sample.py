"""The shorter stand-in for a long trace."""

import numpy as np
import pytest

from controller.replay.runs.sample import PART_LENGTH, sample_of
from controller.simulator import Jobs

DAY = 86400


def daily_swing(days):
    random = np.random.default_rng(0)
    times = np.sort(random.random(30_000 * days) * days * DAY)
    times = times[random.random(len(times)) < (1 + 0.8 * np.sin(2 * np.pi * times / DAY)) / 2]
    return Jobs(times, random.exponential(10, len(times)), queues=np.arange(len(times)) % 2)


def test_a_sample_has_the_traces_mean_load_and_its_range_without_jumps():
    jobs = daily_swing(7)
    sample = sample_of(jobs, 8 * 3600)
    counts = np.bincount((sample.arrivals // PART_LENGTH).astype(int))
    assert sample.end == 8 * 3600
    assert len(sample) / sample.end == pytest.approx(len(jobs) / jobs.end, rel=0.02)
    assert counts.max() / counts.min() > 7  # 9 in the trace
    assert np.abs(np.diff(counts)).max() < np.ptp(counts) / 4
    assert len(sample.queues) == len(sample)


def test_a_trace_that_is_short_enough_is_its_own_sample():
    assert sample_of(jobs := daily_swing(1), DAY) is jobs
