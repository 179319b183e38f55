"""Replica-hours against waiting: QueueScaler at a range of waiting prices, and KEDA at a range of targets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import yaml

from controller.keda_import.settings import UNLIMITED_GROWTH
from controller.replay.runs.effort import engine_seconds, keda_seconds
from controller.replay.runs.parallel import Progress, Task
from controller.replay.runs.scenarios import ScenarioRun
from controller.replay.setup import Setup
from controller.replay.table import TextTable
from controller.simulator import Keda, Result, Trigger, simulate
from controller.simulator.views import shows_held_jobs
from controller.spec import QueueScalerSpec
from controller.spec.policy import Policy
from controller.traces.messages import human_duration

#: The price of a waiting job, in replicas. Below these, waits reach minutes, and above them hardly a job waits.
_PRICES = (0.01, 0.03, 0.1, 0.3, 1, 3, 10)
#: Every target is multiplied by each of these.
_TARGET_FACTORS = (8, 4, 2, 1.4, 1, 0.85, 0.7, 0.5)
SCALER_NAMES = {"queuescaler": "QueueScaler", "keda": "KEDA"}
#: What KEDA calls the target, by the manifest's source and what is counted.
_TARGET_KEYS = {
    "redis": {"waiting": "listLength"},
    "stream": {"waiting": "lagCount", "in_flight": "pendingEntriesCount"},
    "rabbitmq": dict.fromkeys(("length", "waiting", "rate"), "value"),
    "sqs": dict.fromkeys(("length", "waiting"), "queueLength"),
    "postgresql": dict.fromkeys(("length", "waiting"), "targetQueryValue"),
    "kafka": {"length": "lagThreshold"},
    "nats": {"length": "lagThreshold"},
}
_METRICS = {"length": "jobs waiting or in flight", "waiting": "waiting jobs", "in_flight": "jobs in flight"}
_METRICS |= {"rate": "arrivals a second"}


@dataclass(frozen=True, slots=True)
class TradeOffPoint:
    scaler: Literal["queuescaler", "keda"]
    #: The price of a waiting job for an hour, or the first trigger's target.
    value: float
    #: The lines of a manifest or a ScaledObject that give this point.
    manifest: str
    #: Whether these are the settings that the verdict is about.
    is_current: bool
    replica_hours: float
    p95_wait: float
    mean_wait: float
    unserved: int

    @property
    def setting(self) -> str:
        return f"{'waiting price' if self.scaler == 'queuescaler' else 'target'} {self.value:g}"

    @property
    def remark(self) -> str:
        return " (as compared)" * self.is_current + ", with jobs unserved" * bool(self.unserved)


def price_tasks(setup: Setup) -> list[Task[TradeOffPoint]]:
    """For prices other than the manifest's own, which has been run already."""
    replica, own = setup.spec.costs.replica_per_hour, _own_price(setup.spec)
    prices = {min(1e12, max(1e-9, float(f"{share * replica:.3g}"))) for share in _PRICES}
    others = [price for price in prices if not own or abs(price / own - 1) > 0.1]
    return [Task(partial(_run_at_price, setup, price), engine_seconds(setup)) for price in others]


def with_own_price(points: Sequence[TradeOffPoint], spec: QueueScalerSpec, result: Result) -> list[TradeOffPoint]:
    """In order of price. The manifest as it stands is one of them, if a single price is all that it gives."""
    own = [_point("queuescaler", price, _price_lines(spec, price), True, result)] if (price := _own_price(spec)) else []
    return sorted([*points, *own], key=lambda point: point.value)


def target_tasks(setup: Setup, run: ScenarioRun) -> list[Task[TradeOffPoint]]:
    seconds = keda_seconds(setup, setup.jobs)
    is_own = run.name == "keda-scaledobject"
    return [Task(partial(_run_at_target, setup, run.keda or Keda(), is_own, each), seconds) for each in _TARGET_FACTORS]


def trade_off_table(points: Sequence[TradeOffPoint]) -> TextTable:
    rows = [
        [
            f"{SCALER_NAMES[point.scaler]}, {point.setting}{point.remark}",
            f"{point.replica_hours:,.1f}",
            human_duration(point.mean_wait),
            human_duration(point.p95_wait),
        ]
        for point in points
    ]
    return TextTable(headings=["", "Replica-hours", "Mean wait", "p95 wait"], rows=rows)


