"""Measures how long a job takes. By Little's law that is the workers' busy time over their completions."""

import math
from typing import NamedTuple

#: After this many jobs, the measurement counts as much as the declared time.
_DECLARED_JOBS = 20.0
_SHORTEST = 1e-6
_RECENT_JOBS = 200.0
_LASTING_JOBS = 10_000.0
#: The squared number of standard errors up to which the recent past is taken to agree with the long one.
_CHANCE = 2.0


class Service(NamedTuple):
    """Busy time and completions over a long and a short past."""

    seconds: float = 0.0
    jobs: float = 0.0
    recent_seconds: float = 0.0
    recent_jobs: float = 0.0


def service_time(service: Service, declared: float) -> float:
    """The declared time gives way by a geometric mean, since it may be wrong by any factor."""
    seconds, jobs = service.seconds, service.jobs
    if jobs > 50 * _DECLARED_JOBS:
        return seconds / jobs if seconds > _SHORTEST * jobs else _SHORTEST
    evidence = (max(jobs, seconds / declared) / _DECLARED_JOBS) ** 2
    measured = (seconds + 0.5 * declared / (1 + evidence)) / (jobs + 0.5)
    return max(declared * math.pow(measured / declared, evidence / (1 + evidence)), _SHORTEST)


def with_work(service: Service, seconds: float, jobs: float, current: float, noise: float, most: float) -> Service:
    """After `jobs` completions in `seconds` of busy time. `noise` is the variance per job of reading the latter.

    At most the share `most` of the recent past is forgotten, so that a busy pool gains precision from its many jobs.
    """
    total_seconds, total_jobs, recent_seconds, recent_jobs = service
    due = seconds / current
    if jobs > 10 * (due + noise) + 0.2 * recent_jobs:
        jobs = 10 * (due + noise) + 0.2 * recent_jobs  # a counter that leaps moves the estimate only so far
    evidence = (jobs + due) / (2 * noise)
    if evidence > _RECENT_JOBS * most:
        evidence = _RECENT_JOBS * most
    keep = 1 - evidence / _RECENT_JOBS
    recent_seconds, recent_jobs = keep * recent_seconds + seconds, keep * recent_jobs + jobs
    recent_due = recent_seconds / current
    surprise = (recent_jobs - recent_due) ** 2 / ((recent_jobs + recent_due) * noise / 4 + 1)
    if surprise > _CHANCE and total_jobs > recent_jobs:  # the jobs have changed, so the long past misleads
        keep = keep ** min((surprise - _CHANCE) / 2, 30)
    else:
        keep = 1 - evidence / _LASTING_JOBS
    return Service(keep * total_seconds + seconds, keep * total_jobs + jobs, recent_seconds, recent_jobs)
