"""Starts, updates and stops a loop for each scaler of the shard, as kopf's handlers report them."""

import asyncio
import logging
import time

from controller.label_selector import parse_label_selector
from controller.operator.kube.api import Json
from controller.operator.kube.autoscalers import ListPage
from controller.operator.kube.cache import ClusterCache
from controller.operator.reconcile.context import SharedServices
from controller.operator.reconcile.loop import ScalerLoop
from controller.operator.status.events import EventWriter
from controller.operator.status.publisher import StatusWriter

#: The seconds between the first polls of scalers that are found together.
_STAGGER = 0.004

logger = logging.getLogger(__name__)


class RunningScalers:
    def __init__(self, services: SharedServices, cluster: ClusterCache, tasks: asyncio.TaskGroup) -> None:
        self._services, self._tasks = services, tasks
        self._is_in_shard = parse_label_selector(cluster.settings.selector)
        self._running: dict[str, tuple[ScalerLoop, asyncio.Task[None]]] = {}
        self._last_start = 0.0
        self._is_closed = False
        self.cluster = cluster
        self.statuses = StatusWriter()
        self.events = EventWriter(cluster.api)

    def loops(self) -> list[ScalerLoop]:
        return [scaler for scaler, _ in self._running.values()]

    def add_or_update(self, document: Json) -> None:
        metadata = document["metadata"]
        if self._is_closed or not self.cluster.scalers(metadata["namespace"]).add(document):
            return
        if metadata.get("deletionTimestamp") or not self._is_in_shard(metadata.get("labels") or {}):
            self._stop(metadata["uid"])
        elif metadata["uid"] in self._running:
            self._running[metadata["uid"]][0].update(document)
        else:
            self._start(document)

    def remove(self, document: Json) -> None:
        metadata = document["metadata"]
        self.cluster.scalers(metadata["namespace"]).remove(metadata["uid"])
        self._stop(metadata["uid"])

    def remove_unlisted(self, namespace: str | None, page: ListPage) -> None:
        for uid in self.cluster.scalers(namespace).add_page(page):
            self._stop(uid)

    def close(self) -> None:
        """Ends every loop, and starts no more. Their status can still be written."""
        self._is_closed = True
        for _, task in self._running.values():
            task.cancel()

    def _start(self, document: Json) -> None:
        scaler = ScalerLoop(self._services, self.cluster, self.statuses, self.events, document)
        self._services.solver.size_cache_for(len(self._running) + 1)
        now = time.monotonic()
        self._last_start = max(now, self._last_start + _STAGGER)
        task = self._tasks.create_task(scaler.run(self._last_start - now), name=str(scaler.identity))
        self._running[scaler.identity.uid] = scaler, task

    def _stop(self, uid: str) -> None:
        if uid in self._running:
            scaler, task = self._running.pop(uid)
            scaler.publisher.close()
            task.cancel()
            logger.info("No longer running %s; its target stays as it is", scaler.identity)
