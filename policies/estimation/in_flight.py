"""What must have happened between two samples: arrivals and busy workers, whatever the source shows.

`services` is always the time between the samples, counted in service times.
"""

import math
from typing import NamedTuple

from policies.types import Sample

#: Less than the usual half job, since a Poisson count exceeds a small fleet more often than a normal one does.
_EDGE = 0.3
_ROOT_HALF = math.sqrt(0.5)
_ROOT_HALF_PI = math.sqrt(math.pi / 2)


class Busy(NamedTuple):
    """The jobs that workers hold."""

    jobs: float
    #: The uncertainty of `jobs`, where they cannot be seen.
    variance: float = 0.0
    #: For how long they have been hidden behind an empty queue.
    hidden_for: float = 0.0
    #: Where they can be seen: those that removed replicas are probably finishing.
    draining: float = 0.0


def seen_busy(busy: Busy, last: Sample, sample: Sample, in_flight: float, services: float) -> Busy:
    """Removed replicas take their share of the jobs with them. A queue shows that the fleet is full again."""
    draining = busy.draining
    if sample.ready < last.ready:
        draining += (busy.jobs - draining) * (1 - sample.ready / last.ready)
    if sample.waiting or draining < 0.1:
        return Busy(in_flight)
    return Busy(in_flight, 0.0, 0.0, min(draining * math.exp(-services), in_flight))


def hidden_busy(
    busy: Busy, last: Sample, sample: Sample, slots: float, services: float, load: float, load_variance: float
) -> tuple[Busy, float]:
    """Where only waiting jobs show: the busy slots, and the share of a full view's information that the sample gave.

    A queue means that every slot is busy. Without one, the forecast for the jobs present is cut off at the slots.
    `load_variance` is that of the jobs present in the long run, doubt about the load included.
    """
    if sample.waiting or not slots:
        return Busy(slots), 1.0
    stays = math.exp(-services)
    mean = max(busy.jobs * stays + load * (1 - stays), busy.jobs + last.waiting + (load - slots) * services)
    variance = busy.variance * stays * stays + (1 - stays) * (busy.jobs * stays + load_variance) + 1e-9
    deviation = math.sqrt(variance)
    room = max((slots + _EDGE - mean) / deviation, -6.0)
    pull = math.exp(-room * room / 2) / (_ROOT_HALF_PI * math.erfc(-room * _ROOT_HALF))
    information = pull * (pull + room)
    jobs = min(max(mean - deviation * pull, 0.0), slots)
    return Busy(jobs, variance * (1 - information), busy.hidden_for + sample.time - last.time), information


def without_removed(busy: Busy, kept: float) -> Busy:
    """Hidden jobs after a scale-in that kept this share of the replicas. The others take their jobs with them."""
    return Busy(busy.jobs * kept, kept * (busy.variance * kept + busy.jobs * (1 - kept)), busy.hidden_for)


def inferred_arrivals(
    before: float, waited: float, after: float, waiting: float, services: float
) -> tuple[float, float]:
    """Arrivals as the growth of the jobs present plus the completions due, and the variance that this adds per job.

    `before` and `after` are busy slots. The weight of `after` makes successive errors independent: it is 1/2 when
    jobs outlast a poll, and 1 when they are much shorter.
    """
    growth = after + waiting - before - waited
    if waited and waiting:
        return growth + services * (before + after) / 2, 1.0
    weight = 0.5 if services < 1e-3 else -1 / math.expm1(-services) - 1 / services
    working = before + weight * (after - before)
    if waited and before > after:  # every slot was busy until the queue ran out
        working += (before - working) * min(1.0, waited / ((before - after) * services + 1e-12))
    return growth + services * working, 1 + services * (2 * weight - 1)
