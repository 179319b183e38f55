"""Measures how the load and the waiting divide among queues that share a pool."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from policies.multi_threshold.lateness import Lateness, updated_lateness
from policies.types import Estimates, Objective, Sample

_MEMORY_SECONDS = 3600.0  # long enough to span several backlogs, and short enough to follow the time of day
#: At this many jobs a measured ratio of waits counts as much as the predicted one. Waits come in runs, so it is large.
_PRIOR_JOBS = 200.0
#: Bounds on a queue's debt of late jobs: little credit is banked, and its objective is tightened at most e² times.
_MIN_DEBT, _MAX_DEBT = -0.5, 4.0


@dataclass(frozen=True, slots=True)
class QueueCounters:
    """One queue's last reading, and sums that decay exponentially."""

    name: str
    waiting: float
    in_flight: float | None = None
    arrived_total: float | None = None
    arrivals: float = 0.0
    #: In job-seconds.
    waited: float = 0.0
    #: The arrivals since the reading before, and for a queue with an objective, how far behind that it is.
    arrived: float = 0.0
    lateness: Lateness | None = None


def updated_counters(
    previous: Sequence[QueueCounters],
    readings: Sequence[QueueCounters],
    picks: Sequence[float],
    elapsed: float,
    estimates: Estimates,
) -> tuple[QueueCounters, ...]:
    """The readings with their sums carried on. `picks` is how likely a free worker is to take from each, to scale."""
    known = {queue.name: queue for queue in previous}
    before = [known.get(queue.name, queue) for queue in readings]
    decay = math.exp(-elapsed / _MEMORY_SECONDS)
    # Where a queue's held jobs are unseen, it has the share of all held jobs that the workers' picks would give it.
    shares = [pick / sum(picks) for pick in picks] if any(picks) else load_shares(before)
    counters = []
    for last, now, share in zip(before, readings, shares, strict=True):
        if now.arrived_total is not None and last.arrived_total is not None and now.arrived_total >= last.arrived_total:
            arrived = now.arrived_total - last.arrived_total
        else:
            held = estimates.in_flight * share if now.in_flight is None else now.in_flight
            growth = now.waiting + (now.in_flight or 0) - last.waiting - (last.in_flight or 0)
            arrived = growth + held * elapsed / estimates.service_time
        arrivals = max(0.0, decay * last.arrivals + arrived)
        waited = decay * last.waited + now.waiting * elapsed
        counters.append(replace(now, arrivals=arrivals, waited=waited, arrived=arrived, lateness=last.lateness))
    return tuple(counters)


def load_shares(counters: Sequence[QueueCounters]) -> list[float]:
    """Each queue's share of the arrivals. Every queue is credited with one, so that they start out equal."""
    total = sum(1 + queue.arrivals for queue in counters)
    return [(1 + queue.arrivals) / total for queue in counters]


def corrected_ratios(predicted: Sequence[float], counters: Sequence[QueueCounters], job_seconds: float) -> list[float]:
    """Each queue's mean wait over the pool's: the prediction, giving way to Little's law as evidence gathers.

    A scaled pool's waiting comes in spells of backlog, in which weights count for more than in a steady pool.
    `job_seconds` is the waiting that counts as one job's worth of evidence.
    """
    waited, arrivals = sum(queue.waited for queue in counters), sum(queue.arrivals for queue in counters)
    ratios = []
    for ratio, queue in zip(predicted, counters, strict=True):
        evidence = min(queue.arrivals, waited / job_seconds)
        if evidence >= 1:
            measured = queue.waited / queue.arrivals * arrivals / waited
            ratio += (measured - ratio) * evidence / (evidence + _PRIOR_JOBS)
        ratios.append(ratio)
    return ratios


def with_lateness(
    queue: QueueCounters, time: float, estimates: Estimates, objective: Objective, poll: float
) -> QueueCounters:
    sample = Sample(time=time, replicas=0, ready=0, waiting=queue.waiting)
    estimates = estimates._replace(arrived=max(0.0, queue.arrived))
    lateness = updated_lateness(queue.lateness or Lateness(), sample, estimates, objective, poll)
    return replace(queue, lateness=lateness._replace(debt=min(max(lateness.debt, _MIN_DEBT), _MAX_DEBT)))


def tail_ratio(predicted: float, measured: float, queue: QueueCounters) -> float:
    """A queue's percentile over the pool's, raised for as long as the queue misses its objective.

    Rare long backlogs fall on the other queues, which lowers a favoured queue's ratio of means but not that of tails.
    The correction has half the gain of the rule's own, which it steers, so that the two do not swing.
    """
    debt = max(0.0, queue.lateness.debt) if queue.lateness else 0.0
    return max(predicted, measured) * math.exp(debt / 2)
