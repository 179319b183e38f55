"""The loop of one scaler: polls on time, follows edits of the spec, and keeps its errors from other scalers."""

import asyncio
import logging
from collections.abc import Hashable
from contextlib import suppress

from pydantic import ValidationError

from controller.engine import State, load_state, save_state
from controller.operator.kube.api import ApiError, Json, ScalerId, version_of
from controller.operator.kube.cache import ClusterCache
from controller.operator.maintenance.vacations import MaintenanceExecutor
from controller.operator.reconcile.context import ScalerContext, SharedServices
from controller.operator.reconcile.decide import restore_state
from controller.operator.reconcile.poll import Poller
from controller.operator.reconcile.schedule import PollSchedule
from controller.operator.status import conditions
from controller.operator.status.events import EventRecorder, EventWriter
from controller.operator.status.publisher import StatusPublisher, StatusWriter
from controller.operator.status.snapshot import Snapshot, conditions_in
from controller.operator.status.transitions import TransitionEvents
from controller.operator.telemetry.counters import Counters
from controller.spec import InputError, QueueScalerSpec
from controller.spec.manifest import parse_without_faulty_blocks, warnings_about
from controller.spec.status import QueueScalerStatus

#: The most seconds between attempts, while a scaler cannot poll.
_IDLE_INTERVAL = 5.0

logger = logging.getLogger(__name__)


