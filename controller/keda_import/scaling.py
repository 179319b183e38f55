"""Reads a ScaledObject as settings for the simulator's model of KEDA, and says what the model leaves out."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

from controller.keda_import.cron import cron_schedules
from controller.keda_import.objects import HpaRules, KedaTrigger, ScaledObjectSpec, parse
from controller.keda_import.settings import Behavior, Keda, ScalingPolicy, ScalingRules, Trigger, TriggerMetric
from controller.spec import InputError
from controller.spec.base import REPLICA_LIMIT
from controller.spec.window import Schedule

_NOT_SIMULATED = ("scaleTargetRef", "fallback", "authenticationRef")
_QUEUE_NAME_KEYS = ("listName", "stream", "queueName", "queueURL", "topic", "consumer", "subscriptionName")


class _TriggerType(NamedTuple):
    """What a type of trigger counts, the keys of its target and activation, and the target's default if it has one."""

    metric: TriggerMetric
    target: str
    activation: str = ""
    default: float | None = None


def read_scaled_object(document: Mapping[str, Any], queue_names: Sequence[str] = ()) -> tuple[Keda, tuple[str, ...]]:
    """The settings, and a sentence for each guess or omission. `queue_names` are those of `spec.queues`."""
    spec = parse(ScaledObjectSpec, document, "spec", ignored=_NOT_SIMULATED)
    schedules, cron_notes = cron_schedules(spec.triggers, REPLICA_LIMIT)
    notes = [
        f"{note.field.removeprefix('spec.')} (cron) is {'left out' if note.kind == 'Action' else 'simplified'}: "
        f"{note.message.split(';')[0]}."
        for note in cron_notes
    ]
    places = {f"triggers[{index}]": each for index, each in enumerate(spec.triggers) if each.type != "cron"}
    read = [(each, _trigger(each, place, notes)) for place, each in places.items()]
    triggers = _with_queues([(given, trigger) for given, trigger in read if trigger], queue_names, notes)
    if not triggers:
        raise _refusal("triggers", " ".join(["no trigger reads a queue in a way that the model knows.", *notes]))
    if spec.advanced.scaling_modifiers:
        notes.append("scalingModifiers are left out: each trigger scales by its own target.")
    if any(trigger.use_cached_metrics for trigger in spec.triggers):
        notes.append("useCachedMetrics is left out: the model's HPA reads the queue afresh.")
    _check_range("minReplicaCount", spec.min_replica_count, 0, REPLICA_LIMIT)
    _check_range("maxReplicaCount", spec.max_replica_count, max(1, spec.min_replica_count), REPLICA_LIMIT)
    if spec.idle_replica_count:
        raise _refusal("idleReplicaCount", "KEDA supports only 0")
    if spec.polling_interval == 0:
        raise _refusal("pollingInterval", "give at least 1 second")
    behavior = None
    if given := spec.advanced.horizontal_pod_autoscaler_config.behavior:
        up = _rules(given.scale_up, "scaleUp", Behavior().up)
        behavior = Behavior(up=up, down=_rules(given.scale_down, "scaleDown", Behavior().down))
    keda = Keda(
        triggers=tuple(triggers),
        min_replicas=spec.min_replica_count,
        max_replicas=spec.max_replica_count,
        idles_at_zero=spec.idle_replica_count == 0,
        polling_interval=spec.polling_interval or int(Keda().polling_interval),
        cooldown=spec.cooldown_period,
        initial_cooldown=spec.initial_cooldown_period,
        behavior=behavior,
        schedules=tuple(map(Schedule.model_validate, schedules)),
    )
    return keda, tuple(notes)


def _rules(given: HpaRules, direction: str, default: ScalingRules) -> ScalingRules:
    """The ranges are those that the API server allows an HPA. The limit on policies keeps a sync quick."""
    place = f"advanced.horizontalPodAutoscalerConfig.behavior.{direction}"
    window = default.window if given.stabilization_window_seconds is None else given.stabilization_window_seconds
    _check_range(f"{place}.stabilizationWindowSeconds", window, 0, 3600)
    if len(given.policies) > 16:
        raise _refusal(f"{place}.policies", "give at most 16")
    policies = []
    for index, policy in enumerate(given.policies):
        if policy.type not in ("Pods", "Percent"):
            raise _refusal(f"{place}.policies.{index}.type", "give Pods or Percent")
        _check_range(f"{place}.policies.{index}.value", policy.value, 1)
        _check_range(f"{place}.policies.{index}.periodSeconds", policy.period_seconds, 1, 1800)
        policies.append(ScalingPolicy(type=cast(Any, policy.type), value=policy.value, period=policy.period_seconds))
    return ScalingRules(
        window=window,
        policies=tuple(policies) or default.policies,
        select=given.select_policy,
        tolerance=int(given.tolerance[:-1]) / 1000 if isinstance(given.tolerance, str) else given.tolerance,
    )


