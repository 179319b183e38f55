"""Joins the estimators: one sample in, the estimates of the load and the workers out."""

import math
from typing import NamedTuple

from policies.estimation.arrival_rate import ArrivalHistory, initial_arrivals, swings_of, with_arrivals
from policies.estimation.in_flight import (
    InFlight,
    counted_in_flight,
    hidden_in_flight,
    inferred_arrivals,
    reported_in_flight,
    slots_of,
)
from policies.estimation.service_time import ServiceTotals, service_time, with_work
from policies.estimation.startup_time import StartupHistory, progress, reaction_time, startup_time, with_fleet
from policies.types import Estimates, Pool, Sample, increase

#: An empty queue says only that the fleet is large enough. The longer that lasts, the fewer arrivals are assumed, until
#: a queue shows again: this share fewer for each reaction time. Without it, an idle fleet would never go.
_PROBE = 0.025
_SAME_TIME = 1e-3  # of a poll interval; readings this close together measure nothing
_LONGEST_REPEAT = 90.0  # seconds for which a source may repeat itself: a scrape interval of a minute, and a margin
_MISSED_COMPLETIONS = 3  # if this many were due, none at all has a chance of 5%, and a repeat is the likelier cause
#: Arrivals are implausible beyond this many times what the largest fleet can hold and serve, plus this many jobs so
#: that a small pool's ordinary batch is not. For 20 replicas, 10 s jobs and a 5 s poll, that is 400 jobs or more.
_OUTLIER_FACTOR, _OUTLIER_JOBS = 10, 100
#: A burst is this many times the arrivals expected, plus this many jobs, where a start-up takes this many polls.
_BURST_FACTOR, _BURST_JOBS, _BURST_POLLS = 20, 2, 10
_DRAINING_FLEETS = 2  # whole former fleets may still hold jobs; a count beyond that is a wrong reading
_MAX_SERVICES = 1e9  # service times between two samples; over a longer gap, busy time says nothing
_MEASURED_JOBS = 10  # completions; from here on the measurement has a fifth of the weight, and the status says so
_SERVICE_MEMORY = 3  # reaction times, at least; the fleet could not follow a faster change of the service time
_WAIT_MEMORY = 20  # reaction times; the observed wait spans several scale-outs, so that it can be set beside a plan


class RecentWaits(NamedTuple):
    """By Little's law their ratio is the mean wait."""

    job_seconds: float = 0.0
    jobs: float = 0.0


class History(NamedTuple):
    """All that the estimators remember between polls."""

    last: Sample
    in_flight: InFlight
    arrivals: ArrivalHistory
    service: ServiceTotals = ServiceTotals()
    startups: StartupHistory = StartupHistory()
    waits: RecentWaits = RecentWaits()
    #: Whether the last interval brought implausibly many jobs.
    outlier: bool = False


def observe(history: History | None, sample: Sample, pool: Pool, batch: float = 0.0) -> tuple[History, Estimates]:
    """The history with `sample` added, and what it implies. Never raises.

    Up to `batch` jobs belong to a batch that was expected. They are left out of the arrival rate and its variability.
    """
    slots = slots_of(sample, pool)
    arrived = reported = 0.0
    if history is None:
        held = slots if sample.in_flight is None else _plausible(sample.in_flight, slots, sample, pool)
        history = History(last=sample, in_flight=InFlight(held), arrivals=initial_arrivals(held, slots, pool))
    service = service_time(history.service, pool.service_time)
    startup = startup_time(history.startups, pool.startup_time)
    elapsed = sample.time - history.last.time
    if elapsed < 0:  # the clock stepped back: start counting afresh, and keep what was learnt
        history = history._replace(last=sample, startups=history.startups._replace(orders=()))
    elif elapsed > _SAME_TIME * pool.poll_interval and not _is_repeat(history, sample, elapsed, service):
        history, arrived, reported = _advance(history, sample, pool, slots, service, startup, batch)

    arrivals, startups, waits, in_flight = history.arrivals, history.startups, history.waits, sample.in_flight
    if in_flight is None:
        in_flight = slots if sample.waiting > sample.reserved else min(float(round(history.in_flight.jobs)), slots)
    return history, Estimates.__new__(  # calling the class would first copy the keywords into a dictionary
        Estimates,
        arrival_rate=arrivals.posterior.rate,
        service_time=service,
        startup_time=startup,
        dispersion=arrivals.variability.dispersion,
        in_flight=in_flight,
        held_by_fleet=in_flight if in_flight <= slots else min(in_flight, sample.ready * pool.concurrency),
        arrival_rate_measured=arrivals.variability.blocks > 0,
        service_time_measured=history.service.jobs >= _MEASURED_JOBS,
        startup_time_measured=startups.starts > 0,
        observed_wait=waits.job_seconds / waits.jobs if waits.jobs >= 1 else None,
        arrival_rate_error=math.sqrt(arrivals.posterior.variance),
        draining=history.in_flight.draining,
        swings=swings_of(arrivals),
        arrived=arrived,
        startup_progress=progress(startups, sample.time, startup) if startups.orders else 0.0,
        reported_arrivals=reported,
    )


