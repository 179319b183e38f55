"""The few lines of `status.atAGlance`. `kubectl describe` sorts fields by name, so that one comes first."""

from collections.abc import Iterator

from controller.engine import Decision, Observation
from controller.engine.messages import counted, scheduled, timestamp
from controller.engine.observation import count_or_none
from controller.operator.status.snapshot import Condition, Snapshot

#: Conditions that say why the fleet is not as decided. Like a `Ready` that is False, they come before the decision.
_OBSTACLES = ("ScalingBlocked", "PodsStalled")
#: Conditions that every healthy scaler has, or that another line already covers.
_ROUTINE = ("Ready", "SourceHealthy", "InFlightVisible", "SafeScaleIn", "Paused", "Fallback", "RivalAutoscaler")
_JOBS = {"waiting": "waiting", "in_flight": "in flight", "reserved": "reserved", "unfinished": "unfinished"}
#: In characters. A longer message is whole in its condition.
_LONGEST_LINE = 400


def at_a_glance(snapshot: Snapshot) -> list[str]:
    """The first line is also the column `Message` of `kubectl get`."""
    lines = (" ".join(line.split()) for line in _lines(snapshot))
    return [line if len(line) <= _LONGEST_LINE else f"{line[: _LONGEST_LINE - 3]}..." for line in lines]


def _lines(snapshot: Snapshot) -> Iterator[str]:
    problems = [condition.message for condition in snapshot.conditions if _is_obstacle(condition)]
    yield from problems
    observation, decision = snapshot.observation, snapshot.decision
    if observation is not None and decision is not None:
        yield f"Decision: {decision.message}" if problems else decision.message
        yield _replicas(snapshot, observation, decision)
        if jobs := _jobs(observation, decision):
            yield f"Jobs: {jobs}"
        yield from _expected(decision)
        if decision.maintenance is not None:
            yield f"Maintenance: {decision.maintenance.message}"
    if (last := snapshot.last_scale) is not None:
        yield f"Last scaled: to {last.replicas} at {last.time} ({last.reason})"
    if notable := [_name(condition) for condition in snapshot.conditions if _is_notable(condition)]:
        yield f"See the conditions: {', '.join(notable)}"


def _is_obstacle(condition: Condition) -> bool:
    return not condition.status if condition.type == "Ready" else condition.type in _OBSTACLES


def _is_notable(condition: Condition) -> bool:
    return condition.type not in (*_ROUTINE, *_OBSTACLES) or condition.reason == "GracePeriodTooShort"


def _name(condition: Condition) -> str:
    return condition.type if condition.status else f"{condition.type} ({condition.reason})"


def _replicas(snapshot: Snapshot, observation: Observation, decision: Decision) -> str:
    line = f"Replicas: {observation.ready_replicas} of {observation.replicas} ready"
    if decision.replicas != observation.replicas:
        line += f", {decision.replicas} wanted"
    if (spec := snapshot.spec) is not None:
        line += f", in {spec.scale_target_ref.kind} {spec.scale_target_ref.name}"
        line += " (DryRun changes nothing)" * (spec.mode == "DryRun")
    return line


def _expected(decision: Decision) -> Iterator[str]:
    batches = decision.expected.batches if decision.expected else ()
    if batch := next((batch for batch in batches if batch.replicas), None):
        jobs, replicas = counted(batch.jobs, "job"), counted(batch.replicas, "replica")
        yield f"Expected: about {jobs} at {timestamp(batch.time)}, with {replicas} ordered ahead"
    if (window := decision.schedule) is not None:
        yield f"Schedule: {scheduled(window)}"


def _jobs(observation: Observation, decision: Decision) -> str:
    counts = ((count_or_none(getattr(observation, field)), word) for field, word in _JOBS.items())
    parts = [f"{count:.0f} {word}" for count, word in counts if count is not None]
    if parts and decision.estimates is not None and decision.estimates.arrival_rate_measured:
        parts.append(f"{decision.estimates.arrival_rate:.3g} arriving a second")
    return ", ".join(parts)
