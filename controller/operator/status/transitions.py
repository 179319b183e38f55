"""Records an Event for each notable change between two polls."""

from collections.abc import Iterable

from controller.engine import Conclusion, ConclusionType, MaintenanceProgress
from controller.operator.status.events import EventRecorder
from controller.operator.status.snapshot import INFERRED, Condition, Snapshot, conditions_in
from controller.spec.status import QueueScalerStatus

#: A warning when they appear. The others have an Event through Ready, or through maintenance.
_WARNINGS = ("Fallback", "ReplicasOverwritten", "PodsStalled", "Prefetching", "GoalUnreachable", "BlockDisabled")
#: The engine makes up for these in full, and no job is at risk. The other conclusions are warnings.
_HARMLESS = (
    ConclusionType.WAITING_INCLUDES_RUNNING,
    ConclusionType.CONCURRENCY_DIFFERS,
    ConclusionType.READY_BEFORE_SERVING,
    ConclusionType.SLOW_REFRESH,
)
_UNDER_WAY = ("WaitingForPods", "WaitingForIdle", "WaitingForBacklog", "OnVacation")


class TransitionEvents:
    """`found` is the status that the last leader wrote, so that a takeover does not repeat its Events."""

    def __init__(self, events: EventRecorder, found: QueueScalerStatus) -> None:
        self._events = events
        maintenance = found.maintenance
        self._phase = maintenance.phase if maintenance else None
        self._batch = (maintenance.visited, tuple(maintenance.batch or ())) if maintenance else None
        #: Kept here, since a conclusion has not lapsed when a poll that makes no decision leaves its condition out.
        self._concluded = [condition.type for condition in conditions_in(found) if condition.reason == INFERRED]

    def record_changes(self, before: Snapshot, now: Snapshot) -> None:
        if now.conditions != before.conditions:
            earlier = {condition.type: condition for condition in before.conditions}
            for condition in now.conditions:
                last = earlier.get(condition.type)
                if last is None or (last.status, last.reason) != (condition.status, condition.reason):
                    self._condition_changed(condition, last)
        if now.decision is None or now.observation is None or now.spec is None:
            return
        if now.spec.mode != "Paused":
            self._conclusions_changed(now.decision.conclusions)
        dry_run, wanted, replicas = now.spec.mode == "DryRun", now.decision.replicas, now.observation.replicas
        if dry_run and wanted != replicas and (before.decision is None or before.decision.replicas != wanted):
            self._events.record("WouldScale", f"Would scale from {replicas} to {wanted}: {now.decision.message}")
        if now.decision.maintenance is not None:
            self._maintenance_changed(now.decision.maintenance, "Dry run: " if dry_run else "")

    def _condition_changed(self, condition: Condition, last: Condition | None) -> None:
        if condition.type in _WARNINGS:
            self._events.record(condition.type, condition.message, warning=True)
        elif condition.reason == "GracePeriodTooShort" or (condition.type == "Ready" and not condition.status):
            self._events.record(condition.reason, condition.message, warning=True)
        elif condition.type == "Ready" and last is not None and not last.status:
            self._events.record("Recovered", f"{last.reason} has cleared: {condition.message}")

    def _conclusions_changed(self, conclusions: Iterable[Conclusion]) -> None:
        in_force = {conclusion.type.value: conclusion for conclusion in conclusions}
        for name in self._concluded:
            if name not in in_force:
                self._events.record("ConclusionLapsed", f"{name} is no longer in force")
        for name, conclusion in in_force.items():
            if name not in self._concluded:
                self._events.record(name, conclusion.message, warning=conclusion.type not in _HARMLESS)
        self._concluded = list(in_force)

    def _maintenance_changed(self, progress: MaintenanceProgress, prefix: str) -> None:
        message = prefix + progress.message
        if progress.phase in _UNDER_WAY and self._phase not in _UNDER_WAY:
            self._events.record("MaintenanceStarted", f"{prefix}{progress.remaining} pods to visit")
        elif progress.phase in ("Complete", "Unfinished", "Failed") and progress.phase != self._phase:
            self._events.record(f"Maintenance{progress.phase}", message, warning=progress.phase != "Complete")
        batch = progress.visited, progress.vacation.pods if progress.vacation else ()
        if progress.vacation is not None and batch != self._batch:
            self._events.record("VacationStarted", f"{message} ({', '.join(progress.vacation.pods)})")
        self._phase, self._batch = progress.phase, batch
