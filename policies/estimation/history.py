"""Joins the estimators: one sample in, the beliefs about the load and the workers out."""

import math
from typing import NamedTuple

from policies.estimation.arrival_rate import Arrivals, first_arrivals, swings_of, with_arrivals
from policies.estimation.in_flight import Busy, hidden_busy, inferred_arrivals, seen_busy, without_removed
from policies.estimation.service_time import Service, service_time, with_work
from policies.estimation.startup_time import Startups, progress, startup_time, with_fleet
from policies.types import Estimates, Pool, Sample

#: An empty queue says only that the fleet is large enough. The longer that lasts, the fewer arrivals are assumed,
#: until a queue shows again: this share fewer for each start-up time.
_PROBE = 0.025
#: A source that is refreshed less often than it is polled repeats itself for at most this many seconds.
_LONGEST_REPEAT = 90.0
_MEASURED_JOBS = 10
#: In start-up times.
_SERVICE_MEMORY, _WAIT_MEMORY = 3, 20


class RecentWaits(NamedTuple):
    """By Little's law their ratio is the mean wait."""

    job_seconds: float = 0.0
    jobs: float = 0.0


class History(NamedTuple):
    """All that is remembered between polls."""

    last: Sample
    busy: Busy
    arrivals: Arrivals
    service: Service = Service()
    startups: Startups = Startups()
    waits: RecentWaits = RecentWaits()
    #: Whether the last interval brought more jobs than could be believed.
    flooded: bool = False


def observe(history: History | None, sample: Sample, pool: Pool) -> tuple[History, Estimates]:
    """The history with `sample` added, and what it implies. Never raises."""
    slots = (sample.ready - sample.away) * pool.concurrency if sample.ready > sample.away else 0.0
    arrived = 0.0
    if history is None:
        held = sample.in_flight if sample.in_flight is not None else slots if sample.waiting else 0.7 * slots
        held = _held(held, slots, sample, pool)
        history = History(sample, Busy(held), first_arrivals(held, slots, pool))
    service = service_time(history.service, pool.service_time)
    startup = startup_time(history.startups, pool.startup_time)
    elapsed = sample.time - history.last.time
    if elapsed < 0:  # the clock stepped back: start counting afresh, and keep what was learnt
        history = history._replace(last=sample, startups=history.startups._replace(orders=()))
    elif elapsed > 1e-3 * pool.poll_interval and not _is_repeat(history, sample, elapsed, service):
        history, arrived = _advance(history, sample, pool, slots, service, startup)

    _, busy, arrivals, work, startups, (waited, jobs), _ = history
    in_flight = sample.in_flight
    if in_flight is None:
        in_flight = slots if sample.waiting else min(float(round(busy.jobs)), slots)
    level, variability = arrivals.level, arrivals.variability
    return history, Estimates(
        level.rate,
        service,
        startup,
        variability.dispersion,
        in_flight,
        in_flight if in_flight <= slots else min(in_flight, sample.ready * pool.concurrency),
        variability.blocks > 0,
        work.jobs >= _MEASURED_JOBS,
        startups.starts > 0,
        waited / jobs if jobs >= 1 else None,
        math.sqrt(level.variance),
        busy.draining,
        swings_of(arrivals),
        arrived,
        progress(startups, sample.time, startup) if startups.orders else 0.0,
    )


def _is_repeat(history: History, sample: Sample, elapsed: float, service: float) -> bool:
    """Whether the counters stand still although jobs must have finished, as between two scrapes."""
    last = history.last
    return (
        sample.arrived_total == last.arrived_total
        and sample.completed_total == last.completed_total
        and (sample.waiting, sample.in_flight) == (last.waiting, last.in_flight)
        and (sample.arrived_total is not None or sample.completed_total is not None)
        and elapsed < _LONGEST_REPEAT
        and history.busy.jobs * elapsed > 3 * service
    )


def _advance(
    history: History, sample: Sample, pool: Pool, slots: float, service: float, startup: float
) -> tuple[History, float]:
    last, before, arrivals, work, startups, (waited, jobs), flooded = history
    elapsed = sample.time - last.time
    services, pace = elapsed / service, startup if startup > 4 * pool.poll_interval else 4 * pool.poll_interval
    if startups.orders or sample.replicas != last.replicas:
        startups = with_fleet(startups, last, sample, startup, pool.poll_interval)

    information, rate = 1.0, arrivals.level.rate
    if sample.in_flight is not None:
        busy = seen_busy(before, last, sample, _held(sample.in_flight, slots, sample, pool), services)
    else:
        if sample.ready < last.ready:
            before = without_removed(before, sample.ready / last.ready)
        doubt = arrivals.level.variance * service * service * min(services, 1.0)
        variance = rate * service * arrivals.variability.dispersion + doubt
        busy, information = hidden_busy(before, last, sample, slots, services, rate * service, variance)

    growth = sample.waiting + busy.jobs - last.waiting - before.jobs
    arrived = _increase(last.arrived_total, sample.arrived_total)
    completed = _increase(last.completed_total, sample.completed_total)
    noise = 0.0
    if arrived is not None:
        information = 1.0
        if sample.completed_total is None:
            completed = arrived - growth
    elif completed is not None and sample.arrived_total is None:
        arrived, information = completed + growth, 1.0
    else:
        arrived, noise = inferred_arrivals(before.jobs, last.waiting, busy.jobs, sample.waiting, services)
        if busy.hidden_for:
            probe = min(1.0, _PROBE * busy.hidden_for / pace)
            arrived, information = arrived * (1 - probe), max(information, probe)

    # Far more than the largest fleet can serve is a wrong reading or a one-off heap of jobs, unless it goes on.
    believable = 10 * (pool.max_replicas * pool.concurrency * (1 + services) + rate * elapsed) + 100
    flood = arrived > believable
    if arrived < -believable or (flood and not flooded):
        arrived, completed = rate * elapsed, None
    elif flood or -believable < growth < believable:
        keep = math.exp(-elapsed / (_WAIT_MEMORY * pace))
        waited, jobs = keep * waited + elapsed * (last.waiting + sample.waiting) / 2, keep * jobs + arrived

    if completed is not None and services < 1e9:
        saturated = last.waiting > 0 and sample.waiting > 0
        if saturated or sample.in_flight is not None:
            seconds = elapsed * (before.jobs + busy.jobs) / 2
            error = 1.0 if saturated or services < 2 else services / 2
            most = elapsed / (elapsed + _SERVICE_MEMORY * pace)
            work = with_work(work, seconds, completed if completed > 0 else 0.0, service, error, most)
    arrivals = with_arrivals(arrivals, arrived, elapsed, noise, information, pool)
    return History(sample, busy, arrivals, work, startups, RecentWaits(waited, jobs), flood), max(0.0, arrived)


def _increase(before: float | None, after: float | None) -> float | None:
    """What a counter has gained. A reset loses an unknown amount, so it tells nothing."""
    return None if before is None or after is None or after < before else after - before


def _held(in_flight: float, slots: float, sample: Sample, pool: Pool) -> float:
    """More jobs than the fleet and two whole former fleets could hold show only that every slot is busy."""
    return in_flight if in_flight <= (sample.replicas + 2 * pool.max_replicas) * pool.concurrency else slots
