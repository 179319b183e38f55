"""The engine's input at each poll. None always means unknown, never zero."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

#: Counts beyond this are not real, and would no longer be exact as floats.
_LARGEST_COUNT = 1e15


def count_or_none(value: float | None) -> float | None:
    return value if value is not None and 0 <= value <= _LARGEST_COUNT else None  # NaN fails the comparison


class QueueReading(NamedTuple):
    """One of several queues. `Observation` says what the counts mean."""

    name: str
    waiting: float | None = None
    in_flight: float | None = None
    arrived_total: float | None = None
    completed_total: float | None = None
    reserved: float | None = None
    started_total: float | None = None
    unfinished: float | None = None


#: The fields that hold a queue's counts, and their keys in JSON and in manifests.
COUNT_KEYS = {
    "waiting": "waiting",
    "in_flight": "inFlight",
    "arrived_total": "arrivedTotal",
    "completed_total": "completedTotal",
    "reserved": "reserved",
    "started_total": "startedTotal",
    "unfinished": "unfinished",
}
#: The fields that hold what is known only of all the queues together, and their keys in JSON.
POOL_KEYS = {"max_consumers": "maxConsumers", "max_in_flight": "maxInFlight", "held_for_later": "heldForLater"}


def counts_of(reading: object) -> dict[str, Any]:
    """The counts of any record that has the fields of `COUNT_KEYS`, as keyword arguments for another."""
    return {field: getattr(reading, field) for field in COUNT_KEYS}


def totals(queues: Sequence[QueueReading]) -> dict[str, Any]:
    """The counts over all the queues, as keyword arguments. Each is unknown unless every queue reports it.

    Queues may report in different terms. Where some give `unfinished` alone, it is also worked out for the others.
    Where only some give `reserved`, and running jobs cannot be counted anyway, the others count as having none.
    """
    columns = {field: [getattr(queue, field) for queue in queues] for field in COUNT_KEYS}
    if any(queue.waiting is None and queue.unfinished is not None for queue in queues):
        columns["unfinished"] = list(map(_unfinished, queues))
    if None in columns["in_flight"] and any(queue.reserved is not None for queue in queues):
        columns["reserved"] = [queue.reserved or 0 for queue in queues]
    return {field: None if None in column else sum(column) for field, column in columns.items()}


def _unfinished(queue: QueueReading) -> float | None:
    if queue.unfinished is not None or queue.waiting is None:
        return queue.unfinished
    return queue.waiting + (queue.in_flight or queue.reserved or 0)


def contradiction(counts: "QueueReading | Observation") -> str | None:
    """Says which counts cannot all be true, if any. Counters start at any value and reset apart, so they never do."""
    if counts.reserved is None and counts.unfinished is None:
        return None
    waiting, in_flight, reserved, unfinished = map(
        count_or_none, (counts.waiting, counts.in_flight, counts.reserved, counts.unfinished)
    )
    if reserved is not None and in_flight is not None and reserved > in_flight:
        return f"reserved ({reserved:g}) is above inFlight ({in_flight:g}), which includes it"
    held = {"reserved": reserved} if in_flight is None else {"inFlight": in_flight}
    parts = {key: value for key, value in ({"waiting": waiting} | held).items() if value}
    if unfinished is None or sum(parts.values()) <= unfinished:
        return None
    named = " plus ".join(f"{key} ({value:g})" for key, value in parts.items())
    return f"{named} is above unfinished ({unfinished:g}), which includes {'both' if len(parts) > 1 else 'it'}"


class Pod(NamedTuple):
    """A pod of the target that is not terminating. The uid tells a StatefulSet's pod from its replacement."""

    name: str
    uid: str
    ready: bool
    busy: bool | None = None
    #: In a StatefulSet, which shrinks from the top: the pod's position, counted from 0.
    ordinal: int | None = None
    #: Whether its StatefulSet is `Parallel`. Otherwise a pod is made only once all below it are ready.
    parallel: bool = False
    #: Whether an annotation asks that it not be evicted.
    do_not_disrupt: bool = False


class VacationReport(NamedTuple):
    """How the maintenance action for the vacation `id` stands."""

    id: str
    phase: Literal["Running", "Done", "Failed"]
    message: str = ""
    #: Whether a disruption budget refused the last eviction.
    refused: bool = False


class StuckRollout(NamedTuple):
    """A Deployment's rolling update that is not moving, and whose ready pods all belong to one ReplicaSet."""

    #: Each a number of pods or a percentage such as "25%", as in the Deployment.
    max_surge: int | str
    max_unavailable: int | str
    #: The ReplicaSets that have pods, or are to have some.
    replica_sets: int = 2


class Observation(NamedTuple):
    """The target and its queues at one time, in seconds since the epoch.

    `replicas` is the target's `spec.replicas`. The counts are totals over all queues, and a reading with neither
    `waiting` nor `unfinished` has failed. `queues` is given when there are several; `pods` when busy pods are known or
    maintenance is configured; `vacation` while the last decision held one.
    """

    time: float
    replicas: int
    ready_replicas: int
    waiting: float | None = None
    in_flight: float | None = None
    arrived_total: float | None = None
    completed_total: float | None = None
    queues: tuple[QueueReading, ...] = ()
    pods: tuple[Pod, ...] | None = None
    vacation: VacationReport | None = None
    #: Jobs that workers have taken and not begun. `in_flight`, where it is given too, includes them.
    reserved: float | None = None
    #: A counter of the jobs begun.
    started_total: float | None = None
    #: Waiting and running jobs together, and perhaps finished ones that are not committed yet.
    unfinished: float | None = None
    #: The most consumers that the brokers give jobs to, such as a topic's partitions. A replica is at least one.
    max_consumers: float | None = None
    #: The most jobs that the brokers let all consumers hold at once.
    max_in_flight: float | None = None
    #: Jobs that workers hold until they are due. They are no load, but would be queued again if no worker were left.
    held_for_later: float | None = None
    #: For each pod that is not ready, and each that is still to be created: since when it has been waited for.
    unready_since: tuple[float, ...] | None = None
    stuck_rollout: StuckRollout | None = None

    @property
    def has_reading(self) -> bool:
        return self.waiting is not None or self.unfinished is not None
