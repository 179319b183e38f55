"""The samples that a fixed fleet would give, and what the estimator makes of them."""

import heapq

import numpy as np

from policies.estimation import observe
from policies.types import Pool, Sample

POOL = Pool(0, 100, service_time=10.0, startup_time=30.0)


def arrivals_at(*stretches, batch=1.0, seed=1):
    """Arrival times for (seconds, jobs a second) pairs, in geometric batches of the given mean size."""
    random, start, times = np.random.default_rng(seed), 0.0, []
    for seconds, rate in stretches:
        moments = start + seconds * random.random(random.poisson(seconds * rate / batch))
        times.append(moments.repeat(random.geometric(1 / batch, len(moments))))
        start += seconds
    return np.sort(np.concatenate(times))


def levels(count, duration=200, shape=4, seed=3):
    """Stretches for `arrivals_at` whose rates swing around 2 jobs a second, with a spread of 1 / √shape."""
    random = np.random.default_rng(seed)
    return list(zip(random.exponential(duration, count), random.gamma(shape, 2 / shape, count), strict=True))


def served(arrivals, replicas, service_time=10.0):
    """When each job starts and ends. `service_time` may be one mean for each job."""
    free, starts = [0.0] * replicas, []
    durations = np.random.default_rng(2).exponential(size=len(arrivals)) * service_time
    for arrival, duration in zip(arrivals.tolist(), durations.tolist(), strict=True):
        starts.append(max(arrival, free[0]))
        heapq.heapreplace(free, starts[-1] + duration)
    return np.array(starts), starts + durations


def samples_of(arrivals, replicas, service_time=10.0, view="counters", until=None):
    starts, ends = served(arrivals, replicas, service_time)
    times = np.arange(5.0, until or arrivals[-1], 5.0)
    counts = [np.searchsorted(events, times).tolist() for events in (arrivals, starts, np.sort(ends))]
    shown = {"counters": 7, "depth": 5, "waiting": 4}[view]
    return [
        Sample(*(time, replicas, replicas, arrived - started, started - ended, arrived, ended)[:shown])
        for time, arrived, started, ended in zip(times.tolist(), *counts, strict=True)
    ]


def estimates_of(samples, pool=POOL):
    history, seen = None, []
    for sample in samples:
        history, estimates = observe(history, sample, pool)
        seen.append(estimates)
    return seen
