"""Corrects the waiting price by how many jobs really miss the objective, since no model of the traffic is exact.

The queue is first in, first out, so the jobs that wait are the newest, and the record of arrivals tells their ages.
This is an integral controller: late jobs beyond the objective's error budget are a debt, and the price rises with it.
"""

import math
from typing import NamedTuple

from policies.estimation import reaction_time
from policies.types import Estimates, Objective, Sample

_COUNTS_KEPT = 8  # arrival counts within the objective's wait: enough to interpolate, and the saved state stays small
#: A debt of the error budget of this many reaction times (an hour at 30 s), or of this many late jobs, multiplies the
#: price by e. Late jobs come in runs, and a faster correction would chase each run. Chosen by trial.
_CORRECTION_TIME, _MIN_LATE_JOBS = 120.0, 40.0
_RATE_MEMORY = 8  # correction times; the budget follows the long-run rate, so that a lull does not raise the gain
TARGET_SHARE = 0.92  # of the error budget; aiming at all of it would miss the objective half of the time
_MAX_LOG_CORRECTION = 5.0  # a factor of 150 either way, beyond which the price hardly changes the ladder
_MAX_DEBT = 20.0  # a debt beyond the greatest correction is paid off later, but an outage must not be owed for ever
_TINY = 1e-9  # keeps a divisor above zero


class ArrivalCount(NamedTuple):
    time: float
    total: float


class Lateness(NamedTuple):
    #: The jobs that had arrived by each time, reaching just over the objective's wait back; the oldest first.
    counts: tuple[ArrivalCount, ...] = ()
    debt: float = 0.0
    #: Recent arrivals and seconds, for the size of the error budget.
    jobs: float = 0.0
    seconds: float = 0.0
    #: At the last poll: the jobs that were old enough to be due, and those that had started.
    due: float = 0.0
    started: float = 0.0

    @property
    def correction(self) -> float:
        return math.exp(min(self.debt, _MAX_LOG_CORRECTION))


def updated_lateness(
    old: Lateness, sample: Sample, estimates: Estimates, objective: Objective, poll_interval: float
) -> Lateness:
    counts = old.counts
    if not counts or sample.time < counts[-1].time:
        return old._replace(counts=(ArrivalCount(time=sample.time, total=0.0),), due=0.0, started=-sample.waiting)
    elapsed, total = sample.time - counts[-1].time, counts[-1].total + estimates.arrived
    if elapsed == 0:
        return old
    if len(counts) > 1 and counts[-1].time - counts[-2].time < objective.wait / _COUNTS_KEPT:
        counts = counts[:-1]
    counts = (*counts[-_COUNTS_KEPT - 2 :], ArrivalCount(time=sample.time, total=total))
    then = sample.time - objective.wait
    while len(counts) > 2 and counts[1].time <= then:
        counts = counts[1:]

    before, after = counts[:2]
    share, between = min(max(then - before.time, 0.0) / (after.time - before.time), 1.0), after.total - before.total
    due, started = max(before.total + share * between, old.due), total - sample.waiting
    # Of the jobs that fell due since the last poll, those that wait now are late, and those that waited then may be.
    late = max(due - max(started, old.due), 0.0)
    if objective.wait >= elapsed:
        late = (late + max(due - max(old.started, old.due), 0.0)) / 2
    elif sample.waiting:  # most jobs come and go between polls, so the one that falls due just now stands for them all
        deviation = math.sqrt(2 * between * share * (1 - share)) + _TINY
        late = max(late, (due - old.due) * math.erfc((started + 0.5 - due) / deviation) / 2)

    span = _CORRECTION_TIME * reaction_time(estimates.startup_time, poll_interval)
    keep = math.exp(-elapsed / (_RATE_MEMORY * span))
    jobs, seconds = keep * old.jobs + estimates.arrived, keep * old.seconds + elapsed
    budget = max(objective.late_share * span * jobs / seconds, _MIN_LATE_JOBS)
    debt = old.debt + (late - TARGET_SHARE * objective.late_share * estimates.arrived) / budget
    debt = min(max(debt, -_MAX_LOG_CORRECTION), _MAX_DEBT)
    return Lateness(counts=counts, debt=debt, jobs=jobs, seconds=seconds, due=due, started=started)
