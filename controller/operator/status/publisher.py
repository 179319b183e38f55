"""Writes status when it has changed: conditions at once, and the rest at a low rate for the whole process.

A poll only hands its snapshot over, so no scale write ever waits for a status write.
"""

import asyncio
import logging
import math
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from controller.operator.kube.api import SCALERS, ApiError, KubernetesApi, ScalerId, version_of
from controller.operator.kube.write_budget import WriteBudget, WritePriority
from controller.operator.settings import Clock
from controller.operator.status.fields import status_of
from controller.operator.status.snapshot import INFERRED, Condition, Snapshot, conditions_in
from controller.operator.token_bucket import TokenBucket
from controller.spec.status import QueueScalerStatus

WRITERS = 4
#: Writes a second, and the burst. Urgent ones have a limit too: a broker's outage reaches a thousand scalers at once.
_URGENT_RATE = 25.0, 50
_ROUTINE_RATE = 1.0, 20
#: Above this many scalers the routine rate grows in proportion, so that each still saves its record as often.
_SCALERS_AT_ROUTINE_RATE = 1000
#: An unchanged status is written again, to show that the operator runs: after this many seconds at the least, and
#: after this many for each scaler of the process, which keeps idle scalers to half a write a second.
_HEARTBEAT, _HEARTBEAT_PER_SCALER = 60.0, 2.0
#: The priorities of a write. Each has a queue.
_URGENT, _NORMAL, _LOW = range(3)

logger = logging.getLogger(__name__)


class _StatusParts(NamedTuple):
    """A snapshot's parts, by how soon a change in them should show."""

    conditions: object
    maintenance: object = None
    last_scale: object = None
    replicas: object = None
    reading: object = None
    estimates: object = None


#: For a change in each of those parts: its priority, and the least number of seconds since the last write.
_URGENCY = ((_URGENT, 0.0), (_URGENT, 0.0), (_NORMAL, 0.0), (_NORMAL, 5.0), (_LOW, 30.0), (_LOW, 300.0))
#: After this many seconds a write is no longer of low priority, or a busy cluster would never save its records.
_OVERDUE = 900.0
_RETRY_AFTER_REFUSAL = 30.0


def _parts_of(snapshot: Snapshot) -> _StatusParts:
    urgent = _urgent_part(snapshot.generation, snapshot.conditions)
    observed, decision = snapshot.observation, snapshot.decision
    if observed is None or decision is None:
        return _StatusParts(urgent, replicas=snapshot.conditions)
    progress, estimates = decision.maintenance, decision.estimates
    reasons = [decision.reason, *((condition.type, condition.reason) for condition in snapshot.conditions)]
    jobs = observed.waiting, observed.in_flight, observed.reserved, observed.unfinished
    return _StatusParts(
        conditions=urgent,
        maintenance=progress and (progress.phase, progress.vacation, progress.visited, progress.next_window),
        last_scale=snapshot.last_scale,
        replicas=(observed.replicas, observed.ready_replicas, decision.replicas, reasons, snapshot.outlook is None),
        reading=(jobs, decision.up_at, decision.down_at, snapshot.conditions, progress),
        estimates=(
            observed.arrived_total,
            observed.completed_total,
            observed.started_total,
            decision.conclusions,
            estimates and [round(x, 3) for x in estimates[:3]],
        ),
    )


def _urgent_part(generation: int | None, conditions: Iterable[Condition]) -> object:
    """Conditions that follow the readings can come and go from poll to poll, so they are no more urgent than those."""
    return generation, [
        (each.type, each.status, each.reason)
        for each in conditions
        if each.type not in ("ScalingBlocked", "Prefetching") and each.reason != INFERRED
    ]


class StatusWriter:
    """The queues of scalers whose status is due. Several tasks may serve them, each with `run`."""

    def __init__(self, budget: WriteBudget) -> None:
        self._budget = budget
        self._queues: tuple[dict[StatusPublisher, None], ...] = ({}, {}, {})
        self._urgent_bucket, self._bucket = TokenBucket(*_URGENT_RATE), TokenBucket(*_ROUTINE_RATE)
        self._wake_up = asyncio.Event()
        #: The seconds after which an unchanged status is written again.
        self.heartbeat = _HEARTBEAT

    def size_for(self, scalers: int) -> None:
        self._bucket.per_second = _ROUTINE_RATE[0] * max(1, scalers / _SCALERS_AT_ROUTINE_RATE)
        self.heartbeat = max(_HEARTBEAT, _HEARTBEAT_PER_SCALER * scalers)

    def is_queued(self, publisher: "StatusPublisher") -> bool:
        """Whether only an urgent change could bring its write forward."""
        return publisher in self._queues[_NORMAL]

    def add(self, publisher: "StatusPublisher", priority: int) -> None:
        self._queues[priority][publisher] = None
        self._wake_up.set()

    def discard(self, publisher: "StatusPublisher") -> None:
        for queue in self._queues:
            queue.pop(publisher, None)

    async def run(self) -> None:
        while True:
            await self._budget.wait_for(WritePriority.STATUS)
            queue = next((queue for queue in self._queues if queue), None)
            if queue is None:
                self._wake_up.clear()
                await self._wake_up.wait()
            elif (self._urgent_bucket if queue is self._queues[_URGENT] else self._bucket).take(time.monotonic()):
                publisher = next(iter(queue))
                self.discard(publisher)
                await publisher.write_if_due()
            else:
                await asyncio.sleep(0.1)


