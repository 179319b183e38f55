"""The scaling settings of a ScaledObject, with the defaults of KEDA 2.20 and the HPA. Times are in seconds."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from controller.spec import InputError, QueueScalerSpec
from controller.spec.base import REPLICA_LIMIT
from controller.spec.duration import format_duration
from controller.spec.window import Schedule

#: Seconds between the HPA's syncs, and the share by which a metric may miss its target: kube-controller-manager's.
SYNC_PERIOD = 15.0
DEFAULT_TOLERANCE = 0.1

TriggerMetric = Literal["length", "waiting", "in_flight", "rate"]
_UNITS = {"length": "jobs", "waiting": "waiting jobs", "in_flight": "jobs in flight", "rate": "arrivals a second"}


@dataclass(frozen=True, slots=True)
class Trigger:
    #: The metric's value for each replica: jobs, or for `rate` jobs a second.
    target: float = 5.0
    #: `length` counts the jobs that the source shows, `waiting` leaves out those in flight, `in_flight` counts only
    #: those, and `rate` is the arrivals a second over the last minute.
    metric: TriggerMetric = "length"
    #: The trigger is active while its metric is above this.
    activation: float = 0.0
    #: The name of one of `spec.queues`. None adds them all up.
    queue: str | None = None
    metric_type: Literal["AverageValue", "Value"] = "AverageValue"

    def __post_init__(self) -> None:
        if not 1e-9 <= self.target < math.inf:
            raise InputError("a trigger's target must be a number above 0")
        if self.metric not in get_args(TriggerMetric):
            raise InputError("a trigger's metric must be length, waiting, in_flight or rate")


@dataclass(frozen=True, slots=True)
class ScalingPolicy:
    """At most `value` pods, or per cent of the pods, in any `period`."""

    type: Literal["Pods", "Percent"]
    value: int
    period: float = 15.0


@dataclass(frozen=True, slots=True)
class ScalingRules:
    """One direction of `behavior`. `window` is its stabilizationWindowSeconds."""

    window: float
    policies: tuple[ScalingPolicy, ...] = (ScalingPolicy("Percent", 100),)
    select: Literal["Max", "Min", "Disabled"] = "Max"
    tolerance: float = DEFAULT_TOLERANCE


@dataclass(frozen=True, slots=True)
class Behavior:
    """The HPA's `behavior` block. Even an empty one changes the algorithm."""

    up: ScalingRules = ScalingRules(0.0, (ScalingPolicy("Pods", 4), ScalingPolicy("Percent", 100)))
    down: ScalingRules = ScalingRules(300.0)


@dataclass(frozen=True, slots=True, kw_only=True)
class Keda:
    """`Keda()` is KEDA's defaults with a target of 5 jobs a replica, within the QueueScaler's bounds."""

    triggers: tuple[Trigger, ...] = (Trigger(),)
    #: None takes the bound from the QueueScaler.
    min_replicas: int | None = None
    max_replicas: int | None = None
    #: `idleReplicaCount: 0`: go to zero when inactive, although `min_replicas` is higher.
    idles_at_zero: bool = False
    polling_interval: float = 30.0
    cooldown: float = 300.0
    initial_cooldown: float = 0.0
    behavior: Behavior | None = None
    #: The windows of its cron triggers. Unlike QueueScaler, KEDA orders their replicas only once they are open.
    schedules: tuple[Schedule, ...] = ()

    def __post_init__(self) -> None:
        if not self.triggers:
            raise InputError("KEDA needs at least one trigger")
        if not 1 <= self.polling_interval < math.inf:
            raise InputError("KEDA's polling interval must be at least 1 second")

    @property
    def shortest_interval(self) -> float:
        return min(self.polling_interval, SYNC_PERIOD)

    def bounds(self, spec: QueueScalerSpec) -> tuple[int, int]:
        least = spec.min_replicas if self.min_replicas is None else self.min_replicas
        most = spec.max_replicas if self.max_replicas is None else self.max_replicas
        if not 0 <= least <= most <= REPLICA_LIMIT or not most:
            raise InputError(f"KEDA's replica counts ({least} to {most}) must rise, and end between 1 and 10000")
        return least, most

    def describe(self) -> str:
        """The settings in a sentence, leaving out most of those that are at their default."""
        parts = [_describe(trigger) for trigger in self.triggers]
        parts += [
            f'cron trigger for {each.min_replicas} from "{each.schedule}" for {format_duration(each.duration)}'
            for each in self.schedules
        ]
        if self.min_replicas:
            parts.append(f"minReplicaCount {self.min_replicas}")
        if self.max_replicas:
            parts.append(f"maxReplicaCount {self.max_replicas}")
        if self.polling_interval != Keda().polling_interval:
            parts.append(f"pollingInterval {self.polling_interval:g} s")
        if self.cooldown != Keda().cooldown:
            parts.append(f"cooldownPeriod {self.cooldown:g} s")
        if self.behavior is None:
            parts.append("no behavior block")
        else:
            parts.append(f"scale-down window {self.behavior.down.window:g} s")
            if self.behavior.up == UNLIMITED_GROWTH:
                parts.append("no limit on scaling up")
        return ", ".join(parts)


UNLIMITED_GROWTH = ScalingRules(0.0, (ScalingPolicy("Pods", REPLICA_LIMIT),))


def _describe(trigger: Trigger) -> str:
    text = f"target {trigger.target:g} {_UNITS[trigger.metric]}"
    text += " per replica" if trigger.metric_type == "AverageValue" else " in all"
    text += f" of {trigger.queue}" if trigger.queue else ""
    return text + (f" (active above {trigger.activation:g})" if trigger.activation else "")
