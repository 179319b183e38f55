"""Writes status when it has really changed: news first, and figures within a small budget for the whole process.

Polls only leave a note here, so no scale write ever waits for a status write.
"""

import asyncio
import logging
import math
import time
from contextlib import suppress
from typing import Any, NamedTuple

from controller.operator.kube.api import SCALERS, ApiError, KubernetesApi, version_of
from controller.operator.kube.scaler_id import ScalerId
from controller.operator.settings import Clock
from controller.operator.status.fields import status_of
from controller.operator.status.snapshot import Snapshot
from controller.operator.token_bucket import TokenBucket
from controller.spec.status import QueueScalerStatus

WRITERS = 4
#: Writes a second, and the burst. Even news is paced: a broker's outage is news for a thousand scalers at once.
_NEWS_BUDGET = 25.0, 50
_BUDGET = 1.5, 20
#: The lines that a write can wait in, most urgent first.
_NEWS, _MOVES, _FIGURES = range(3)

logger = logging.getLogger(__name__)


class _StatusParts(NamedTuple):
    """A snapshot's parts, by how soon a change in them should show."""

    news: object
    maintenance: object = None
    last_scale: object = None
    moves: object = None
    figures: object = None
    estimates: object = None


#: For each part of the gist: its line, and the least time since the last write.
_URGENCY = ((_NEWS, 0.0), (_NEWS, 0.0), (_MOVES, 0.0), (_MOVES, 5.0), (_FIGURES, 30.0), (_FIGURES, 300.0))
#: Figures that have waited this long are no longer passed over, or a busy cluster would never save its records.
_OVERDUE = 900.0


def _parts_of(snapshot: Snapshot) -> _StatusParts:
    news = snapshot.generation, [condition[:3] for condition in snapshot.conditions]
    seen, decision = snapshot.observation, snapshot.decision
    if seen is None or decision is None:
        return _StatusParts(news, moves=snapshot.conditions)
    progress, estimates = decision.maintenance, decision.estimates
    return _StatusParts(
        news=news,
        maintenance=progress and (progress.phase, progress.vacation, progress.visited, progress.next_window),
        last_scale=snapshot.last_scale,
        moves=(seen.replicas, seen.ready_replicas, decision.replicas, decision.reason, snapshot.outlook is None),
        figures=(seen.waiting, seen.in_flight, decision.up_at, decision.down_at, snapshot.conditions, progress),
        estimates=(seen.arrived_total, seen.completed_total, estimates and [round(x, 3) for x in estimates[:3]]),
    )


class StatusWriter:
    """The lines, and the workers that serve them."""

    def __init__(self) -> None:
        self._queues: tuple[dict[StatusPublisher, None], ...] = ({}, {}, {})
        self._for_news, self._for_the_rest = TokenBucket(*_NEWS_BUDGET), TokenBucket(*_BUDGET)
        self._wake_up = asyncio.Event()

    def add(self, publisher: "StatusPublisher", line: int) -> None:
        self._queues[line][publisher] = None
        self._wake_up.set()

    def discard(self, publisher: "StatusPublisher") -> None:
        for line in self._queues:
            line.pop(publisher, None)

    async def run(self) -> None:
        while True:
            line = next((line for line in self._queues if line), None)
            if line is None:
                self._wake_up.clear()
                await self._wake_up.wait()
            elif (self._for_news if line is self._queues[_NEWS] else self._for_the_rest).take(time.monotonic()):
                await self._serve(next(iter(line)))
            else:
                await asyncio.sleep(0.1)

    async def _serve(self, publisher: "StatusPublisher") -> None:
        self.discard(publisher)
        try:
            await publisher.write_if_due()
        except ApiError as error:
            if not error.is_transient and error.status != 404:
                logger.warning("The status of %s was refused: %s", publisher.scaler, error)
                publisher.rest()
                return
            await asyncio.sleep(max(error.retry_after, 0.5))
            publisher.enqueue()
        except Exception:
            logger.exception("The status of %s could not be made", publisher.scaler)
            publisher.rest()


class StatusPublisher:
    """One scaler's status."""

    def __init__(
        self, api: KubernetesApi, writer: StatusWriter, scaler: ScalerId, found: QueueScalerStatus, clock: Clock
    ) -> None:
        self._api = api
        self._writer = writer
        self._clock = clock
        self._snapshot: Snapshot | None = None
        # What a predecessor wrote is no news.
        conditions = [(each.type, each.status == "True", each.reason) for each in found.conditions or ()]
        self._written = _StatusParts((found.observed_generation, conditions))
        self._written_at = self._resting_until = -math.inf
        self._writing = asyncio.Lock()
        self.scaler = scaler
        #: The newest resourceVersion seen. Writes insist on it, so none can reach a successor of the same name.
        self.version = 0
        self._conditions = {condition.type: condition for condition in found.conditions or ()}

    def note(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self.enqueue()

    def enqueue(self) -> None:
        if not self._writing.locked() and (line := self._due_priority()) is not None:
            self._writer.add(self, line)

    def rest(self) -> None:
        """After a refusal that trying again at once would not mend."""
        self._resting_until = time.monotonic() + 30

    def close(self) -> None:
        self._snapshot = None
        self._writer.discard(self)

    async def write_if_due(self) -> None:
        if self._due_priority() is not None:
            await self.write()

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
            scaler = await self._api.write("PATCH", SCALERS.at(*self.scaler[:2], "status"), patch)
            self.version = max(self.version, version_of(scaler))
            self._conditions = {condition.type: condition for condition in status.conditions or ()}
            self._written, self._written_at = _parts_of(snapshot), self._clock.elapsed()
        self.enqueue()

    def _due_priority(self) -> int | None:
        if self._snapshot is None or time.monotonic() < self._resting_until:
            return None
        age = self._clock.elapsed() - self._written_at
        for new, old, (line, gap) in zip(_parts_of(self._snapshot), self._written, _URGENCY, strict=True):
            if age >= gap and new != old:
                return min(line, _MOVES) if age > _OVERDUE else line
        return None


def _replacing(value: Any, in_list: bool = False) -> Any:
    """As a merge patch that leaves nothing old: null removes a key, but a list is taken as it stands."""
    if isinstance(value, list):
        return [_replacing(item, True) for item in value]
    if isinstance(value, dict):
        return {key: _replacing(item, in_list) for key, item in value.items() if not (in_list and item is None)}
    return value
