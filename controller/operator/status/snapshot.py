"""All that is known about a scaler after a poll. Status and metrics are two views of it."""

from enum import StrEnum
from typing import NamedTuple

from controller.engine import Decision, Observation, Outlook, State
from controller.engine.messages import timestamp
from controller.spec import QueueScalerSpec
from controller.spec.status import DecisionStatus, QueueScalerStatus

#: The reason of each condition that is one of the engine's conclusions.
INFERRED = "Inferred"


class Condition(NamedTuple):
    """A condition, without its history."""

    type: str
    status: bool
    reason: str
    message: str


class BlockedReason(StrEnum):
    """Why a decision was not carried out. The values are a stable interface."""

    ROLLOUT_IN_PROGRESS = "RolloutInProgress"
    SCALE_IN_IN_PROGRESS = "ScaleInInProgress"
    DELETION_COST_PENDING = "DeletionCostPending"
    POD_NOT_IDLE = "PodNotIdle"
    RIVAL_AUTOSCALER = "RivalAutoscaler"
    REPLICAS_OVERWRITTEN = "ReplicasOverwritten"
    TARGET_CHANGED = "TargetChanged"
    SCALE_FAILED = "ScaleFailed"
    WRITE_BUDGET = "WriteBudget"


class Blocked(NamedTuple):
    reason: BlockedReason
    message: str


class Snapshot(NamedTuple):
    generation: int
    conditions: tuple[Condition, ...]
    state: State
    #: None while it is invalid.
    spec: QueueScalerSpec | None = None
    #: None while the target cannot be read. `replicas` already shows this poll's write.
    observation: Observation | None = None
    decision: Decision | None = None
    outlook: Outlook | None = None
    last_scale: DecisionStatus | None = None


def conditions_in(status: QueueScalerStatus) -> tuple[Condition, ...]:
    return tuple(Condition(c.type, c.status == "True", c.reason, c.message) for c in status.conditions or ())


def decision_status(decision: Decision, time: float) -> DecisionStatus:
    return DecisionStatus(
        time=timestamp(time), replicas=decision.replicas, reason=decision.reason.value, message=decision.message
    )
