"""The last stage of a poll: counts what happened, and gathers it into the snapshot that status and metrics show."""

from collections.abc import Iterator
from dataclasses import replace

from controller.engine import Decision, Outlook, VacationReport
from controller.operator.kube.api import ApiError
from controller.operator.kube.target import ScaleTarget
from controller.operator.reconcile.act import Outcome
from controller.operator.reconcile.context import ScalerContext
from controller.operator.reconcile.decide import EngineRunner
from controller.operator.reconcile.observe import Observed
from controller.operator.status import conditions
from controller.operator.status.measurements import concurrency_of
from controller.operator.status.snapshot import Condition, Snapshot, decision_status
from controller.operator.telemetry.counters import CostMeter
from controller.spec import QueueScalerSpec


class Reporter:
    def __init__(
        self, context: ScalerContext, spec: QueueScalerSpec, target: ScaleTarget, engine: EngineRunner
    ) -> None:
        self._context, self._spec, self._target, self._engine = context, spec, target, engine
        self._cost_meter = CostMeter(spec, context.counters)

    async def report(self, before: Snapshot, observed: Observed, decision: Decision, outcome: Outcome) -> Snapshot:
        observation, last_scale, outlook = observed.observation, before.last_scale, None
        if outcome.scaled:
            observation = observation._replace(replicas=decision.replicas)
            last_scale = decision_status(decision, observation.time)
        if observed.reading is not None:
            self._count(observed, decision, outcome)
            self._cost_meter.add(observation, concurrency_of(self._spec, decision))
            outlook = await self._engine.outlook(decision, observation.time)
        return Snapshot(
            generation=before.generation,
            conditions=tuple(self._conditions(before, observed, decision, outcome, outlook)),
            state=self._engine.state,
            spec=self._spec,
            observation=observation,
            decision=_with_obstacle(decision, observation.vacation),
            outlook=outlook,
            last_scale=last_scale,
        )

    def report_unreadable_target(self, before: Snapshot, error: ApiError) -> Snapshot:
        reason = "TargetNotFound" if error.status == 404 else "TargetUnreadable"
        ready = conditions.not_ready(reason, f"{self._target}: {error}")
        shown = (ready, conditions.PAUSED) if self._spec.mode == "Paused" else (ready,)
        return Snapshot(before.generation, shown, self._engine.state, self._spec, last_scale=before.last_scale)

    def _count(self, observed: Observed, decision: Decision, outcome: Outcome) -> None:
        context, was = self._context, observed.target.replicas
        context.counters.decisions[decision.reason.value] += 1
        if outcome.blocked is not None:
            context.counters.blocked[outcome.blocked.reason.value] += 1
        if outcome.scaled:
            direction = "out" if decision.replicas > was else "in"
            context.counters.scalings[direction, decision.reason.value] += 1
            message = f"Scaled {self._target} from {was} to {decision.replicas}: {decision.message}"
            context.events.record(f"Scaled{direction.title()}", message)
        if context.services.on_decision is not None:
            context.services.on_decision(context.identity.name, observed.observation, decision, outcome.blocked)

    def _conditions(
        self, before: Snapshot, observed: Observed, decision: Decision, outcome: Outcome, outlook: Outlook | None
    ) -> Iterator[Condition]:
        spec, reading = self._spec, observed.reading
        # The pods are watched from the poll after they were slow to start, and until then counts may mislead.
        stalled = decision.stalled if before.decision and before.decision.slow_to_start else 0
        missing_pods = conditions.about_missing_pods(self._target, observed.target, stalled)
        yield conditions.readiness(spec, observed.rivals, outcome.blocked, reading, missing_pods)
        if reading is None:
            yield conditions.PAUSED
            return
        yield from conditions.about_source(spec, reading, observed.target.ready, decision, before.conditions)
        yield conditions.about_scale_in(
            spec, observed.target, observed.observation, decision, observed.reports_busy_pods, before.conditions
        )
        yield from conditions.about_writes(decision, observed.rivals, outcome.overwrite, outcome.blocked)
        yield from conditions.about_decision(spec, decision, outlook)
        if stalled:
            yield conditions.about_stall(stalled, self._target, missing_pods)


def _with_obstacle(decision: Decision, report: VacationReport | None) -> Decision:
    """Adds what holds the vacation up, such as a disruption budget, to the message about it."""
    progress = decision.maintenance
    if not (progress and progress.vacation and report and report.phase == "Running" and report.message):
        return decision
    return decision._replace(maintenance=replace(progress, message=f"{progress.message}: {report.message}"))
