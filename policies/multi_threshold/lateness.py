"""Corrects the waiting price by how many jobs really miss the objective, since no model of the traffic is exact.

The queue is first in, first out, so the jobs that wait are the newest, and the record of arrivals tells their ages.
Late jobs beyond the objective's allowance are a debt, and the price rises with the debt.
"""

import math
from typing import NamedTuple

from policies.types import Estimates, Objective, Sample

_MARKS = 8
#: A debt of the allowance of this many start-up times, or of this many late jobs, multiplies the price by e.
_STARTUPS = 120.0
_LEAST_LATE_JOBS = 40.0
#: The share of the allowance that is aimed at.
AIM = 0.92
#: Bounds on the logarithm of the correction. A greater debt is remembered up to a limit, and paid off later.
_LOWEST, _HIGHEST, _MOST_OWED = -5.0, 5.0, 20.0


class ArrivalCount(NamedTuple):
    time: float
    total: float


class Lateness(NamedTuple):
    #: Times, and the jobs that had arrived by each, reaching just over the objective's wait back; the oldest first.
    marks: tuple[ArrivalCount, ...] = ()
    debt: float = 0.0
    #: Recent arrivals and seconds, for the size of the allowance.
    jobs: float = 0.0
    seconds: float = 0.0
    #: At the last poll: the jobs that were old enough to be due, and those that had started.
    due: float = 0.0
    started: float = 0.0

    @property
    def correction(self) -> float:
        return math.exp(min(self.debt, _HIGHEST))


def with_sample(
    lateness: Lateness, sample: Sample, estimates: Estimates, objective: Objective, poll: float
) -> Lateness:
    marks, debt, jobs, seconds, was_due, had_started = lateness
    if not marks or sample.time < marks[-1][0]:
        return Lateness((ArrivalCount(sample.time, 0.0),), debt, jobs, seconds, 0.0, -sample.waiting)
    elapsed, total = sample.time - marks[-1][0], marks[-1][1] + estimates.arrived
    if elapsed == 0:
        return lateness
    if len(marks) > 1 and marks[-1][0] - marks[-2][0] < objective.wait / _MARKS:
        marks = marks[:-1]
    marks = (*marks[-_MARKS - 2 :], ArrivalCount(sample.time, total))
    then = sample.time - objective.wait
    while len(marks) > 2 and marks[1][0] <= then:
        marks = marks[1:]

    (start, before), (end, after) = marks[:2]
    share = min(max(then - start, 0.0) / (end - start), 1.0)
    due, started = max(before + share * (after - before), was_due), total - sample.waiting
    # Of the jobs that fell due since the last poll, those that wait now are late, and those that waited then may be.
    late = max(due - max(started, was_due), 0.0)
    if objective.wait >= elapsed:
        late = (late + max(due - max(had_started, was_due), 0.0)) / 2
    elif sample.waiting:  # most jobs come and go between polls, so the one that falls due just now stands for them all
        deviation = math.sqrt(2 * (after - before) * share * (1 - share)) + 1e-9
        late = max(late, (due - was_due) * math.erfc((started + 0.5 - due) / deviation) / 2)

    pace = _STARTUPS * max(estimates.startup_time, 4 * poll)
    keep = math.exp(-elapsed / (8 * pace))
    jobs, seconds = keep * jobs + estimates.arrived, keep * seconds + elapsed
    allowed = 1 - objective.percentile / 100
    debt += (late - AIM * allowed * estimates.arrived) / max(allowed * pace * jobs / seconds, _LEAST_LATE_JOBS)
    return Lateness(marks, min(max(debt, _LOWEST), _MOST_OWED), jobs, seconds, due, started)
