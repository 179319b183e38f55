"""Decides how far a reading can be believed. Unknown is never zero, and one stray reading does not undo a fleet."""

import math
from typing import NamedTuple

from controller.engine.observation import Observation, QueueReading, totals
from policies.types import Sample

#: Counts beyond this are not real, and would no longer be exact as floats.
_LARGEST_COUNT = 1e15


class Doubt(NamedTuple):
    """Why a reading may not shrink the fleet. An implausible one is also kept from the estimates and the rule."""

    message: str
    implausible: bool = False


def count_or_none(value: float | None) -> float | None:
    return value if value is not None and 0 <= value <= _LARGEST_COUNT else None  # NaN fails the comparison


def sample_of(observation: Observation, away: float) -> Sample | None:
    """The usable part of an observation, or None for a failed reading."""
    waiting = count_or_none(observation.waiting)
    if waiting is None:
        return None
    return Sample(
        observation.time,
        observation.replicas,
        min(observation.ready_replicas, observation.replicas),  # a rollout's surge is not capacity to count on
        waiting,
        count_or_none(observation.in_flight),
        count_or_none(observation.arrived_total),
        count_or_none(observation.completed_total),
        away,
    )


def readable_part(observation: Observation) -> Observation | None:
    """The observation as if the queues that failed did not exist. None unless some failed and some did not."""
    queues = [QueueReading(queue.name, *map(count_or_none, queue[1:])) for queue in observation.queues]
    readable = tuple(queue for queue in queues if queue.waiting is not None)
    if not 0 < len(readable) < len(queues):
        return None
    return Observation(*observation[:3], *totals(readable), readable)


def jobs_seen(sample: Sample) -> float:
    return sample.waiting + (sample.in_flight or 0)


def implausible_fall(previous: Sample, sample: Sample, replica_rate: float) -> Doubt | None:
    """Whether far more jobs vanished than the fleet can have finished, at `replica_rate` jobs a second each."""
    before, now = jobs_seen(previous), jobs_seen(sample)
    if now > before / 2:
        return None
    counted = sample.completed_total is not None and previous.completed_total is not None
    if counted and (sample.completed_total or 0) - (previous.completed_total or 0) >= (before - now) / 2:
        return None
    # Room for a service time declared three times too long, and then for chance: 4 replicas that finish 2 jobs
    # a poll may lose 6 + 5√2 + 3 = 16 jobs unquestioned.
    expected = max(previous.ready, sample.ready) * replica_rate * (sample.time - previous.time)
    if before - now <= 3 * expected + 5 * math.sqrt(expected) + 3:
        return None
    return Doubt(f"the jobs fell from {before:.0f} to {now:.0f}, faster than the fleet works", implausible=True)


def doubt_about(observation: Observation, sample: Sample, previous: Sample, after_failure: bool) -> Doubt | None:
    """Whether a plausible reading still needs a second one before anything is removed."""
    if sample.time == previous.time:
        return Doubt("the reading is no newer than the last")
    if after_failure:
        return Doubt("this is the first reading after a failure")
    if (
        (sample.in_flight is None and (observation.in_flight is not None or previous.in_flight is not None))
        or (sample.arrived_total is None and observation.arrived_total is not None)
        or (sample.completed_total is None and observation.completed_total is not None)
    ):
        return Doubt("part of the reading is missing, negative or not a number")
    if jobs_seen(sample) == 0 < jobs_seen(previous):
        return Doubt(f"the jobs fell from {jobs_seen(previous):.0f} to none")
    return None
