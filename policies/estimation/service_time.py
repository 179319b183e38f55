"""Measures how long a job takes. By Little's law that is the workers' busy time over their completions."""

import math
from typing import NamedTuple

_DECLARED_JOBS = 20.0  # the measurement is then within about a quarter, and counts as much as the declared time
_CERTAIN_JOBS = 1000.0  # the declared time then has 0.04% of the weight, so the dearer formula is skipped
_PRIOR_JOBS = 0.5  # keeps the measurement finite before the first completion
_SHORTEST = 1e-6  # seconds; everything else is divided by the service time
_RECENT_JOBS, _LONG_RUN_JOBS = 200.0, 10_000.0  # the two memories, which give errors of about 5% and 1%
#: Completions count up to this many times those due, plus this share of the recent ones, in case a counter leaps.
_LEAP_FACTOR, _LEAP_SHARE = 10, 0.2
_SIGNIFICANT = 2.0  # squared standard errors; beyond this the recent past disagrees with the long run
_MAX_SPEEDUP = 30  # the long run is then forgotten up to this many times as fast as the recent past, not all at once


class ServiceTotals(NamedTuple):
    """Busy time and completions over a long and a short past."""

    seconds: float = 0.0
    jobs: float = 0.0
    recent_seconds: float = 0.0
    recent_jobs: float = 0.0


def service_time(totals: ServiceTotals, declared: float) -> float:
    """The declared time gives way by a geometric mean, since it may be wrong by any factor."""
    seconds, jobs = totals.seconds, totals.jobs
    if jobs > _CERTAIN_JOBS:
        return seconds / jobs if seconds > _SHORTEST * jobs else _SHORTEST
    evidence = (max(jobs, seconds / declared) / _DECLARED_JOBS) ** 2
    measured = (seconds + _PRIOR_JOBS * declared / (1 + evidence)) / (jobs + _PRIOR_JOBS)
    return max(declared * math.pow(measured / declared, evidence / (1 + evidence)), _SHORTEST)


def with_work(
    old: ServiceTotals, seconds: float, jobs: float, current: float, noise: float, max_forgotten: float
) -> ServiceTotals:
    """After `jobs` completions in `seconds` of busy time. `noise` is the variance per job of reading the latter.

    At most the share `max_forgotten` of the recent past goes, so that a busy pool gains precision from its many jobs.
    """
    due = seconds / current
    most = _LEAP_FACTOR * (due + noise) + _LEAP_SHARE * old.recent_jobs
    jobs = 0.0 if jobs < 0 else most if jobs > most else jobs
    forgotten = (jobs + due) / (2 * noise * _RECENT_JOBS)
    forgotten = forgotten if forgotten < max_forgotten else max_forgotten
    keep = 1 - forgotten
    recent_seconds, recent_jobs = keep * old.recent_seconds + seconds, keep * old.recent_jobs + jobs
    recent_due = recent_seconds / current
    # An exponentially weighted count has half the variance of a plain one, which is the mean of these two.
    surprise = (recent_jobs - recent_due) ** 2 / ((recent_jobs + recent_due) * noise / 4 + 1)
    if surprise > _SIGNIFICANT and old.jobs > recent_jobs:  # the jobs have changed, so the long run misleads
        keep = keep ** min((surprise - _SIGNIFICANT) / 2, _MAX_SPEEDUP)
    else:
        keep = 1 - forgotten * _RECENT_JOBS / _LONG_RUN_JOBS
    seconds, jobs = keep * old.seconds + seconds, keep * old.jobs + jobs
    return tuple.__new__(ServiceTotals, (seconds, jobs, recent_seconds, recent_jobs))
