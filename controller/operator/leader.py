"""One unbroken spell of leadership: a task for each scaler of the shard.

Nothing is carried over from before. Every term lists the cluster anew, so it starts from the latest saved records.
"""

import asyncio
import logging
import time
from contextlib import suppress

from controller.operator.handlers import ScalerFeed
from controller.operator.kube.api import Json, KubernetesApi
from controller.operator.kube.cache import ClusterCache
from controller.operator.maintenance.labels import sweep_orphans
from controller.operator.reconcile.context import SharedServices
from controller.operator.reconcile.loop import ScalerLoop
from controller.operator.reconcile.rivals import watch_scalers
from controller.operator.settings import Settings
from controller.operator.status.events import EventWriter
from controller.operator.status.publisher import WRITERS, StatusWriter

#: The time between the first polls of scalers that are found together.
_STAGGER = 0.004
_SHUTDOWN_TIMEOUT = 1.0

logger = logging.getLogger(__name__)


class LeaderSession:
    """kopf says nothing of a scaler that is deleted, or leaves the shard, while its watch is broken.

    So a scaler runs only while kopf has delivered it and the watch that looks for rivals still lists it.
    """

    def __init__(self, api: KubernetesApi, settings: Settings, services: SharedServices) -> None:
        self._settings, self._services = settings, services
        self._tasks = asyncio.TaskGroup()
        self._cluster = ClusterCache(api, settings, self._tasks)
        self._statuses = StatusWriter()
        self._events = EventWriter(api)
        self._running: dict[str, tuple[ScalerLoop, asyncio.Task[None]]] = {}
        self._unconfirmed: dict[str, Json] = {}
        self._last_start = 0.0
        self._ending = False
        self.feed = ScalerFeed(settings, self._deliver)

    def scalers(self) -> list[ScalerLoop]:
        return [scaler for scaler, _ in self._running.values()]

    async def run(self) -> None:
        async with self._tasks as tasks:
            for namespace in self._settings.namespaces or (None,):
                watch_scalers(self._cluster, namespace, self._settings.selector).on_change = self._reconcile
                tasks.create_task(sweep_orphans(self._cluster, namespace))
            for _ in range(WRITERS):
                tasks.create_task(self._statuses.run())
            tasks.create_task(self._events.run())
            tasks.create_task(self.feed.run())
            try:
                await asyncio.Future()
            finally:
                self._ending = True

    async def shut_down(self) -> None:
        """Stops polling, and saves as many records as a second allows."""
        self._ending = True
        for _, task in self._running.values():
            task.cancel()
        unsaved = iter(self.scalers())

        async def save() -> None:
            for scaler in unsaved:
                await scaler.publisher.flush()

        with suppress(TimeoutError):
            async with asyncio.timeout(_SHUTDOWN_TIMEOUT):
                await asyncio.gather(self._events.drain(), *(save() for _ in range(WRITERS)))

    def _deliver(self, document: Json, deleted: bool) -> None:
        uid = document["metadata"]["uid"]
        if deleted or document["metadata"].get("deletionTimestamp"):
            self._stop(uid)
        elif uid in self._running:
            self._running[uid][0].update(document)
        else:
            self._unconfirmed[uid] = document
            self._start_if_listed(uid)

    def _reconcile(self, uid: str) -> None:
        if uid in self._unconfirmed:
            self._start_if_listed(uid)
        elif uid in self._running and not self._is_listed(self._running[uid][0].identity.namespace, uid):
            self._stop(uid)

    def _is_listed(self, namespace: str, uid: str) -> bool:
        return uid in watch_scalers(self._cluster, namespace, self._settings.selector)

    def _start_if_listed(self, uid: str) -> None:
        if self._ending or not self._is_listed(self._unconfirmed[uid]["metadata"]["namespace"], uid):
            return
        scaler = ScalerLoop(self._services, self._cluster, self._statuses, self._events, self._unconfirmed.pop(uid))
        self._services.solver.size_cache_for(len(self._running) + 1)
        now = time.monotonic()
        self._last_start = max(now, self._last_start + _STAGGER)
        self._running[uid] = (
            scaler,
            self._tasks.create_task(scaler.run(self._last_start - now), name=str(scaler.identity)),
        )

    def _stop(self, uid: str) -> None:
        self._unconfirmed.pop(uid, None)
        if uid in self._running:
            scaler, task = self._running.pop(uid)
            scaler.publisher.close()
            task.cancel()
            logger.info("No longer running %s; its target stays as it is", scaler.identity)