class StatusPublisher:
    """Writes one scaler's status. `found` is what the last leader wrote, which need not be written again."""

    def __init__(
        self, api: KubernetesApi, writer: StatusWriter, scaler: ScalerId, found: QueueScalerStatus, clock: Clock
    ) -> None:
        self._api = api
        self._writer = writer
        self._clock = clock
        self._snapshot: Snapshot | None = None
        self._written = _StatusParts(_urgent_part(found.observed_generation, conditions_in(found)))
        self._written_at = self._retry_at = -math.inf
        #: On real time, unlike `_written_at`, since it is for people to see.
        self._shown_at = time.monotonic()
        self._writing = asyncio.Lock()
        self._scaler = scaler
        #: The newest resourceVersion observed. Writes insist on it, so none can reach a successor of the same name.
        self.version = 0
        self._conditions = {condition.type: condition for condition in found.conditions or ()}

    def publish(self, snapshot: Snapshot) -> None:
        before, self._snapshot = self._snapshot, snapshot
        has_news = not before or (before.generation, before.conditions) != (snapshot.generation, snapshot.conditions)
        if has_news or (snapshot.spec and snapshot.spec.maintenance) or not self._writer.is_queued(self):
            self._enqueue()

    def _enqueue(self) -> None:
        if not self._writing.locked() and (priority := self._due_priority()) is not None:
            self._writer.add(self, priority)

    def close(self) -> None:
        self._snapshot = None
        self._writer.discard(self)

    async def write_if_due(self) -> None:
        try:
            if self._due_priority() is not None:
                await self.write()
        except ApiError as error:
            if error.is_transient or error.status == 404:
                await asyncio.sleep(max(error.retry_after, 0.5))
                self._enqueue()
            else:
                logger.warning("The status of %s was refused: %s", self._scaler, error)
                self._retry_at = time.monotonic() + _RETRY_AFTER_REFUSAL
        except Exception:
            logger.exception("The status of %s could not be made", self._scaler)
            self._retry_at = time.monotonic() + _RETRY_AFTER_REFUSAL

    async def flush(self) -> None:
        """Before a clean stop, so that the successor starts from the latest estimates."""
        if self._snapshot is not None and _parts_of(self._snapshot) != self._written:
            with suppress(ApiError):
                await self.write()

    async def write(self) -> None:
        """The latest snapshot with its record, now. Raises ApiError."""
        async with self._writing:
            if (snapshot := self._snapshot) is None:
                return
            status = status_of(snapshot, self._conditions, self._clock.now())
            patch = {"metadata": {"resourceVersion": str(self.version)}, "status": _replacing(status.model_dump())}
            scaler = await self._api.write("PATCH", SCALERS.at(*self._scaler[:2], "status"), patch)
            self.version = max(self.version, version_of(scaler))
            self._conditions = {condition.type: condition for condition in status.conditions or ()}
            self._written, self._written_at = _parts_of(snapshot), self._clock.elapsed()
            self._shown_at = time.monotonic()
        self._enqueue()

    def _due_priority(self) -> int | None:
        if self._snapshot is None or time.monotonic() < self._retry_at:
            return None
        age = self._clock.elapsed() - self._written_at
        for new, old, (priority, gap) in zip(_parts_of(self._snapshot), self._written, _URGENCY, strict=True):
            if age >= gap and new != old:
                return min(priority, _NORMAL) if age > _OVERDUE else priority
        return _NORMAL if time.monotonic() - self._shown_at >= self._writer.heartbeat else None


def _replacing(value: Any, in_list: bool = False) -> Any:
    """As a merge patch that leaves nothing old: null removes a key, but a list is taken as it stands."""
    if isinstance(value, list):
        return [_replacing(item, True) for item in value]
    if isinstance(value, dict):
        return {key: _replacing(item, in_list) for key, item in value.items() if not (in_list and item is None)}
    return value
