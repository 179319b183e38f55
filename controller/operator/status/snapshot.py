"""All that is known about a scaler after a poll. Status and metrics are two views of it."""

from typing import NamedTuple

from controller.engine import Decision, Observation, Outlook, State
from controller.engine.messages import timestamp
from controller.spec import QueueScalerSpec
from controller.spec.status import DecisionStatus


class Condition(NamedTuple):
    """A condition, without its history."""

    type: str
    holds: bool
    reason: str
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


def decision_status(decision: Decision, time: float) -> DecisionStatus:
    return DecisionStatus(
        time=timestamp(time), replicas=decision.replicas, reason=decision.reason.value, message=decision.message
    )
