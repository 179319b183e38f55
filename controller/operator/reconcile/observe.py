"""The first stage of a poll: reads the target, its pods, the queues and any rival autoscalers."""

import functools
import time
from collections.abc import Collection
from typing import NamedTuple

from controller.engine import ConclusionType, Observation, VacationReport
from controller.operator.kube.target import ScaleTarget, TargetState
from controller.operator.reconcile.context import ScalerContext
from controller.operator.status.measurements import is_concluded
from controller.operator.status.snapshot import Snapshot
from controller.sources import Reader, Reading
from controller.spec import QueueScalerSpec


class Observed(NamedTuple):
    """The engine's input, and what the later stages need beside it."""

    observation: Observation
    target: TargetState
    #: None while the scaler is paused.
    reading: Reading | None = None
    reports_busy_pods: bool = False
    rivals: tuple[str, ...] = ()
    #: Whether the scaler is `Active` and has no rival.
    may_write: bool = False


class Observer:
    def __init__(self, context: ScalerContext, spec: QueueScalerSpec, target: ScaleTarget) -> None:
        self._context, self._spec, self._target = context, spec, target
        namespace = context.identity.namespace
        read_secret = functools.partial(context.cluster.read_secret, namespace)
        read_metric = functools.partial(context.cluster.external_metrics.read, namespace)
        self._reader = Reader(spec, context.services.connections, read_secret, namespace, read_metric)
        self._source_label = "+".join(sorted({queue.source[0] for queue in spec.queues if queue.source}))
        self._needs_pods = spec.mode != "Paused" and (self._reader.reports_busy_pods or spec.maintenance is not None)
        self._acknowledges_early = spec.workload.acknowledge == "BeforeJob"

    @property
    def _reports_busy_pods(self) -> bool:
        return self._spec.busy_pods is not None if self._acknowledges_early else self._reader.reports_busy_pods

    async def observe(self, before: Snapshot) -> Observed:
        """Raises ApiError when the target or its possible rivals cannot be read."""
        spec, context = self._spec, self._context
        with_pods = self._needs_pods or bool(before.decision and before.decision.slow_to_start)
        # Scaling goes on without the pods, unless it relies on them to spare the busy ones.
        target = await self._target.read(with_pods, may_lack_pods=not self._reports_busy_pods)
        if spec.mode == "Paused":
            return Observed(Observation(context.services.clock.now(), target.replicas, target.ready), target)
        if before.decision is not None and spec.workload.acknowledge != "BeforeJob":
            self._acknowledges_early = is_concluded(before.decision, ConclusionType.EARLY_ACKNOWLEDGEMENT)
        reading = await self._read_queues(target)
        # After the reading, which may have been slow.
        rivals = await context.cluster.rivals(context.identity, spec.scale_target_ref) if spec.mode == "Active" else ()
        now = context.services.clock.now()
        vacation = await self._vacation_report(before, target, rivals, now)
        pods = self._target.observed_pods(now) if self._needs_pods else None
        observation = reading.observation(now, target.replicas, target.ready, pods, vacation)
        if target.ready < target.replicas and not self._target.pods_unknown:
            observation = observation._replace(unready_since=self._target.unready_since())
        if target.rollout is not None and pods:
            observation = observation._replace(stuck_rollout=self._target.stuck_rollout(now))
        return Observed(
            observation=observation,
            target=target,
            reading=reading,
            reports_busy_pods=self._reports_busy_pods,
            rivals=rivals,
            may_write=spec.mode == "Active" and not rivals,
        )

    async def read_idle_pods(self) -> Collection[str]:
        """Reads the queues again, just before a pod is removed, and names the pods that hold no job."""
        pods = self._target.observed_pods(self._context.services.clock.now()) or []
        if not self._reports_busy_pods:
            return {pod.name for pod in pods}
        reading = await self._read(sum(pod.ready for pod in pods))
        if reading.failure or (self._spec.busy_pods and not reading.busy_pod_evidence):
            return ()
        # A query must name each ready pod. Workers that are not named after pods never do.
        must_know = self._spec.busy_pods is not None and (reading.in_flight != 0 or self._acknowledges_early)
        marked = reading.mark_busy(pods)
        return {pod.name for pod in marked if pod.busy is False or (pod.busy is None and not (must_know and pod.ready))}

    async def close(self) -> None:
        await self._reader.close()

    async def _read(self, ready_replicas: int) -> Reading:
        reading = await self._reader.read(ready_replicas)
        return reading.without_consumer_evidence() if self._acknowledges_early else reading

    async def _read_queues(self, target: TargetState) -> Reading:
        began = time.monotonic()
        reading = await self._read(target.ready)
        if reading.attempted:
            self._context.services.metrics.read_duration.labels(self._source_label).observe(time.monotonic() - began)
            if reading.failure is not None:
                self._context.counters.source_errors[reading.failure.queue, reading.failure.reason.value] += 1
        return reading

    async def _vacation_report(
        self, before: Snapshot, target: TargetState, rivals: tuple[str, ...], now: float
    ) -> VacationReport | None:
        round_, action = before.state.round, self._context.vacations.action
        if rivals and round_ and round_.vacation:
            return VacationReport(round_.vacation.id, "Failed", "another autoscaler has the same target")
        return await action.report(self._target, target, now) if action else None