def restarted(history: History, sample: Sample, busy_replicas: float, pool: Pool) -> History:
    """Forgets the load and the service time, which were estimated from readings that meant something else."""
    slots = busy_replicas * pool.concurrency
    held = slots if sample.in_flight is None else min(sample.in_flight, slots)
    arrivals = initial_arrivals(held, held, pool)
    if sample.arrived_total is not None and history.last.arrived_total is not None:
        arrivals = history.arrivals
    startups = with_fleet(history.startups, history.last, sample, pool.startup_time, pool.poll_interval)
    return History(last=sample, in_flight=InFlight(held), arrivals=arrivals, startups=startups)


def _is_repeat(history: History, sample: Sample, elapsed: float, service: float) -> bool:
    """Whether the counters stand still although jobs must have finished, as between two scrapes."""
    last = history.last
    return (
        sample.arrived_total == last.arrived_total
        and sample.completed_total == last.completed_total
        and (sample.waiting, sample.in_flight) == (last.waiting, last.in_flight)
        and (sample.arrived_total is not None or sample.completed_total is not None)
        and elapsed < _LONGEST_REPEAT
        and history.in_flight.jobs * elapsed > _MISSED_COMPLETIONS * service
    )


def _advance(
    old: History, sample: Sample, pool: Pool, slots: float, service: float, startup: float, batch: float
) -> tuple[History, float, float]:
    """The history after the interval that `sample` ends, and its arrivals: the plausible ones, and all."""
    last, before, arrivals, totals, startups, waits, was_outlier = old
    elapsed, rate = sample.time - last.time, arrivals.posterior.rate
    services, reaction = elapsed / service, reaction_time(startup, pool.poll_interval)
    if startups.orders or sample.replicas != last.replicas:
        startups = with_fleet(startups, last, sample, startup, pool.poll_interval)

    arrived = increase(last.arrived_total, sample.arrived_total)
    completed = increase(last.completed_total, sample.completed_total)
    fit = None
    if (held := sample.in_flight) is not None:
        held = held if held <= slots else _plausible(held, slots, sample, pool)
        after, information = reported_in_flight(before, last, sample, held, services), 1.0
    elif arrived is not None:
        after, fit = counted_in_flight(before, last, sample, pool, services, arrived)
    else:
        dispersion = arrivals.variability.dispersion
        after, information = hidden_in_flight(before, last, sample, pool, services, rate * service, dispersion)

    growth, noise = sample.waiting + after.jobs - last.waiting - before.jobs, 0.0
    if arrived is not None:
        information = 1.0
        if sample.completed_total is None:
            completed = arrived - growth
    elif completed is not None and sample.arrived_total is None:
        arrived, information = completed + growth, 1.0
    else:
        arrived, noise = inferred_arrivals(before.jobs, last.waiting, after.jobs, sample.waiting, services)
        if after.hidden_for:
            probe = min(1.0, _PROBE * after.hidden_for / reaction)
            arrived, information = arrived * (1 - probe), max(information, probe)

    # Far more than the largest fleet can serve is a wrong reading or a one-off heap of jobs, unless it goes on.
    limit = _OUTLIER_FACTOR * (pool.max_replicas * pool.concurrency * (1 + services) + rate * elapsed) + _OUTLIER_JOBS
    outlier, reported = arrived > limit, arrived if arrived > 0 else 0.0
    if arrived < -limit or (outlier and not was_outlier):
        arrived, completed = rate * elapsed, None
    elif outlier or -limit < growth < limit:
        keep, waited = math.exp(-elapsed / (_WAIT_MEMORY * reaction)), elapsed * (last.waiting + sample.waiting) / 2
        waits = tuple.__new__(RecentWaits, (keep * waits.job_seconds + waited, keep * waits.jobs + arrived))

    saturated = last.waiting > last.reserved and sample.waiting > sample.reserved
    if completed is not None and services < _MAX_SERVICES:
        max_forgotten = elapsed / (elapsed + _SERVICE_MEMORY * reaction)
        if saturated or sample.in_flight is not None:
            # Busy time is read off the two ends of the interval, which say less of it the more jobs came and went.
            busy_time = elapsed * (before.jobs + after.jobs) / 2
            error = 1.0 if saturated or services < 2 else services / 2
            totals = with_work(totals, busy_time, completed, service, error, max_forgotten)
        elif fit is not None:
            totals = with_work(totals, fit.due * service, fit.finished, service, 1.0, max_forgotten)
    # One burst at a quiet queue is one event, and a rate only if it goes on. A slow start-up can wait a poll to see.
    others = max(arrived - batch, rate * elapsed) if batch and arrived > rate * elapsed + 1 else arrived
    bunch = others > _BURST_FACTOR * rate * elapsed + _BURST_JOBS and startup > _BURST_POLLS * elapsed
    arrivals = with_arrivals(arrivals, others, elapsed, noise, information, pool, bunch and not was_outlier)
    outlier = outlier or bunch
    history = tuple.__new__(History, (sample, after, arrivals, totals, startups, waits, outlier))
    return history, arrived if arrived > 0 else 0.0, reported


def _plausible(in_flight: float, slots: float, sample: Sample, pool: Pool) -> float:
    """An impossible number of jobs in flight shows only that every slot is busy."""
    most = (sample.replicas + _DRAINING_FLEETS * pool.max_replicas) * pool.concurrency
    return in_flight if in_flight <= most else slots
