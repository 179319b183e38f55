"""Metrics about scalers, read from their snapshots at each scrape, so that a scaler's series go when it does."""

import functools
import math
from collections.abc import Iterable, Iterator

from controller.engine import Decision, Observation, Outlook, QueueReading
from controller.engine.observation import counts_of
from controller.operator.kube.api import ScalerId
from controller.operator.status.measurements import concurrency_of, measurements_of
from controller.operator.status.snapshot import Snapshot
from controller.operator.telemetry.counters import Counters
from controller.operator.telemetry.process_metrics import PREFIX
from controller.spec import QueueScalerSpec

#: A metric's name, its value if that is known, and then the values of its own labels.
_Sample = tuple[str, float | None, *tuple[str, ...]]

#: Each metric's meaning, and then its labels beyond namespace and scaler.
METRICS: dict[str, tuple[str, ...]] = {
    "scaler_info": ("What the scaler scales, and how.", "target_kind", "target", "mode", "policy"),
    "condition": ("1 if the condition is True, and 0 if it is False.", "condition"),
    "waiting_jobs": ("Jobs that no worker has taken.", "queue"),
    "in_flight_jobs": ("Jobs that workers hold.", "queue"),
    "reserved_jobs": ("Jobs that workers have taken and not begun.", "queue"),
    "unfinished_jobs": ("Waiting and running jobs together.", "queue"),
    "started_jobs_total": ("The source's counter of jobs begun.", "queue"),
    "conclusion": ("1 for each conclusion about the workers that is in force.", "conclusion"),
    "concurrency": ("The jobs that one replica runs at once, declared or measured.",),
    "useful_replicas": ("The fleet beyond which no more jobs are finished.",),
    "source_refresh_seconds": ("The time between two updates of a source that is slower than the polls.",),
    "not_taken_jobs": ("Waiting messages that no worker takes.",),
    "held_not_running_jobs": ("Jobs in flight that do not run.",),
    "arrival_rate": ("The estimated arrivals per second.",),
    "arrival_dispersion": ("The estimated burstiness of arrivals; 1 for a Poisson stream.",),
    "service_time_seconds": ("The mean time that one job takes, declared or measured.",),
    "startup_time_seconds": ("The time that a replica takes to start, declared or measured.",),
    "up_threshold_jobs": ("The current fleet grows at this many jobs.",),
    "down_threshold_jobs": ("The current fleet shrinks at this many jobs.",),
    "replicas": ("The target's spec.replicas.",),
    "desired_replicas": ("The fleet that the latest decision asks for.",),
    "ready_replicas": ("The target's replicas that are ready.",),
    "max_replicas": ("The largest fleet allowed.",),
    "predicted_wait_seconds": ("The mean wait that the thresholds should give.",),
    "predicted_p95_wait_seconds": ("The wait that 95% of jobs should stay within.",),
    "observed_wait_seconds": ("The recent mean wait that the readings imply.",),
    "objective_wait_seconds": ("The wait that spec.objective allows.",),
    "predicted_cost_rate": ("The cost per second that the thresholds should give, in the currency of spec.costs.",),
    "cost_total": ("The cost so far, in the currency of spec.costs.", "part"),
    "decisions_total": ("Decisions taken.", "reason"),
    "blocked_decisions_total": ("Decisions that could not be carried out.", "reason"),
    "scalings_total": ("Changes made to the target's size.", "direction", "reason"),
    "source_errors_total": ("Readings that failed.", "queue", "reason"),
    "queue_arrival_rate": ("The estimated arrivals per second at one of several queues.", "queue"),
    "queue_predicted_wait_seconds": ("The mean wait predicted for one of several queues.", "queue"),
    "queue_predicted_p95_wait_seconds": ("The wait that 95% of one queue's jobs should stay within.", "queue"),
    "maintenance_phase": ("1 for the phase that maintenance is in.", "phase"),
    "maintenance_batch_size": ("The number of replicas that go on vacation together.",),
    "maintenance_pods": ("The pods of the current or last round of maintenance.", "state"),
    "maintenance_predicted_finish_timestamp_seconds": ("When the round is expected to end.",),
    "expected_batch_timestamp_seconds": ("When the next batch that comes by the clock is expected.",),
    "expected_batch_jobs": ("That batch's usual size.",),
    "expected_batch_replicas": ("The replicas to be ordered ahead for that batch.",),
    "expected_arrival_rate": ("The arrivals per second one start-up from now, by a trusted daily or weekly shape.",),
    "forecast_trust": ("The share of recent forecasts that were right, for that batch and for the shape.", "of"),
    "scheduled_min_replicas": ("The smallest fleet of the window of spec.schedules that is open, or 0.",),
}


class ScalerMetrics:
    """The samples of one scrape, in the text format. prometheus_client would take five times as long to write them."""

    def __init__(self) -> None:
        self._lines = {name: bytearray() for name in METRICS}

    def add(self, scaler: ScalerId, snapshot: Snapshot, counters: Counters) -> None:
        own_labels = f'namespace="{_escaped(scaler.namespace)}",scaler="{_escaped(scaler.name)}"'
        for sample in _samples(snapshot, counters):
            if (value := sample[1]) is not None and math.isfinite(value):
                line = f"{_series_start(sample[0], sample[2:])}{own_labels}}} {float(value)}\n"
                self._lines[sample[0]] += line.encode()

    def families(self) -> Iterator[bytes | bytearray]:
        for name, lines in self._lines.items():
            if lines:
                kind = "counter" if name.endswith("_total") else "gauge"
                yield f"# HELP {PREFIX}_{name} {METRICS[name][0]}\n# TYPE {PREFIX}_{name} {kind}\n".encode()
                yield lines


