"""Runs a loop for each scaler of the shard while this replica is the leader, as kopf's handlers report them.

Nothing is kept from one time as leader to the next. Each lists the cluster again, and so starts from the saved records.
"""

import asyncio
import logging
from collections.abc import Callable, Coroutine
from contextlib import suppress

from controller.label_selector import parse_label_selector
from controller.operator.kube.api import ApiError, Json, KubernetesApi
from controller.operator.kube.cache import ClusterCache
from controller.operator.maintenance.labels import remove_orphaned_labels
from controller.operator.reconcile.context import SharedServices
from controller.operator.reconcile.loop import ScalerLoop
from controller.operator.reconcile.schedule import PollSchedule
from controller.operator.settings import Settings
from controller.operator.status.events import EventWriter
from controller.operator.status.publisher import WRITERS, StatusWriter

_SHUTDOWN_TIMEOUT = 1.0

logger = logging.getLogger(__name__)


class RunningScalers:
    def __init__(self, api: KubernetesApi, settings: Settings, services: SharedServices) -> None:
        self._services, self._tasks = services, asyncio.TaskGroup()
        self._statuses, self._events = StatusWriter(api.budget), EventWriter(api)
        self._schedule = PollSchedule(services.metrics)
        self._is_in_shard = parse_label_selector(settings.selector)
        self._running: dict[str, tuple[ScalerLoop, asyncio.Task[None]]] = {}
        self._is_closed = False
        metrics = services.metrics
        self.cluster = ClusterCache(api, settings, self._tasks, metrics.watch_failures, metrics.watch_failing)

    async def run(self, run_kopf: Callable[[], Coroutine[None, None, None]]) -> None:
        async with self._tasks as tasks:
            for work in (run_kopf, self._events.run, *[self._statuses.run] * WRITERS):
                tasks.create_task(work())
            for namespace in self.cluster.settings.namespaces or (None,):
                tasks.create_task(remove_orphaned_labels(self.cluster, namespace))
            try:
                await asyncio.Future()
            finally:
                self._is_closed = True
                self._schedule.close()
                self._services.metrics.watch_failing.clear()

    async def shut_down(self) -> None:
        """Stops polling, and saves as many records as a second allows."""
        self._is_closed = True
        for _, task in self._running.values():
            task.cancel()
        unsaved = iter(self.loops())

        async def save() -> None:
            for scaler in unsaved:
                await scaler.publisher.flush()

        with suppress(TimeoutError):
            async with asyncio.timeout(_SHUTDOWN_TIMEOUT):
                await asyncio.gather(self._events.drain(), *(save() for _ in range(WRITERS)))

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

    def add_list_page(self, namespace: str | None, page: Json, is_first: bool) -> None:
        for uid in self.cluster.scalers(namespace).add_page(page, is_first):
            self._stop(uid)

    def note_error(self, error: ApiError) -> None:
        """For a failure that ends the watches of scalers in all namespaces."""
        for namespace in self.cluster.settings.namespaces or (None,):
            self.cluster.scalers(namespace).note_error(error)

    def _start(self, document: Json) -> None:
        scaler = ScalerLoop(self._services, self.cluster, self._statuses, self._events, document)
        self._services.solver.size_for(len(self._running) + 1)
        self._statuses.size_for(len(self._running) + 1)
        task = self._tasks.create_task(scaler.run(self._schedule), name=str(scaler.identity))
        self._running[scaler.identity.uid] = scaler, task

    def _stop(self, uid: str) -> None:
        if uid in self._running:
            scaler, task = self._running.pop(uid)
            scaler.publisher.close()
            task.cancel()
            self._statuses.size_for(len(self._running))
            logger.info("No longer running %s; its target stays as it is", scaler.identity)
