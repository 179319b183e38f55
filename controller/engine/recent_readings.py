"""What the guards remember of the last few readings. It is never saved: after a restart they start over."""

from collections.abc import Sequence
from typing import NamedTuple

from controller.engine.backlog import Backlog, update_backlog
from policies.types import Estimates, Pool, Sample

#: Where held jobs cannot be seen, one is presumed to run this many mean service times. Under 1% of exponential jobs
#: run longer.
_UNSEEN_JOB_LENGTH = 5
#: In seconds: six polls at the default interval, so that even pods that start at once are not removed on one reading.
_SHORTEST_WARM_UP = 30.0
#: A replica is stalled after this many start-up times, and these seconds more for a pull of its image or a new node.
_STALL_STARTUPS, _STALL_MARGIN = 3, 60.0


class RecentReadings(NamedTuple):
    #: The last usable reading.
    sample: Sample
    #: From when there is enough history to scale in.
    warm_at: float
    #: Until when a job may be running although no reading shows it.
    busy_until: float
    #: (since when, how many replicas) at least have not been ready. Both rise.
    starting: tuple[tuple[float, int], ...]
    #: When the fleet last shrank, whoever shrank it.
    shrunk_at: float | None
    backlog: Backlog
    #: When the fleet last grew, whoever grew it.
    grown_at: float | None = None
    #: Whether `sample` may leave out running jobs.
    hides_jobs: bool = False
    #: When the number of ready replicas last rose.
    ready_rose_at: float = 0.0


def with_reading(
    recent: RecentReadings | None, sample: Sample, may_hide_jobs: bool, estimates: Estimates, pool: Pool
) -> RecentReadings:
    """With `may_hide_jobs`, none in flight does not show that none is running."""
    time = sample.time
    unseen_job = _UNSEEN_JOB_LENGTH * estimates.service_time
    first = recent is None
    if recent is None:
        warm_at = time + max(pool.startup_time, _SHORTEST_WARM_UP)
        recent = RecentReadings(sample, warm_at, time + unseen_job, (), None, Backlog())
    previous = recent.sample

    busy_until = recent.busy_until
    hides_jobs = may_hide_jobs or sample.in_flight is None
    if sample.in_flight or not hides_jobs:
        # Should the reading lose sight of a job that it has shown, that job gets the benefit of the doubt.
        busy_until = time + (max(unseen_job, pool.max_wait) if sample.in_flight else unseen_job)
    elif (
        sample.waiting
        or previous.waiting
        or previous.in_flight
        or sample.arrived_total != previous.arrived_total
        or sample.completed_total != previous.completed_total
    ):
        busy_until = max(busy_until if sample.in_flight is None else 0.0, time + unseen_job)

    starting: tuple[tuple[float, int], ...] = ()
    if unready := sample.replicas - sample.ready:
        since = next((since for since, count in recent.starting if count >= unready), time)
        starting = (*(entry for entry in recent.starting if entry[1] < unready), (since, unready))
    ready_rose_at = time if sample.ready > previous.ready else recent.ready_rose_at

    shrunk_at = previous.time if sample.replicas < previous.replicas else recent.shrunk_at
    grown_at = previous.time if sample.replicas > previous.replicas else recent.grown_at
    backlog = update_backlog(recent.backlog, None if first else previous, sample, estimates, pool)
    fields = (sample, recent.warm_at, busy_until, starting, shrunk_at, backlog, grown_at, hides_jobs, ready_rose_at)
    return tuple.__new__(RecentReadings, fields)


def stalled_replicas(
    recent: RecentReadings, unready_since: Sequence[float] | None, estimates: Estimates, pool: Pool
) -> int:
    """The replicas that the fleet has lacked for too long, and that have each been waited for as long.

    Without `unready_since`, they are those that it has lacked while the number of ready ones did not rise. That cannot
    tell one stuck pod from a rollout in which another is always starting.
    """
    overdue = recent.sample.time - _STALL_STARTUPS * max(pool.startup_time, estimates.startup_time) - _STALL_MARGIN
    lacking = max((count for since, count in recent.starting if since < overdue), default=0)
    if unready_since is None:
        return lacking if recent.ready_rose_at < overdue else 0
    return min(lacking, sum(since < overdue for since in unready_since))