@functools.lru_cache(maxsize=1024)
def _series_start(name: str, values: tuple[str, ...]) -> str:
    labels = "".join(f'{label}="{_escaped(value)}",' for label, value in zip(METRICS[name][1:], values, strict=True))
    return f"{PREFIX}_{name}{{{labels}"


def _escaped(value: str) -> str:
    return value.replace("\\", "\\\\").replace("\n", "\\n").replace('"', '\\"')


def _samples(snapshot: Snapshot, counters: Counters) -> Iterable[_Sample]:
    yield from (("condition", condition.status, condition.type) for condition in snapshot.conditions)
    yield from (("decisions_total", count, reason) for reason, count in counters.decisions.items())
    yield from (("blocked_decisions_total", count, reason) for reason, count in counters.blocked.items())
    yield from (("scalings_total", count, *labels) for labels, count in counters.scalings.items())
    yield from (("source_errors_total", count, *labels) for labels, count in counters.source_errors.items())
    if (spec := snapshot.spec) is None:
        return
    target = spec.scale_target_ref
    yield "scaler_info", 1, target.kind, target.name, spec.mode, spec.policy.type
    yield "max_replicas", spec.max_replicas
    yield "objective_wait_seconds", spec.objective.wait if spec.objective else None
    yield from (("cost_total", cost, part) for part, cost in counters.cost.items())
    if snapshot.observation is not None:
        yield from _observed(spec, snapshot.observation)
    if snapshot.decision is not None:
        yield from _decided(snapshot.decision)
        yield from _inferred(spec, snapshot.decision)
        yield from _expected(snapshot.decision)
    if snapshot.outlook is not None:
        yield from _predicted(snapshot.outlook)


def _observed(spec: QueueScalerSpec, seen: Observation) -> Iterable[_Sample]:
    yield "replicas", seen.replicas
    yield "ready_replicas", seen.ready_replicas
    for queue in seen.queues or [QueueReading(spec.queues[0].name, **counts_of(seen))]:
        yield "waiting_jobs", queue.waiting, queue.name
        yield "in_flight_jobs", queue.in_flight, queue.name
        yield "reserved_jobs", queue.reserved, queue.name
        yield "unfinished_jobs", queue.unfinished, queue.name
        yield "started_jobs_total", queue.started_total, queue.name


def _inferred(spec: QueueScalerSpec, decision: Decision) -> Iterable[_Sample]:
    yield "concurrency", concurrency_of(spec, decision)
    if decision.conclusions:
        yield from (("conclusion", 1, conclusion.type.value) for conclusion in decision.conclusions)
        measured = measurements_of(decision)
        yield "useful_replicas", measured.useful_replicas
        yield "source_refresh_seconds", measured.refresh_interval
        yield "not_taken_jobs", measured.messages_not_taken
        yield "held_not_running_jobs", measured.held_jobs_not_running


def _decided(decision: Decision) -> Iterable[_Sample]:
    yield "desired_replicas", decision.replicas
    yield "up_threshold_jobs", decision.up_at
    yield "down_threshold_jobs", decision.down_at
    if (estimates := decision.estimates) is not None:
        yield "arrival_rate", estimates.arrival_rate
        yield "arrival_dispersion", estimates.dispersion
        yield "service_time_seconds", estimates.service_time
        yield "startup_time_seconds", estimates.startup_time
        yield "observed_wait_seconds", estimates.observed_wait
    if (progress := decision.maintenance) is not None:
        yield "maintenance_phase", 1, progress.phase
        yield "maintenance_batch_size", progress.batch_size
        yield "maintenance_pods", progress.vacation.size if progress.vacation else 0, "away"
        yield "maintenance_pods", progress.visited, "visited"
        yield "maintenance_pods", progress.remaining, "remaining"
        yield "maintenance_pods", len(progress.skipped), "skipped"
        yield "maintenance_pods", progress.added_replicas, "added"
        yield "maintenance_predicted_finish_timestamp_seconds", progress.predicted_finish


def _expected(decision: Decision) -> Iterable[_Sample]:
    if (window := decision.schedule) is not None:
        yield "scheduled_min_replicas", window.replicas if window.closes else 0
    if (expected := decision.expected) is None:
        return
    yield "expected_arrival_rate", expected.arrival_rate
    yield "forecast_trust", expected.shape_trust or None, "shape"
    # A series that has stopped is still listed for some days, and must not hide one that goes on.
    if batch := min(expected.batches, key=lambda batch: not batch.replicas, default=None):
        yield "expected_batch_timestamp_seconds", batch.time
        yield "expected_batch_jobs", batch.jobs
        yield "expected_batch_replicas", batch.replicas
        yield "forecast_trust", batch.trust, "batch"


def _predicted(outlook: Outlook) -> Iterable[_Sample]:
    if (prediction := outlook.plan.prediction) is not None:
        yield "predicted_wait_seconds", prediction.mean_wait
        yield "predicted_p95_wait_seconds", prediction.p95_wait
        yield "predicted_cost_rate", prediction.cost
    for queue in outlook.queues:
        yield "queue_arrival_rate", queue.arrival_rate, queue.name
        yield "queue_predicted_wait_seconds", queue.mean_wait, queue.name
        yield "queue_predicted_p95_wait_seconds", queue.p95_wait, queue.name