class ScalerLoop:
    def __init__(
        self,
        services: SharedServices,
        cluster: ClusterCache,
        statuses: StatusWriter,
        events: EventWriter,
        document: Json,
    ) -> None:
        metadata = document["metadata"]
        self.identity = identity = ScalerId(metadata["namespace"], metadata["name"], metadata["uid"])
        found = _status_in(document)
        self.publisher = StatusPublisher(cluster.api, statuses, identity, found, services.clock)
        self.counters = Counters()
        self._context = ScalerContext(
            identity=identity,
            services=services,
            cluster=cluster,
            events=EventRecorder(events, identity, services.clock),
            counters=self.counters,
            vacations=MaintenanceExecutor(cluster, identity, self.publisher.write),
        )
        self._transitions = TransitionEvents(self._context.events, found)
        state = restore_state((document.get("status") or {}).get("record"), self._context)
        # With the conditions as they were found, a takeover does not repeat their Events.
        self.snapshot = Snapshot(0, conditions_in(found), state, last_scale=found.last_scale)
        self._generation = 0
        #: The last leader has already warned of this one.
        self._found_generation = found.observed_generation
        self._edit: Json | None = None
        self._poller: Poller | None = None
        self._last_valid: QueueScalerSpec | None = None
        self._spec_error = ""
        self._disabled_blocks: dict[str, str] = {}
        self._phase: float | None = None
        self._turn: asyncio.Future[None] | None = None
        self._running_poll: asyncio.Timeout | None = None
        self.update(document)

    def update(self, document: Json) -> None:
        self.publisher.version = max(self.publisher.version, version_of(document))
        if (generation := document["metadata"].get("generation", 1)) > self._generation:
            self._generation = generation
            self._edit = {key: document.get(key) for key in ("apiVersion", "kind", "spec")}
            if self._turn is not None and not self._turn.done():
                self._turn.set_result(None)
            if self._running_poll is not None and not self._running_poll.expired():
                self._running_poll.reschedule(0)  # Ends it, since the edit may be a pause.

    async def run(self, schedule: PollSchedule) -> None:
        loop = asyncio.get_running_loop()
        try:
            await schedule.first_turn()
            while True:
                began = loop.time()
                await self._reconcile()
                if self._edit is None:
                    self._turn = schedule.next_turn(began, self._interval(), self._phase_in(schedule))
                    await self._turn
        finally:
            if self._poller is not None:
                await self._poller.close()

    def _interval(self) -> float:
        """In real seconds."""
        interval = self._poller.spec.poll_interval if self._poller else _IDLE_INTERVAL
        if self.snapshot.decision is None:
            interval = min(interval, _IDLE_INTERVAL)
        return interval / self._context.services.clock.speed

    def _phase_in(self, schedule: PollSchedule) -> float:
        if self._phase is None:
            self._phase = schedule.phase(self._poller and _pipeline_of(self.identity.namespace, self._poller.spec))
        return self._phase

    async def _reconcile(self) -> None:
        try:
            if self._edit is not None:
                await self._apply_edit(self._edit)
            if self._poller is None:
                self._publish(self._failed("InvalidSpec", self._spec_error))
                await self._context.vacations.follow(None, None)
                return
            if self._edit is None:
                await self._poll(self._poller)
        except ApiError as error:
            logger.debug("Maintenance of %s waits for the API server: %s", self.identity, error)
        except Exception as error:
            if not any(condition.reason == "InternalError" for condition in self.snapshot.conditions):
                logger.exception("Polling %s failed", self.identity)
            message = f"{type(error).__name__} in the operator: its log has the details; please report them"
            self._publish(self._failed("InternalError", message))

    async def _poll(self, poller: Poller) -> None:
        try:
            async with asyncio.timeout(None) as self._running_poll:
                snapshot = await poller.poll(self.snapshot)
                disabled = conditions.about_disabled_blocks(self._disabled_blocks)
                self._publish(snapshot._replace(conditions=(*snapshot.conditions, *disabled)))
                await poller.maintain(self.snapshot)
        except TimeoutError:
            if self._edit is None:
                raise
        finally:
            self._running_poll = None

    async def _apply_edit(self, edit: Json) -> None:
        self.snapshot = self.snapshot._replace(generation=self._generation)
        old, self._poller = self._poller, None
        try:
            manifest, self._disabled_blocks = parse_without_faulty_blocks(
                edit | {"metadata": {"name": self.identity.name, "namespace": self.identity.namespace}}
            )
            state = _carried_over(self.snapshot.state, self._last_valid or manifest.spec, manifest.spec)
            self._poller = Poller(self._context, manifest, state)
            self._last_valid, self._edit = manifest.spec, None
            if self._generation != self._found_generation:
                for warning in warnings_about(manifest.spec):
                    self._context.events.record("SpecWarning", warning, warning=True)
        except InputError as error:
            self._spec_error, self._edit = str(error), None
        finally:
            if old is not None:
                await old.close()

    def _failed(self, reason: str, message: str) -> Snapshot:
        last = self.snapshot
        return Snapshot(
            last.generation, (conditions.not_ready(reason, message),), last.state, last_scale=last.last_scale
        )

    def _publish(self, snapshot: Snapshot) -> None:
        before, self.snapshot = self.snapshot, snapshot
        self._transitions.record_changes(before, snapshot)
        self.publisher.publish(snapshot)


def _pipeline_of(namespace: str, spec: QueueScalerSpec) -> Hashable | None:
    """The same for scalers whose readings share a round trip if they are made together. Only Redis pipelines."""
    first, *_ = servers = [queue.redis for queue in spec.queues]
    if first is None or not all(servers) or spec.busy_pods:
        return None
    return namespace, first.url or str(first.url_secret_ref), spec.poll_interval


def _carried_over(state: State, old: QueueScalerSpec, new: QueueScalerSpec) -> State:
    """What was learnt of one fleet must not shrink another, and a change of source counts as a restart."""
    if old.scale_target_ref != new.scale_target_ref:
        return State()
    has_same_sources = [queue.source for queue in old.queues] == [queue.source for queue in new.queues]
    has_same_keys = old.workload.acknowledge == new.workload.acknowledge  # It decides which counts a broker reports.
    return state if has_same_sources and has_same_keys else load_state(save_state(state))


def _status_in(document: Json) -> QueueScalerStatus:
    """The parts of an earlier status that carry over."""
    status = document.get("status") or {}
    with suppress(ValidationError):
        return QueueScalerStatus.model_validate(
            {key: status.get(key) for key in ("observedGeneration", "conditions", "lastScale", "maintenance")}
        )
    return QueueScalerStatus()
