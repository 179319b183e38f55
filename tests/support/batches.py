"""Load that comes by the clock, and forecasts that have learnt it."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from controller.engine import Engine, save_state
from controller.simulator import Jobs
from policies.estimation.forecast import DAY, HOUR, new_forecast, with_arrivals
from tests.support.manifests import spec_of

#: Midnight UTC on a Monday.
MONDAY = datetime.fromisoformat("2026-06-01T00:00Z").timestamp()


def utc(_):
    return 0.0


def nights(first, count, zone="UTC", weekdays=range(7)):
    """The same time on the wall clock on each of `count` days."""
    days = [datetime.fromisoformat(first).replace(tzinfo=ZoneInfo(zone)) + timedelta(days) for days in range(count)]
    return [day.timestamp() for day in days if day.weekday() in weekdays]


def arrivals_of(times, start, end, size=200, rate=0.002, length=10, seed=0):
    """A batch of half to one and a half times `size` at each time, on a Poisson stream."""
    random = np.random.default_rng(seed)
    batches = np.repeat(times, np.maximum(size * random.uniform(0.5, 1.5, len(times)), 1).astype(int))
    others = random.uniform(start, end, random.poisson(rate * (end - start)))
    return np.sort(np.concatenate([batches + random.uniform(1, length, len(batches)), others]))


def jobs_of(times, start, end, service_time=10, **batches):
    arrivals = arrivals_of(times, start, end, **batches) - start
    durations = np.random.default_rng(1).exponential(service_time, len(arrivals))
    return Jobs(arrivals, durations, start_time=start, span=end - start)


def counts_of(arrivals, start, end, step):
    return np.histogram(arrivals, np.arange(start, end + step / 2, step))[0].tolist()


def forecasts(arrivals, start, end, step=15, utc_offset=utc):
    """The forecast after each poll."""
    forecast = new_forecast(start, 0.0)
    for index, jobs in enumerate(counts_of(arrivals, start, end, step), start=1):
        forecast = with_arrivals(forecast, start + index * step, jobs, step, utc_offset)
        yield forecast


def learnt(*arguments, **options):
    *_, last = forecasts(*arguments, **options)
    return last


def daily_shape(start, end, peak=1.0, seed=0):
    """Arrivals that rise from a twentieth of `peak` jobs a second at midnight to all of it at noon."""
    random = np.random.default_rng(seed)
    times = np.sort(random.uniform(start, end, int(peak * (end - start))))
    return times[random.random(len(times)) < 0.525 - 0.475 * np.cos(2 * np.pi * times / DAY)]


def initial_state(next_batch, shape=False):
    """A state that has seen a batch of about 200 jobs every hour, up to half an hour before the next."""
    start, end = next_batch - (4 * DAY if shape else 8 * HOUR) - HOUR / 2, next_batch - HOUR / 2
    arrivals = arrivals_of(np.arange(start + HOUR / 2, end, HOUR), start, end, size=2000 if shape else 200)
    arrivals = np.concatenate([arrivals, daily_shape(start, end) if shape else []])
    return save_state(Engine(spec_of()).learn(start, 5, counts_of(arrivals, start, end, 5)))
