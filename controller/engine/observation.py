"""The engine's input at each poll. None always means unknown, never zero."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

#: The years 1970 to 8999, within which every time zone's dates can be worked out.
LATEST_TIME = 2.2e11
#: Counts beyond this are not real, and would no longer be exact as floats.
_LARGEST_COUNT = 1e15


def count_or_none(value: float | None) -> float | None:
    return value if value is not None and 0 <= value <= _LARGEST_COUNT else None  # NaN fails the comparison


class QueueReading(NamedTuple):
    """One of several queues."""

    name: str
    waiting: float | None = None
    in_flight: float | None = None
    arrived_total: float | None = None
    completed_total: float | None = None


def totals(queues: Sequence[QueueReading]) -> tuple[float | None, float | None, float | None, float | None]:
    """The four counts over all the queues. Each is unknown unless every queue reports it."""
    columns = list(zip(*queues, strict=True))[1:]
    waiting, in_flight, arrived, completed = (None if None in column else sum(column) for column in columns)
    return waiting, in_flight, arrived, completed


class Pod(NamedTuple):
    """A pod of the target that is not terminating. The uid tells a StatefulSet's pod from its replacement."""

    name: str
    uid: str
    ready: bool
    busy: bool | None = None
    #: In a StatefulSet, which shrinks from the top: the pod's position, counted from 0.
    ordinal: int | None = None


class VacationReport(NamedTuple):
    """How the maintenance action for the vacation `id` stands."""

    id: str
    phase: Literal["Running", "Done", "Failed"]
    message: str = ""


class Observation(NamedTuple):
    """The target and its queues at one time, in seconds since the epoch.

    `replicas` is the target's `spec.replicas`. The four queue fields are totals over all queues, and an unknown
    `waiting` is a failed reading. `queues` is given when there are several; `pods` when busy pods are known or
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