def _trigger(given: KedaTrigger, place: str, notes: list[str]) -> Trigger | None:
    known = _trigger_type(given.type, given.parameters)
    if known is None or given.metric_type == "Utilization":
        notes.append(f"{place} ({given.type:.64}) is left out: the model has no such metric.")
        return None
    if given.type in ("prometheus", "postgresql", "mysql", "metrics-api"):
        meaning = "the arrivals a second" if known.metric == "rate" else "the number of jobs"
        notes.append(f"{place} ({given.type}) is taken to give {meaning}.")
    if given.type == "kafka":
        notes.append(f"{place} (kafka) is taken as one shared queue: KEDA's cap at the partition count is left out.")

    def number(key: str, default: float | None, least: float) -> float:
        try:
            value = float(given.parameters.get(key) or str(default))
        except ValueError:
            value = math.nan
        return _check_range(f"{place}.metadata.{key}", value, least)

    # KEDA gives the HPA its target in thousandths.
    target, activation = number(known.target, known.default, 0.001), number(known.activation, 0, 0)
    return Trigger(target=target, metric=known.metric, activation=activation, metric_type=given.metric_type)


def _trigger_type(kind: str, metadata: dict[str, str]) -> _TriggerType | None:
    def flag(key: str, default: str) -> bool:
        return metadata.get(key, default).lower() == "true"

    match kind:
        case "redis" | "redis-cluster" | "redis-sentinel":
            return _TriggerType(metric="waiting", target="listLength", activation="activationListLength", default=5)
        case "redis-streams" | "redis-cluster-streams" | "redis-sentinel-streams":
            if "consumerGroup" not in metadata:
                return _TriggerType(metric="length", target="streamLength", default=5)
            if "lagCount" in metadata:
                return _TriggerType(metric="waiting", target="lagCount", activation="activationLagCount", default=5)
            return _TriggerType(metric="in_flight", target="pendingEntriesCount", default=5)
        case "rabbitmq" if metadata.get("mode", "QueueLength") == "QueueLength":
            over_http = metadata.get("protocol") == "http" or metadata.get("host", "").startswith("http")
            metric: TriggerMetric = "length" if over_http and not flag("excludeUnacknowledged", "false") else "waiting"
            target = "value" if "value" in metadata else "queueLength"
            return _TriggerType(metric=metric, target=target, activation="activationValue", default=20)
        case "rabbitmq" if metadata["mode"] == "MessageRate":
            return _TriggerType(metric="rate", target="value", activation="activationValue")
        case "aws-sqs-queue":
            metric = "length" if flag("scaleOnInFlight", "true") else "waiting"
            return _TriggerType(metric=metric, target="queueLength", activation="activationQueueLength", default=5)
        case "kafka" | "nats-jetstream":
            return _TriggerType(metric="length", target="lagThreshold", activation="activationLagThreshold", default=10)
        case "postgresql":
            return _TriggerType(metric="length", target="targetQueryValue", activation="activationTargetQueryValue")
        case "mysql":
            return _TriggerType(metric="length", target="queryValue", activation="activationQueryValue")
        case "metrics-api":
            return _TriggerType(metric="length", target="targetValue", activation="activationTargetValue")
        case "prometheus":
            metric = "rate" if re.search(r"\bi?rate\s*\(", metadata.get("query", "")) else "length"
            return _TriggerType(metric=metric, target="threshold", activation="activationThreshold")
    return None


def _with_queues(read: list[tuple[KedaTrigger, Trigger]], names: Sequence[str], notes: list[str]) -> list[Trigger]:
    """Ties each trigger to the queue of the same name, or else by position if there are as many of each."""
    if len(names) < 2:
        return [trigger for _, trigger in read]
    queues = []
    for given, _ in read:
        hints = [given.name, *(given.parameters.get(key, "").rpartition("/")[2] for key in _QUEUE_NAME_KEYS)]
        queues.append(next((hint for hint in hints if hint in names), None))
    if not any(queues) and len(read) == len(names):
        queues = list(names)
        notes.append("The triggers are matched to the queues by their order.")
    elif not all(queues):
        notes.append("A trigger that names none of the queues reads their sum.")
    return [replace(trigger, queue=queue) for (_, trigger), queue in zip(read, queues, strict=True)]


def _check_range(field: str, value: float, least: float, most: float = math.inf) -> float:
    if not (least <= value <= most and math.isfinite(value)):
        allowed = f"from {least:g} to {most:g}" if most < math.inf else f"of at least {least:g}"
        raise _refusal(field, f"give a number {allowed}")
    return value


def _refusal(field: str, message: str) -> InputError:
    return InputError(f"ScaledObject: spec.{field}: {message}")
