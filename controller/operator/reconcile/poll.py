"""One poll under one valid spec: read the target and the queues, decide, and scale."""

import functools
import time
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from controller.engine import Decision, Observation, State, VacationReport
from controller.operator.kube.api import ApiError
from controller.operator.kube.cache import ClusterCache
from controller.operator.kube.scaler_id import ScalerId
from controller.operator.kube.target import ScaleTarget, TargetState
from controller.operator.maintenance.vacations import MaintenanceExecutor
from controller.operator.reconcile.act import Resizer
from controller.operator.reconcile.context import SharedServices
from controller.operator.reconcile.decide import EngineRunner
from controller.operator.reconcile.deletion_cost import hold
from controller.operator.reconcile.rivals import find_rivals
from controller.operator.status import conditions
from controller.operator.status.events import EventRecorder
from controller.operator.status.snapshot import Condition, Snapshot, decision_status
from controller.operator.telemetry.counters import CostMeter, Counters
from controller.sources import Reader, Reading
from controller.spec import QueueScaler


class ScalerContext(NamedTuple):
    """What a scaler keeps when its spec changes."""

    identity: ScalerId
    events: EventRecorder
    counters: Counters
    vacations: MaintenanceExecutor


class Poller:
    """Raises InputError for a spec that cannot run in a cluster."""

    def __init__(
        self, services: SharedServices, cluster: ClusterCache, own: ScalerContext, manifest: QueueScaler, state: State
    ) -> None:
        self.spec = spec = manifest.spec
        namespace = own.identity.namespace
        self._services, self._cluster, self._own = services, cluster, own
        self._reader = Reader(spec, services.connections, functools.partial(cluster.read_secret, namespace), namespace)
        self._sources = "+".join(sorted({queue.source[0] for queue in spec.queues if queue.source}))
        self._decider = EngineRunner(services, own.identity, manifest, state)
        self._target = ScaleTarget(cluster, namespace, spec.scale_target_ref)
        self._resizer = Resizer(cluster.api, self._target, own.events, own.counters)
        self._meter = CostMeter(spec, own.counters)
        self._observes_pods = spec.mode != "Paused" and (self._reader.reports_busy_pods or spec.maintenance is not None)
        #: Whether the last poll found this scaler in charge of its target. None if it could not tell.
        self._in_charge: bool | None = None

    async def poll(self, before: Snapshot) -> Snapshot:
        spec = self.spec
        blank = Snapshot(before.generation, (), self._decider.state, spec, last_scale=before.last_scale)
        self._in_charge = None if spec.mode == "Active" else False
        try:
            fleet = await self._target.read(self._observes_pods or bool(before.decision and before.decision.stalled))
            if spec.mode == "Paused":
                return await self._stay_paused(blank, fleet)
            reading = await self._read(fleet)
            rivals = await self._rivals()  # After the reading, which may have been slow.
        except ApiError as error:
            reason = "TargetNotFound" if error.status == 404 else "TargetUnreadable"
            summary = conditions.not_ready(reason, f"{self._target}: {error}")
            return blank._replace(conditions=(summary, conditions.paused()) if spec.mode == "Paused" else (summary,))
        self._in_charge = spec.mode == "Active" and not rivals
        snapshot = await self._decide_and_scale(blank, fleet, reading)
        return snapshot._replace(conditions=self._findings(snapshot, fleet, reading, rivals, before))

    async def maintain(self, snapshot: Snapshot) -> None:
        """Call it once the snapshot has been noted for status, since it may have to be saved."""
        if self._in_charge is None:
            return
        progress = snapshot.decision.maintenance if snapshot.decision and self._in_charge else None
        vacations = self._own.vacations
        await vacations.follow(self.spec.maintenance, progress.vacation if progress else None)
        if vacations.batch is not None:
            await vacations.batch.advance(self._target, self._look_again)

    async def close(self) -> None:
        self._decider.close()
        self._target.close()
        await self._reader.close()

    async def _rivals(self) -> list[str]:
        if self.spec.mode != "Active":
            return []
        scaler = self._own.identity
        return await find_rivals(self._cluster, scaler.namespace, scaler.uid, self.spec.scale_target_ref)

    async def _stay_paused(self, blank: Snapshot, fleet: TargetState) -> Snapshot:
        seen = Observation(self._services.clock.now(), fleet.replicas, fleet.ready)
        decision = await self._decider.decide(seen)
        paused = conditions.ready(self.spec), conditions.paused()
        return blank._replace(conditions=paused, state=self._decider.state, observation=seen, decision=decision)

    async def _read(self, fleet: TargetState) -> Reading:
        began = time.monotonic()
        reading = await self._reader.read(fleet.ready)
        if reading.attempted:
            self._services.metrics.read_duration.labels(self._sources).observe(time.monotonic() - began)
            if reading.failure is not None:
                self._own.counters.source_errors[reading.failure.queue, reading.failure.reason.value] += 1
        return reading

    def _has_lost_sight_of_pods(self, seen: Observation) -> bool:
        """The user has asked for busy pods to be spared, and some may be busy, but no pod can be told."""
        ready = [pod for pod in seen.pods or () if pod.ready]
        is_read = self.spec.busy_pods is not None and seen.waiting is not None
        return is_read and seen.in_flight != 0 and bool(ready) and all(pod.busy is None for pod in ready)

    async def _vacation_report(self, fleet: TargetState, now: float) -> VacationReport | None:
        round_, batch = self._decider.state.round, self._own.vacations.batch
        if self.spec.mode == "Active" and not self._in_charge and round_ and round_.vacation:
            return VacationReport(round_.vacation.id, "Failed", "standing back for another autoscaler")
        return await batch.report(self._target, fleet, now) if batch else None

    async def _look_again(self) -> Collection[str]:
        pods = self._target.pods()
        if not self._reader.reports_busy_pods:
            return {pod.name for pod in pods}
        reading = await self._reader.read(sum(pod.ready for pod in pods))
        if not reading.busy_pod_evidence:
            return ()
        # A stream whose consumers are not named after pods never tells. A query must name each ready pod.
        must_tell = self.spec.busy_pods is not None and reading.in_flight != 0
        marked = reading.mark_busy(pod.observed() for pod in pods)
        return {pod.name for pod in marked if pod.busy is False or (pod.busy is None and not (must_tell and pod.ready))}

    async def _decide_and_scale(self, blank: Snapshot, fleet: TargetState, reading: Reading) -> Snapshot:
        now, target = self._services.clock.now(), self._target
        report = await self._vacation_report(fleet, now)
        pods = [pod.observed() for pod in target.pods()] if self._observes_pods and target.shows_pods else None
        seen = reading.observation(now, fleet.replicas, fleet.ready, pods, report)
        decision = await self._decider.decide(seen)
        if decision.replicas < fleet.replicas and self._has_lost_sight_of_pods(seen):
            decision = hold(
                fleet, decision, "the busyPods query fails or names none of the pods, and jobs may be running"
            )
        if self._in_charge:
            decision, changed = await self._resizer.resize(fleet, seen, decision, self._look_again)
        else:
            self._resizer.stand_back()
            changed = False
        if self._services.on_decision is not None:
            self._services.on_decision(*self._own.identity[:2], seen, decision)
        if changed:
            seen = seen._replace(replicas=decision.replicas)
            blank = blank._replace(last_scale=decision_status(decision, now))
        self._own.counters.decisions[decision.reason.value] += 1
        self._meter.add(seen)
        decision, outlook = _with_obstacle(decision, report), await self._decider.outlook(decision, now)
        return blank._replace(state=self._decider.state, observation=seen, decision=decision, outlook=outlook)

    def _findings(
        self, snapshot: Snapshot, fleet: TargetState, reading: Reading, rivals: list[str], before: Snapshot
    ) -> tuple[Condition, ...]:
        spec, seen, decision = self.spec, snapshot.observation, snapshot.decision
        assert seen is not None and decision is not None
        rivalry = [conditions.rivalry(rivals)] if rivals else []
        if rivalry:
            summary = conditions.not_ready("RivalAutoscaler", rivalry[0].message)
        elif self._resizer.failure is not None:
            summary = conditions.not_ready("ScaleFailed", self._resizer.failure)
        elif reading.failure is not None:
            summary = conditions.not_ready("ReadingFailed", reading.failure.message)
        else:
            summary = conditions.ready(spec)
        return (
            summary,
            *conditions.about_source(reading, before.conditions),
            conditions.about_scale_in(spec, fleet, seen, decision, self._reader.reports_busy_pods, before.conditions),
            *rivalry,
            *self._resizer.conditions(seen.time),
            *conditions.about_decision(spec, decision, snapshot.outlook),
            # The pods are watched from the poll after the one that found them stalled.
            *(conditions.about_stall(decision, self._target) if before.decision and before.decision.stalled else ()),
        )


def _with_obstacle(decision: Decision, report: VacationReport | None) -> Decision:
    """Adds what holds the vacation up, such as a disruption budget, to the message about it."""
    progress = decision.maintenance
    if (
        progress is None
        or progress.vacation is None
        or report is None
        or report.phase != "Running"
        or not report.message
    ):
        return decision
    return decision._replace(maintenance=replace(progress, message=f"{progress.message}: {report.message}"))
