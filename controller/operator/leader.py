"""Runs the scalers while this replica is the leader.

Nothing is kept from one time as leader to the next. Each lists the cluster again, and so starts from the saved records.
"""

import asyncio
from contextlib import suppress

from controller.operator.kopf_thread import KopfThread
from controller.operator.kube.api import KubernetesApi
from controller.operator.kube.cache import ClusterCache
from controller.operator.maintenance.labels import remove_orphaned_labels
from controller.operator.reconcile.context import SharedServices
from controller.operator.reconcile.scalers import RunningScalers
from controller.operator.settings import Settings
from controller.operator.status.publisher import WRITERS

_SHUTDOWN_TIMEOUT = 1.0


class LeaderSession:
    def __init__(self, api: KubernetesApi, settings: Settings, services: SharedServices) -> None:
        self._tasks = asyncio.TaskGroup()
        self._cluster = ClusterCache(api, settings, self._tasks)
        self.scalers = RunningScalers(services, self._cluster, self._tasks)
        self.kopf = KopfThread(settings, self.scalers)

    async def run(self) -> None:
        async with self._tasks as tasks:
            tasks.create_task(self.kopf.run())
            tasks.create_task(self.scalers.events.run())
            for _ in range(WRITERS):
                tasks.create_task(self.scalers.statuses.run())
            for namespace in self._cluster.settings.namespaces or (None,):
                tasks.create_task(remove_orphaned_labels(self._cluster, namespace))
            try:
                await asyncio.Future()
            finally:
                self.scalers.close()

    async def shut_down(self) -> None:
        """Stops polling, and saves as many records as a second allows."""
        self.scalers.close()
        unsaved = iter(self.scalers.loops())

        async def save() -> None:
            for scaler in unsaved:
                await scaler.publisher.flush()

        with suppress(TimeoutError):
            async with asyncio.timeout(_SHUTDOWN_TIMEOUT):
                await asyncio.gather(self.scalers.events.drain(), *(save() for _ in range(WRITERS)))
