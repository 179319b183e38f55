"""Picks sharp batches out of the arrivals, with a cumulative sum (Page's CUSUM) over the usual rate."""

import math
from typing import NamedTuple

#: A batch comes at over this many times the usual rate. A gentler rise is left to the profile of the day.
_SHARP = 3.0
#: A rise goes on while arrivals exceed this many times the usual rate: halfway, so that chance does not cut it short.
_RAISED = 2.0
_RATE_MEMORY = 300.0  # seconds; the usual rate takes over a rise that lasts longer, which bounds a batch's length
_LOWEST_RATE = 1e-6  # under a job a week, so that a single job on a queue that has long been idle is a batch
_LONGEST_PAUSE = 60.0  # seconds within one batch, as between two scrapes
_SIGNIFICANT = 9.0  # a log-likelihood ratio: steady Poisson arrivals reach it less than once in 8,000 jobs
#: A rise begins anew at this many times its own rate so far, or a stray job just before a batch would set its time.
_FRESH_START = 8.0


class Batch(NamedTuple):
    #: When its first jobs came, the jobs beyond the usual ones, and the seconds over which they came.
    time: float
    jobs: float
    length: float


class Rise(NamedTuple):
    """Arrivals that may turn out to be a batch."""

    start: float
    #: The usual rate at the start.
    rate: float
    #: The greatest excess so far over `_RAISED` times the usual rate, and when it was reached.
    excess: float
    peak_time: float
    #: The sum of those jobs' seconds after the start.
    job_seconds: float
    #: How far the excess has fallen since its peak.
    shortfall: float = 0.0


def usual_arrivals(rate: float, jobs: float, elapsed: float) -> float:
    """The part of `jobs` that is no batch. A batch counts as one job a poll, so that a rate can rise from zero."""
    most = _SHARP * rate * elapsed + 1
    return jobs if jobs < most else most


def updated_rate(rate: float, usual_jobs: float, elapsed: float) -> float:
    rate = (rate * _RATE_MEMORY + usual_jobs) / (_RATE_MEMORY + elapsed)
    return rate if rate > _LOWEST_RATE else _LOWEST_RATE


def follow_rise(
    rise: Rise | None, rate: float, time: float, jobs: float, elapsed: float
) -> tuple[Rise | None, Batch | None]:
    """After `jobs` arrived in the `elapsed` seconds up to `time`: the rise under way, and a batch that has ended."""
    gain, since, ended = jobs - _RAISED * rate * elapsed, time - elapsed, None
    if rise is not None:
        net = gain - rise.shortfall
        is_over = net <= -rise.excess or (net <= 0 and time - rise.peak_time >= _LONGEST_PAUSE)
        if is_over or gain * (since - rise.start) > _FRESH_START * (rise.excess + _SHARP * rate * elapsed) * elapsed:
            ended = batch_of(rise)
        elif net <= 0:
            return tuple.__new__(Rise, (*rise[:-1], -net)), None
        else:
            job_seconds = rise.job_seconds + net * (time - elapsed / 2 - rise.start)
            return Rise(rise.start, rise.rate, rise.excess + net, time, job_seconds), None
    return (Rise(since, rate, gain, time, gain * elapsed / 2) if gain > 0 else None), ended


def batch_of(rise: Rise) -> Batch | None:
    """None unless the rise is more than chance. Its length is that of an even stream with the same mean arrival."""
    usual = rise.rate * (rise.peak_time - rise.start)
    jobs = rise.excess + _RAISED * usual
    if jobs < _SHARP * usual or jobs * math.log(jobs / usual) - (jobs - usual) < _SIGNIFICANT:
        return None
    length = 2 * rise.job_seconds / rise.excess
    return Batch(time=round(rise.start), jobs=max(round(jobs - usual), 1), length=round(length))
