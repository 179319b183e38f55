"""Reads the scaling settings of a user's ScaledObject, and says what the model leaves out."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_camel

from controller.keda_import.settings import Behavior, Keda, ScalingPolicy, ScalingRules, Trigger
from controller.spec import InputError
from controller.spec.base import ReplicaCount

_Seconds = Annotated[int, Field(ge=0, lt=2**31)]
_NAMES_OF_A_QUEUE = ("listName", "stream", "queueName", "queueURL", "topic", "consumer", "subscriptionName")


class _Part(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, hide_input_in_errors=True, allow_inf_nan=False)


class _Policy(_Part):
    type: Literal["Pods", "Percent"]
    value: int = Field(ge=1, lt=2**31)
    period_seconds: int = Field(ge=1, le=1800)


class _Rules(_Part):
    stabilization_window_seconds: int | None = Field(default=None, ge=0, le=3600)
    policies: list[_Policy] = Field(default=[], max_length=16)
    select_policy: Literal["Max", "Min", "Disabled"] = "Max"
    tolerance: Annotated[float, Field(ge=0)] | Annotated[str, Field(pattern=r"^[0-9]{1,6}m$")] = 0.1


class _Behavior(_Part):
    scale_up: _Rules = _Rules()
    scale_down: _Rules = _Rules()


class _AutoscalerConfig(_Part):
    behavior: _Behavior | None = None


class _Advanced(_Part):
    horizontal_pod_autoscaler_config: _AutoscalerConfig = _AutoscalerConfig()
    scaling_modifiers: dict[str, Any] = {}


class _Trigger(_Part):
    type: str = Field(max_length=64)
    name: str = ""
    metric_type: Literal["AverageValue", "Value", "Utilization"] = "AverageValue"
    use_cached_metrics: bool = False
    metadata: dict[str, str | bool | float] = {}


class _Spec(_Part):
    triggers: list[_Trigger] = Field(min_length=1, max_length=64)
    min_replica_count: ReplicaCount = 0
    max_replica_count: ReplicaCount = 100
    idle_replica_count: Literal[0] | None = None
    polling_interval: int = Field(default=30, ge=1, lt=2**31)
    cooldown_period: _Seconds = 300
    initial_cooldown_period: _Seconds = 0
    advanced: _Advanced = _Advanced()


class _ScaledObject(_Part):
    spec: _Spec


class _Scaler(NamedTuple):
    """Where a type of trigger keeps its target and activation, and what it counts."""

    target: str
    activation: str
    default: float | None
    metric: Literal["length", "waiting", "in_flight", "rate"]


def read_scaled_object(document: Mapping[str, Any], queue_names: Sequence[str] = ()) -> tuple[Keda, tuple[str, ...]]:
    """The settings, and a sentence for each guess or omission. `queue_names` are those of `spec.queues`."""
    try:
        spec = _ScaledObject.model_validate(document).spec
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"ScaledObject: {'.'.join(str(part)[:64] for part in first['loc'])}: {first['msg']}") from None
    notes: list[str] = []
    read = [(each, _trigger(each, f"triggers[{index}]", notes)) for index, each in enumerate(spec.triggers)]
    triggers = _with_queues([(given, trigger) for given, trigger in read if trigger], queue_names, notes)
    if not triggers:
        raise InputError(f"ScaledObject: no trigger reads a queue in a way that the model knows: {' '.join(notes)}")
    if spec.advanced.scaling_modifiers:
        notes.append("scalingModifiers are left out: each trigger scales by its own target.")
    if any(trigger.use_cached_metrics for trigger in spec.triggers):
        notes.append("useCachedMetrics is left out: the model's HPA reads the queue afresh.")
    if spec.min_replica_count > spec.max_replica_count or not spec.max_replica_count:
        raise InputError("ScaledObject: spec.maxReplicaCount must be at least 1, and at least minReplicaCount")
    given, usual = spec.advanced.horizontal_pod_autoscaler_config.behavior, Behavior()
    keda = Keda(
        triggers=triggers,
        min_replicas=spec.min_replica_count,
        max_replicas=spec.max_replica_count,
        idles_at_zero=spec.idle_replica_count == 0,
        polling_interval=spec.polling_interval,
        cooldown=spec.cooldown_period,
        initial_cooldown=spec.initial_cooldown_period,
        behavior=Behavior(_rules(given.scale_up, usual.up), _rules(given.scale_down, usual.down)) if given else None,
    )
    return keda, tuple(notes)


def _rules(given: _Rules, usual: ScalingRules) -> ScalingRules:
    return ScalingRules(
        usual.window if given.stabilization_window_seconds is None else given.stabilization_window_seconds,
        tuple(ScalingPolicy(each.type, each.value, each.period_seconds) for each in given.policies) or usual.policies,
        given.select_policy,
        int(given.tolerance[:-1]) / 1000 if isinstance(given.tolerance, str) else given.tolerance,
    )


def _trigger(given: _Trigger, place: str, notes: list[str]) -> Trigger | None:
    metadata = {key: str(value) for key, value in given.metadata.items()}
    scaler = _scaler(given.type, metadata)
    if scaler is None or given.metric_type == "Utilization":
        notes.append(f"{place} ({given.type}) is left out: the model has no such metric.")
        return None
    if given.type in ("prometheus", "postgresql", "mysql", "metrics-api"):
        meaning = "the arrivals a second" if scaler.metric == "rate" else "the number of jobs"
        notes.append(f"{place} ({given.type}) is taken to give {meaning}.")
    if given.type == "kafka":
        notes.append(f"{place} (kafka) is taken as one shared queue: KEDA's cap at the partition count is left out.")

    def number(key: str, default: float | None, least: float) -> float:
        try:
            if least <= (value := float(metadata.get(key) or str(default))) < math.inf:
                return value
        except ValueError:
            pass
        raise InputError(f"ScaledObject: spec.{place}.metadata.{key}: give a number of at least {least:g}")

    target, activation = number(scaler.target, scaler.default, 0.001), number(scaler.activation, 0, 0)
    return Trigger(target, scaler.metric, activation, None, given.metric_type)


def _scaler(kind: str, metadata: dict[str, str]) -> _Scaler | None:
    def flag(key: str, default: str) -> bool:
        return metadata.get(key, default).lower() == "true"

    match kind:
        case "redis" | "redis-cluster" | "redis-sentinel":
            return _Scaler("listLength", "activationListLength", 5, "waiting")
        case "redis-streams" | "redis-cluster-streams" | "redis-sentinel-streams":
            if "consumerGroup" not in metadata:
                return _Scaler("streamLength", "", 5, "length")
            if "lagCount" in metadata:
                return _Scaler("lagCount", "activationLagCount", 5, "waiting")
            return _Scaler("pendingEntriesCount", "", 5, "in_flight")
        case "rabbitmq" if metadata.get("mode", "QueueLength") == "QueueLength":
            over_http = metadata.get("protocol") == "http" or metadata.get("host", "").startswith("http")
            counts_all = over_http and not flag("excludeUnacknowledged", "false")
            target = "value" if "value" in metadata else "queueLength"
            return _Scaler(target, "activationValue", 20, "length" if counts_all else "waiting")
        case "rabbitmq" if metadata["mode"] == "MessageRate":
            return _Scaler("value", "activationValue", None, "rate")
        case "aws-sqs-queue":
            counts_all = flag("scaleOnInFlight", "true")
            return _Scaler("queueLength", "activationQueueLength", 5, "length" if counts_all else "waiting")
        case "kafka" | "nats-jetstream":
            return _Scaler("lagThreshold", "activationLagThreshold", 10, "length")
        case "postgresql":
            return _Scaler("targetQueryValue", "activationTargetQueryValue", None, "length")
        case "mysql":
            return _Scaler("queryValue", "activationQueryValue", None, "length")
        case "metrics-api":
            return _Scaler("targetValue", "activationTargetValue", None, "length")
        case "prometheus":
            is_rate = re.search(r"\bi?rate\s*\(", metadata.get("query", ""))
            return _Scaler("threshold", "activationThreshold", None, "rate" if is_rate else "length")
    return None


def _with_queues(read: list[tuple[_Trigger, Trigger]], names: Sequence[str], notes: list[str]) -> tuple[Trigger, ...]:
    """Ties each trigger to the queue of the same name, or else by position if there are as many of each."""
    if len(names) < 2:
        return tuple(trigger for _, trigger in read)
    queues = []
    for given, _ in read:
        hints = [given.name, *(str(given.metadata.get(key, "")).rpartition("/")[2] for key in _NAMES_OF_A_QUEUE)]
        queues.append(next((hint for hint in hints if hint in names), None))
    if not any(queues) and len(read) == len(names):
        queues = list(names)
        notes.append("The triggers are matched to the queues by their order.")
    elif not all(queues):
        notes.append("A trigger that names none of the queues reads their sum.")
    return tuple(replace(trigger, queue=queue) for (_, trigger), queue in zip(read, queues, strict=True))
