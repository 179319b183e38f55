"""Estimates the jobs that workers hold, and from them the arrivals, where the source does not report them.

`services` is always the time between two samples, counted in service times.
"""

import math
from typing import NamedTuple

from policies.types import Sample

_DRAINED = 0.1  # jobs; an exponential decay never ends, and this little no longer changes a count
_MIN_ROOM = -6.0  # standard deviations; further out, the normal tail is too small to divide by
_SHORT_INTERVAL = 1e-3  # service times; below this the exact weight of a reading is 1/2 plus rounding error
_TINY = 1e-9  # keeps a divisor above zero
_ROOT_HALF, _ROOT_HALF_PI = math.sqrt(0.5), math.sqrt(math.pi / 2)


class InFlight(NamedTuple):
    jobs: float
    #: The uncertainty of `jobs`, where they cannot be seen.
    variance: float = 0.0
    #: For how long they have been hidden behind an empty queue.
    hidden_for: float = 0.0
    #: Where they can be seen: those that removed replicas are probably finishing.
    draining: float = 0.0


def reported_in_flight(old: InFlight, last: Sample, sample: Sample, jobs: float, services: float) -> InFlight:
    """Removed replicas take their share of the jobs with them. A queue shows that the fleet is full again."""
    draining = old.draining
    if sample.ready < last.ready:
        draining += (old.jobs - draining) * (1 - sample.ready / last.ready)
    if sample.waiting or draining < _DRAINED:
        return InFlight(jobs)
    return InFlight(jobs, draining=min(draining * math.exp(-services), jobs))


def hidden_in_flight(
    old: InFlight, last: Sample, sample: Sample, slots: float, services: float, load: float, dispersion: float
) -> tuple[InFlight, float]:
    """Where only waiting jobs show: the busy slots, and the share of a full view's information that the sample gave.

    A queue means that every slot is busy. Without one, the jobs present are forecast as a normal distribution, which is
    truncated half a job above the slots. The mean is that of unlimited servers, or of a backlog that is still clearing.
    """
    if sample.waiting or not slots:
        return InFlight(slots), 1.0
    stays = math.exp(-services)
    mean = max(old.jobs * stays + load * (1 - stays), old.jobs + last.waiting + (load - slots) * services)
    variance = old.variance * stays * stays + (1 - stays) * (old.jobs * stays + load * dispersion) + _TINY
    deviation = math.sqrt(variance)
    room = max((slots + 0.5 - mean) / deviation, _MIN_ROOM)
    shift = math.exp(-room * room / 2) / (_ROOT_HALF_PI * math.erfc(-room * _ROOT_HALF))  # the inverse Mills ratio
    information = shift * (shift + room)
    jobs, hidden_for = min(max(mean - deviation * shift, 0.0), slots), old.hidden_for + sample.time - last.time
    return InFlight(jobs, variance=variance * (1 - information), hidden_for=hidden_for), information


def inferred_arrivals(
    before: float, waited: float, after: float, waiting: float, services: float
) -> tuple[float, float]:
    """Arrivals as the growth of the jobs present plus the completions due, and the variance that this adds per job.

    `before` and `after` are busy slots. The weight of `after` makes successive errors independent: it is 1/2 when
    jobs outlast a poll, and 1 when they are much shorter.
    """
    growth = after + waiting - before - waited
    if waited and waiting:  # every slot was busy throughout
        return growth + services * (before + after) / 2, 1.0
    weight = 0.5 if services < _SHORT_INTERVAL else -1 / math.expm1(-services) - 1 / services
    working = before + weight * (after - before)
    if waited and before > after:  # every slot was busy until the queue ran out
        working += (before - working) * min(1.0, waited / ((before - after) * services + _TINY))
    return growth + services * working, 1 + services * (2 * weight - 1)