def _overriding_fields(spec: QueueScalerSpec) -> list[str]:
    """Those beside which costs.waitingJobPerHour would not set the thresholds."""
    fields = {
        "objective": spec.objective,
        "the queues' own objective and waitingJobPerHour": any(
            queue.objective or queue.waiting_job_per_hour for queue in spec.queues
        ),
        f"policy.{'multiThreshold' if spec.policy.multi_threshold else 'shiftedN'}": spec.policy.is_pinned,
    }
    return [name for name, is_set in fields.items() if is_set]


def _own_price(spec: QueueScalerSpec) -> float | None:
    return None if _overriding_fields(spec) else spec.costs.waiting_job_per_hour or spec.costs.replica_per_hour


def _price_lines(spec: QueueScalerSpec, price: float) -> list[str]:
    lines = yaml.safe_dump({"spec": {"costs": {"waitingJobPerHour": price}}}).splitlines()
    return lines + [f"  # and remove {name}" for name in _overriding_fields(spec)]


def _run_at_price(setup: Setup, price: float, progress: Progress) -> TradeOffPoint:
    spec = setup.spec
    changes = {
        "objective": None,
        "costs": spec.costs.model_copy(update={"waiting_job_per_hour": price}),
        "queues": [queue.model_copy(update={"objective": None, "waiting_job_per_hour": None}) for queue in spec.queues],
        "policy": Policy(type=spec.policy.type) if spec.policy.is_pinned else spec.policy,
    }
    result = simulate(spec.model_copy(update=changes), setup.jobs, None, setup.cluster, progress=progress)
    return _point("queuescaler", price, _price_lines(spec, price), False, result)


def _run_at_target(setup: Setup, keda: Keda, is_own: bool, factor: float, progress: Progress) -> TradeOffPoint:
    triggers = tuple(replace(each, target=_scaled_target(each, factor)) for each in keda.triggers)
    keda, (least, most) = replace(keda, triggers=triggers), keda.bounds(setup.spec)
    if not is_own and least > setup.spec.min_replicas:
        # A minimum that a search chose may do all the work, and the targets alone would then change nothing.
        keda = replace(keda, min_replicas=min(most, max(setup.spec.min_replicas, 1, round(least / factor))))
    result = simulate(setup.spec, setup.jobs, keda, setup.cluster, progress=progress)
    lines = ["spec:", *([] if is_own else _keda_lines(setup.spec, keda)), "  triggers:"]
    for trigger in triggers:
        metric = "waiting" if trigger.metric == "length" and not shows_held_jobs(setup.cluster.view) else trigger.metric
        key = _target_key(setup.spec, metric)
        lines.append(f"    # {'a Prometheus query of' if key == 'threshold' else 'counts'} {_METRICS[metric]}")
        lines.append(f'    - metadata: {{{key}: "{trigger.target:g}"}}')
    return _point("keda", triggers[0].target, lines, factor == 1, result)


def _scaled_target(trigger: Trigger, factor: float) -> float:
    return trigger.target if factor == 1 else max(1e-9, float(f"{trigger.target * factor:.3g}"))


def _keda_lines(spec: QueueScalerSpec, keda: Keda) -> list[str]:
    """The settings that a search may have changed."""
    least, most = keda.bounds(spec)
    lines = [f"  minReplicaCount: {least}", f"  maxReplicaCount: {most}"]
    if not least:
        lines += [f"  pollingInterval: {keda.polling_interval:g}", f"  cooldownPeriod: {keda.cooldown:g}"]
    if behavior := keda.behavior:
        lines += ["  advanced:", "    horizontalPodAutoscalerConfig:", "      behavior:"]
        lines.append(f"        scaleDown: {{stabilizationWindowSeconds: {behavior.down.window:g}}}")
        if behavior.up == UNLIMITED_GROWTH:
            policy = f"{{type: Pods, value: {most}, periodSeconds: 15}}"
            lines += ["        scaleUp:", "          policies:", f"          - {policy}"]
    return lines


def _target_key(spec: QueueScalerSpec, metric: str) -> str:
    """`threshold` is that of a Prometheus trigger, which can count what the source's own trigger cannot."""
    queue = spec.queues[0] if spec.queues else None
    if queue is None or queue.source is None:
        return "threshold"
    source = "stream" if queue.redis and queue.redis.stream else queue.source[0]
    return _TARGET_KEYS.get(source, {}).get(metric, "threshold")


def _point(
    scaler: Literal["queuescaler", "keda"], value: float, lines: list[str], is_current: bool, result: Result
) -> TradeOffPoint:
    return TradeOffPoint(
        scaler=scaler,
        value=value,
        manifest="\n".join(lines),
        is_current=is_current,
        replica_hours=result.replica_hours,
        p95_wait=result.p95_wait,
        mean_wait=result.mean_wait,
        unserved=result.unfinished,
    )
