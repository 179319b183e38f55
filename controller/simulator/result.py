"""The result of a simulation. Times are in seconds from its start, and money is in the manifest's currency."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from controller.simulator.jobs import Floats

if TYPE_CHECKING:
    from controller.engine import ConclusionType, ExpectedBatch, ExpectedLoad, MaintenanceProgress


@dataclass(frozen=True, slots=True)
class Cost:
    """`waiting` leaves out the queues that have an objective in place of a price."""

    replicas: float
    waiting: float
    switching: float
    standby: float
    loss: float

    @property
    def total(self) -> float:
        return self.replicas + self.waiting + self.switching + self.standby + self.loss


@dataclass(frozen=True, slots=True)
class QueueResult:
    name: str
    jobs: int
    mean_wait: float
    p95_wait: float
    #: The share of jobs that waited no longer than the objective allows; None without an objective.
    within_objective: float | None
    objective_met: bool | None


@dataclass(frozen=True, slots=True)
class Move:
    """A change in the number of replicas."""

    time: float
    before: int
    after: int
    reason: str
    message: str


@dataclass(frozen=True, slots=True)
class VacationRecord:
    """`busy` of the `size` pods held a job when they were taken. `ended` is None if the run ended first."""

    started: float
    ended: float | None
    size: int
    busy: int


@dataclass(frozen=True, slots=True)
class ConclusionRecord:
    """A time for which a conclusion was in force, with its last message and value. `ended` is None if it still was."""

    type: ConclusionType
    started: float
    ended: float | None
    message: str
    value: float | None


@dataclass(frozen=True, eq=False)
class Timeline:
    """The run in steps of equal length. Each entry is the state at the end of its step, unless noted."""

    time: Floats
    #: The mean over the step.
    arrival_rate: Floats
    #: The most in the step.
    waiting: Floats
    in_flight: Floats
    replicas: Floats
    ready: Floats
    #: Replicas on vacation: the most in the step.
    away: Floats
    #: The thresholds of the current fleet, in jobs; NaN where there is none.
    up_at: Floats
    down_at: Floats
    reasons: tuple[str, ...]
    #: The largest move of each step that had any.
    moves: tuple[Move, ...]


@dataclass(frozen=True, eq=False)
class Result:
    jobs: int
    #: Jobs not done when the run was given up, such as those no scaler woke for. Their waits count until then.
    unfinished: int
    #: Jobs turned away by a queue with a capacity.
    lost: int
    #: How often a job was killed, by the end of a grace period or a preemption, and delivered again.
    redelivered: int
    duration: float
    cost: Cost
    #: Starting and draining replicas included.
    replica_hours: float
    peak_replicas: int
    starts: int
    stops: int
    #: Each job's whole time in the queue; NaN for a lost one.
    waits: Floats
    mean_wait: float
    p95_wait: float
    max_wait: float
    #: The mean time from a job's arrival to its end.
    mean_sojourn: float
    #: Whether every queue with an objective met it; None if none has one.
    objective_met: bool | None
    queues: tuple[QueueResult, ...]
    #: How many decisions gave each reason.
    reasons: Mapping[str, int]
    vacations: tuple[VacationRecord, ...]
    #: The last known progress of each round of maintenance, oldest first.
    rounds: tuple[MaintenanceProgress, ...]
    timeline: Timeline
    #: What QueueScaler concluded about the workers and the source, in the order in which it began to.
    conclusions: tuple[ConclusionRecord, ...] = ()
    #: Jobs that were killed after an early acknowledgement, and so were never finished.
    dropped: int = 0
    #: The batches that QueueScaler had replicas ready for, and what it expected at the end. Times are by the clock.
    prepared: tuple[ExpectedBatch, ...] = ()
    expected: ExpectedLoad | None = None

    @property
    def maintenance(self) -> MaintenanceProgress | None:
        """The last round."""
        return self.rounds[-1] if self.rounds else None

    def conclusions_at(self, time: float) -> dict[ConclusionType, ConclusionRecord]:
        """Those that were in force at this time."""
        return {
            record.type: record
            for record in self.conclusions
            if record.started <= time and (record.ended is None or time < record.ended)
        }
