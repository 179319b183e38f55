"""Tracks how long the waiting jobs have waited, and sizes the fleet that starts them within `maxWait`."""

import math
from typing import NamedTuple

from policies.types import COHORT_SHARE, LATE_SHARE, Estimates, Pool, Sample

#: Bounds the memory of a backlog that has outlasted `maxWait`.
_MOST_COHORTS = 16


class Backlog(NamedTuple):
    #: (first seen, jobs up to the end of this cohort), from the head of a first-in-first-out queue.
    cohorts: tuple[tuple[float, float], ...] = ()
    #: When a job was last seen to leave the queue.
    moved: float = -math.inf


class RequiredFleet(NamedTuple):
    replicas: int
    #: The jobs that need them, and the age of the oldest of these.
    jobs: float
    age: float


_EMPTY = Backlog()


def update_backlog(
    backlog: Backlog, previous: Sample | None, sample: Sample, estimates: Estimates, pool: Pool
) -> Backlog:
    if sample.waiting == 0:
        return _EMPTY
    if previous is None or not backlog.cohorts:
        return Backlog(((sample.time, sample.waiting),), sample.time)
    started = max(previous.waiting - sample.waiting, _started(previous, sample, estimates, pool))
    cohorts = [(since, jobs - started) for since, jobs in backlog.cohorts if jobs - started > 1e-6]
    if not cohorts:
        cohorts = [(sample.time, sample.waiting)]
    elif sample.waiting > cohorts[-1][1]:
        joins_last = sample.time - cohorts[-1][0] < pool.max_wait * COHORT_SHARE or len(cohorts) >= _MOST_COHORTS
        cohorts.append((cohorts.pop()[0] if joins_last else sample.time, sample.waiting))
    return Backlog(tuple(cohorts), sample.time if started > 0 else backlog.moved)


def _started(previous: Sample, sample: Sample, estimates: Estimates, pool: Pool) -> float:
    """The jobs that left the queue between two readings."""
    if sample.arrived_total is not None and previous.arrived_total is not None:
        arrived = sample.arrived_total - previous.arrived_total
        if arrived >= 0:
            return max(0, arrived + previous.waiting - sample.waiting)
    # Where held jobs cannot be seen, a new replica is taken to have filled its slots.
    by_new = max(0, sample.ready - previous.ready) * pool.concurrency if sample.in_flight is None else 0
    if sample.waiting == previous.waiting and sample.completed_total == previous.completed_total:
        return by_new  # more likely stuck than exactly balanced
    return by_new + previous.ready * pool.concurrency * (sample.time - previous.time) / estimates.service_time


def lead_time(estimates: Estimates, pool: Pool) -> float:
    """One poll may pass before a job is seen, and one more before the order is placed."""
    return estimates.startup_time + 2 * pool.poll_interval


def required_fleet(backlog: Backlog, sample: Sample, estimates: Estimates, pool: Pool) -> RequiredFleet | None:
    """The smallest fleet that starts every waiting job within `maxWait`, ordering as late as that allows."""
    lead = lead_time(estimates, pool)
    replica_rate = pool.concurrency / estimates.service_time
    stuck = sample.time - backlog.moved > lead
    # Workers that leave a job waiting beside a free slot have some other problem than being too few.
    free_slots = (
        0 if sample.in_flight is None else max(0, (sample.ready - sample.away) * pool.concurrency - sample.in_flight)
    )
    most = None
    for since, jobs in backlog.cohorts:
        slack = pool.max_wait - (sample.time - since) - lead
        # A ready replica works through the queue until the deadline, unless the deadline is here and nothing moves.
        per_ready = 0.0 if slack <= 0 and stuck else replica_rate * (max(slack, 0) + lead)
        left = jobs - (sample.ready - sample.away) * per_ready
        if left <= 0:
            replicas = math.ceil(jobs / per_ready + sample.away)
        else:
            per_new = pool.concurrency + replica_rate * max(slack, pool.poll_interval, LATE_SHARE * lead)
            replicas = sample.ready + (math.ceil if slack <= 0 else math.floor)(max(0, left - free_slots) / per_new)
        if most is None or replicas > most.replicas:
            most = RequiredFleet(replicas, jobs, sample.time - since)
    return most
