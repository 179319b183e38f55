"""The engine's output. Carrying it out is the caller's job."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal, NamedTuple

from policies.types import Estimates, Plan

MaintenancePhase = Literal[
    "Scheduled",
    "WaitingForPods",
    "WaitingForIdle",
    "WaitingForBacklog",
    "OnVacation",
    "Complete",
    "Unfinished",
    "Failed",
]


class Reason(StrEnum):
    """Why the fleet is the size it is. The values are a stable interface."""

    ABOVE_THRESHOLD = "AboveThreshold"
    BELOW_THRESHOLD = "BelowThreshold"
    WITHIN_THRESHOLDS = "WithinThresholds"
    IDLE_TIME = "IdleTime"
    PROVISIONAL = "Provisional"
    MAX_WAIT = "MaxWait"
    WORK_IN_FLIGHT = "WorkInFlight"
    WARMING_UP = "WarmingUp"
    UNCONFIRMED_READING = "UnconfirmedReading"
    READING_FAILED = "ReadingFailed"
    FALLBACK = "Fallback"
    PODS_STALLED = "PodsStalled"
    SCALE_IN_DELAY = "ScaleInDelay"
    SCALE_IN_STEP = "ScaleInStep"
    SCALE_OUT_STEP = "ScaleOutStep"
    MAINTENANCE = "Maintenance"
    REPLICAS_DO_NOT_HELP = "ReplicasDoNotHelp"
    WORKERS_TAKE_NOTHING = "WorkersTakeNothing"
    MIN_REPLICAS = "MinReplicas"
    MAX_REPLICAS = "MaxReplicas"
    PAUSED = "Paused"
    BUSY_PODS_UNKNOWN = "BusyPodsUnknown"
    HIGHEST_ORDINAL_BUSY = "HighestOrdinalBusy"
    CONSUMER_LIMIT = "ConsumerLimit"
    ROLLOUT_IN_PROGRESS = "RolloutInProgress"
    FORECAST = "Forecast"
    SCHEDULE = "Schedule"


class ConclusionType(StrEnum):
    """What the readings can show about the workers and the source. Each value is also a condition's type."""

    #: Jobs are acknowledged as they start, so running jobs are hidden. No value.
    EARLY_ACKNOWLEDGEMENT = "EarlyAcknowledgement"
    #: `waiting` is a lag, which includes the running jobs. No value.
    WAITING_INCLUDES_RUNNING = "WaitingIncludesRunning"
    #: The value is the number of waiting messages that no worker takes, while other jobs are served.
    MESSAGES_NOT_TAKEN = "MessagesNotTaken"
    #: The value is the number of jobs in flight that do not run.
    HELD_JOBS_NOT_RUNNING = "HeldJobsNotRunning"
    #: The value is the measured number of jobs that a replica runs at once.
    CONCURRENCY_DIFFERS = "ConcurrencyDiffers"
    #: Pods are ready before they take jobs. The value is the seconds from being ready until they do.
    READY_BEFORE_SERVING = "ReadyBeforeServing"
    #: The value is the seconds between two updates of the source.
    SLOW_REFRESH = "SlowRefresh"
    #: The value is the fleet beyond which no more jobs are finished.
    REPLICAS_DO_NOT_HELP = "ReplicasDoNotHelp"
    #: Jobs wait, replicas are ready, and nothing is taken. No value.
    WORKERS_TAKE_NOTHING = "WorkersTakeNothing"


class Conclusion(NamedTuple):
    """Something that the readings show and that the spec does not say. It is in force while decisions list it."""

    type: ConclusionType
    #: The evidence, and the setting or change that would settle it.
    message: str
    value: float | None = None


@dataclass(frozen=True, slots=True)
class Vacation:
    """A batch of pods that should be away now. It is repeated in every decision until it is reported ended.

    Whoever carries it out does so idempotently, saves the state before touching a pod, and removes every label that
    belongs to no current vacation. `pods` and `uids` are in the same order, and empty if no pods were observed. A
    later decision may leave out a pod that has not been evicted yet.
    """

    id: str
    started: float
    size: int
    pods: tuple[str, ...] = ()
    uids: tuple[str, ...] = ()
    #: A ready pod is taken only while that leaves at least this many ready and at work.
    min_ready: int = 0


@dataclass(frozen=True, slots=True)
class MaintenanceProgress:
    """The current or last round of maintenance. `Unfinished` means that its window closed with pods left."""

    phase: MaintenancePhase
    message: str
    batch_size: int = 0
    visited: int = 0
    remaining: int = 0
    window_end: float | None = None
    next_window: float | None = None
    predicted_finish: float | None = None
    vacation: Vacation | None = None
    #: The floor of ready pods, while the round is under way.
    min_ready: int | None = None
    added_replicas: int = 0
    #: The pods that are left alone because an annotation asks for that.
    skipped: tuple[str, ...] = ()


class ExpectedBatch(NamedTuple):
    """The next batch of a series that has been learnt. Times are in seconds since the epoch."""

    time: float
    period: float
    #: Its usual size.
    jobs: float
    #: The share of the recent times that it came when it was expected. Nothing is ordered at a half or less.
    trust: float
    #: The replicas to be ordered for it beyond those that other jobs keep busy, and when. None if there are none.
    replicas: int = 0
    order_time: float | None = None


class ExpectedLoad(NamedTuple):
    """What the forecast expects."""

    #: The soonest first.
    batches: tuple[ExpectedBatch, ...] = ()
    #: The share of the recent changes of the arrival rate that its usual shape over a day or a week has foretold.
    shape_trust: float = 0.0
    #: By that shape, the jobs a second one start-up from now. None while it is not trusted.
    arrival_rate: float | None = None


class ScheduledMinimum(NamedTuple):
    """The window of `spec.schedules` that sets the smallest fleet now, or else the next to open."""

    replicas: int
    #: One of the two is None: a window that is open has only its end, and one that is not only its start.
    opens: float | None
    closes: float | None


class Decision(NamedTuple):
    """The fleet that the engine wants, and why. In `DryRun` it is a recommendation."""

    replicas: int
    reason: Reason
    message: str
    #: The numbers of jobs at which the current fleet grows and shrinks, where the rule was asked and has them.
    up_at: float | None = None
    down_at: float | None = None
    #: None until a reading has succeeded.
    estimates: Estimates | None = None
    #: On scale-in, where busy pods are known: the idle pods that should be the ones to go.
    remove_first: tuple[str, ...] = ()
    #: Replicas that have been starting for far longer than the start-up time.
    stalled: int = 0
    maintenance: MaintenanceProgress | None = None
    conclusions: tuple[Conclusion, ...] = ()
    #: Whether replicas are stalled, or seem so by the counts alone. The next observation should have `unready_since`.
    slow_to_start: bool = False
    #: None while the forecast is off, or the reading has failed.
    expected: ExpectedLoad | None = None
    schedule: ScheduledMinimum | None = None


def overrule(decision: Decision, replicas: int, reason: Reason, message: str) -> Decision:
    """How a stage changes the number of replicas: never without a reason."""
    return Decision(replicas, reason, message, *decision[3:])


@dataclass(frozen=True, slots=True)
class QueueOutlook:
    """What one of several queues can expect. The waits are None when the pool is overloaded."""

    name: str
    arrival_rate: float
    mean_wait: float | None
    p95_wait: float | None


@dataclass(frozen=True, slots=True)
class Outlook:
    """The thresholds in force and what they should achieve, for status and metrics."""

    plan: Plan
    queues: tuple[QueueOutlook, ...] = ()
