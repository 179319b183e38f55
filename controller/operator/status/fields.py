"""Builds a scaler's status from its snapshot."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any, Literal

from controller.engine import (
    Decision,
    ExpectedLoad,
    MaintenanceProgress,
    Observation,
    Outlook,
    QueueReading,
    ScheduledMinimum,
    save_state,
)
from controller.engine.messages import timestamp
from controller.operator.status.measurements import Measurements, measurements_of
from controller.operator.status.snapshot import Condition, Snapshot, decision_status
from controller.operator.status.summary import at_a_glance
from controller.spec import QueueScalerSpec
from controller.spec import status as schema
from policies.types import Estimates, Prediction

_RUNGS_SHOWN = 7
_SKIPPED_SHOWN = 20
_HOUR = 3600


def status_of(
    snapshot: Snapshot, conditions: Mapping[str, schema.ConditionStatus], now: float
) -> schema.QueueScalerStatus:
    """`conditions` are the ones last written, whose times of transition carry over."""
    status = schema.QueueScalerStatus(
        at_a_glance=[*at_a_glance(snapshot), f"Updated: {timestamp(now)}"],
        last_update_time=timestamp(now),
        observed_generation=snapshot.generation,
        conditions=list(_conditions(snapshot.conditions, snapshot.generation, conditions, now)),
        last_scale=snapshot.last_scale,
        record=save_state(snapshot.state),
    )
    observation, decision, outlook = snapshot.observation, snapshot.decision, snapshot.outlook
    if observation is None or decision is None:
        return status
    prediction = outlook.plan.prediction if outlook else None
    return status.model_copy(
        update={
            "replicas": observation.replicas,
            "ready_replicas": observation.ready_replicas,
            "reading": schema.ReadingStatus(**_counts(observation)),
            "workload": snapshot.spec and _workload(snapshot.spec, measurements_of(decision)),
            "estimates": decision.estimates and _estimates(decision.estimates, observation),
            "thresholds": _thresholds(decision, outlook, observation.replicas),
            "prediction": prediction and _prediction(prediction),
            "queues": _queues(observation, outlook) or None,
            "decision": decision_status(decision, observation.time),
            "maintenance": decision.maintenance and _maintenance(decision.maintenance),
            "forecast": decision.expected and _forecast(decision.expected),
            "schedule": decision.schedule and _schedule(decision.schedule),
        }
    )


def _conditions(
    conditions: Iterable[Condition], generation: int, before: Mapping[str, schema.ConditionStatus], now: float
) -> Iterable[schema.ConditionStatus]:
    for condition in conditions:
        last = before.get(condition.type)
        since = last.last_transition_time if last and last.status == str(condition.status) else timestamp(now)
        yield schema.ConditionStatus(
            type=condition.type,
            status="True" if condition.status else "False",
            reason=condition.reason,
            message=condition.message[:2048],
            last_transition_time=since,
            observed_generation=generation,
        )


def _counts(reading: Observation | QueueReading) -> dict[str, Any]:
    return {field: _finite(getattr(reading, field)) for field in schema.ReadingStatus.model_fields}


def _workload(spec: QueueScalerSpec, measured: Measurements) -> schema.WorkloadStatus:
    def beside(declared: float, value: float | None) -> schema.DeclaredAndMeasured:
        return schema.DeclaredAndMeasured(declared=declared, measured=_rounded_if_finite(value))

    acknowledge = schema.AcknowledgeStatus(
        declared=spec.workload.acknowledge, measured="BeforeJob" if measured.acknowledges_early else None
    )
    return schema.WorkloadStatus(
        service_seconds=beside(spec.workload.service_time, measured.service_time),
        startup_seconds=beside(spec.workload.startup_time, measured.startup_time),
        concurrency=beside(spec.workload.concurrency, measured.concurrency),
        acknowledge=acknowledge if acknowledge.declared or acknowledge.measured else None,
        useful_replicas=beside(spec.max_replicas, measured.useful_replicas),
        refresh_seconds=beside(spec.poll_interval, measured.refresh_interval),
        messages_not_taken=_finite(measured.messages_not_taken),
        held_jobs_not_running=_finite(measured.held_jobs_not_running),
    )


def _estimates(estimates: Estimates, seen: Observation) -> schema.EstimatesStatus:
    origin: Literal["Inferred", "Measured"] = (
        "Inferred" if seen.arrived_total is seen.completed_total is seen.started_total is None else "Measured"
    )
    return schema.EstimatesStatus(
        arrival_rate=_rounded(estimates.arrival_rate),
        arrival_rate_origin=origin if estimates.arrival_rate_measured else "Initial",
        dispersion=_rounded(estimates.dispersion),
        service_seconds=_rounded(estimates.service_time),
        service_origin="Measured" if estimates.service_time_measured else "Declared",
        startup_seconds=_rounded(estimates.startup_time),
        startup_origin="Measured" if estimates.startup_time_measured else "Declared",
        observed_wait_seconds=_rounded_if_finite(estimates.observed_wait),
    )


def _thresholds(decision: Decision, outlook: Outlook | None, replicas: int) -> schema.ThresholdsStatus:
    up_at, down_at = _finite(decision.up_at), _finite(decision.down_at)
    if outlook is None:
        return schema.ThresholdsStatus(up_at=up_at, down_at=down_at)
    shifted_n = outlook.plan.shifted_n
    nearest = sorted(outlook.plan.rungs, key=lambda rung: abs(rung.replicas - replicas))[:_RUNGS_SHOWN]
    return schema.ThresholdsStatus(
        up_at=up_at,
        down_at=down_at,
        counts="Waiting" if outlook.plan.counts_waiting_only else "Present",
        ladder=[
            schema.RungStatus.model_validate(rung, from_attributes=True, strict=False)
            for rung in sorted(nearest, key=lambda rung: rung.replicas)
        ],
        notes=list(outlook.plan.notes) or None,
        shifted_n=schema.ShiftedNStatus(**asdict(shifted_n)) if shifted_n else None,
    )


def _prediction(prediction: Prediction) -> schema.PredictionStatus | None:
    if not math.isfinite(prediction.mean_wait + prediction.p95_wait + prediction.cost + prediction.starts_per_second):
        return None
    return schema.PredictionStatus(
        mean_wait_seconds=_rounded(prediction.mean_wait),
        p95_wait_seconds=_rounded(prediction.p95_wait),
        replicas=_rounded(prediction.replicas),
        starts_per_hour=_rounded(prediction.starts_per_second * _HOUR),
        cost_per_hour=_rounded(prediction.cost * _HOUR),
    )


def _queues(observation: Observation, outlook: Outlook | None) -> list[schema.QueueStatus]:
    expected = {queue.name: queue for queue in outlook.queues} if outlook else {}
    return [
        schema.QueueStatus(
            name=queue.name,
            **_counts(queue),
            arrival_rate=_rounded_if_finite(predicted.arrival_rate) if predicted else None,
            mean_wait_seconds=_rounded_if_finite(predicted.mean_wait) if predicted else None,
            p95_wait_seconds=_rounded_if_finite(predicted.p95_wait) if predicted else None,
        )
        for queue in observation.queues
        for predicted in [expected.get(queue.name)]
    ]


def _maintenance(progress: MaintenanceProgress) -> schema.MaintenanceStatus:
    return schema.MaintenanceStatus(
        phase=progress.phase,
        message=progress.message,
        batch_size=progress.batch_size,
        batch=list(progress.vacation.pods) if progress.vacation else None,
        visited=progress.visited,
        remaining=progress.remaining,
        window_end=_when(progress.window_end),
        next_window=_when(progress.next_window),
        predicted_finish=_when(progress.predicted_finish),
        min_ready=progress.min_ready,
        added_replicas=progress.added_replicas or None,
        skipped=list(progress.skipped[:_SKIPPED_SHOWN]) or None,
    )


def _forecast(expected: ExpectedLoad) -> schema.ForecastStatus:
    batches = [
        schema.ExpectedBatchStatus(
            time=timestamp(batch.time),
            period_seconds=round(batch.period),
            jobs=batch.jobs,
            trust=batch.trust,
            replicas=batch.replicas,
            order_time=_when(batch.order_time),
        )
        for batch in expected.batches
    ]
    rate = _rounded_if_finite(expected.arrival_rate)
    return schema.ForecastStatus(batches=batches or None, shape_trust=expected.shape_trust, arrival_rate=rate)


def _schedule(window: ScheduledMinimum) -> schema.ScheduleStatus:
    return schema.ScheduleStatus(min_replicas=window.replicas, opens=_when(window.opens), closes=_when(window.closes))


def _when(seconds: float | None) -> str | None:
    return timestamp(seconds) if seconds is not None and 0 <= seconds < 2**37 else None


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _rounded_if_finite(value: float | None) -> float | None:
    return _rounded(value) if value is not None and math.isfinite(value) else None
