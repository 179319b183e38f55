"""The operator's process: connects, serves its probes, and runs the scalers for as long as it leads."""

import asyncio
import gc
import logging
import time
from collections.abc import Coroutine
from contextlib import AsyncExitStack, suppress
from typing import Any, Self

from controller.label_selector import parse_label_selector
from controller.operator.kopf_thread import KopfThread
from controller.operator.kube.api import SCALERS, ApiError, KubernetesApi
from controller.operator.kube.credentials import Credentials
from controller.operator.kube.lease import WRITE_SHARE, Lease
from controller.operator.reconcile.context import OnDecision, SharedServices
from controller.operator.reconcile.loop import ScalerLoop
from controller.operator.reconcile.scalers import RunningScalers
from controller.operator.settings import Clock, Settings
from controller.operator.solver.process import SolverProcess
from controller.operator.solver.queue import SolveQueue
from controller.operator.telemetry.process_metrics import ProcessMetrics
from controller.operator.telemetry.server import serving
from controller.sources import Connections
from controller.spec import InputError

_TICK = 0.05
#: Watches that kopf may miss, while the API server answers, before the process asks to be restarted.
_MISSED_WATCHES = 10
#: Writes a second. A Lease of the shortest duration is renewed 7.5 times a second.
_LEASE_WRITES = 10.0

logger = logging.getLogger(__name__)


class Operator:
    """Runs for the length of an `async with` block. It leaves signals and the set-up of logging to its caller."""

    def __init__(self, settings: Settings, clock: Clock | None = None, on_decision: OnDecision | None = None) -> None:
        try:
            parse_label_selector(settings.selector)
        except ValueError as error:
            raise InputError(f"--selector: {error}") from None
        self._settings = settings
        self.metrics = ProcessMetrics()
        clock = clock or Clock()
        self._services = SharedServices(
            clock=clock,
            metrics=self.metrics,
            solver=SolveQueue(clock.elapsed),
            connections=Connections(settings.access),
            journal=settings.journal,
            on_decision=on_decision,
        )
        self._stack = AsyncExitStack()
        self._tasks: list[asyncio.Task[None]] = []
        self._lease: Lease | None = None
        self._lease_task: asyncio.Task[None] | None = None
        self._running: RunningScalers | None = None
        self._kopf: KopfThread | None = None
        self._acquisition: int | None = None
        self._unreachable: str | None = "starting"
        self._reachable_since = time.monotonic()
        #: Once set, as a signal handler may, the Lease is not taken.
        self.is_stopping = False
        #: The port of /metrics, /healthz and /readyz.
        self.port = settings.port
        self.metrics.leader.labels(settings.lease).set_function(self._leads)
        self.metrics.scalers.set_function(lambda: len(self.scalers()))

    async def __aenter__(self) -> Self:
        settings = self._settings
        async with AsyncExitStack() as stack:
            credentials = await Credentials.load(settings)
            session = await stack.enter_async_context(credentials.session())
            await stack.enter_async_context(self._services.connections)
            self.port = await stack.enter_async_context(serving(self, settings.address, settings.port))
            connection = session, credentials.server, self.metrics.api_requests
            write_timeout = settings.lease_duration * WRITE_SHARE
            api = KubernetesApi(*connection, self._leads, write_timeout, settings.write_budget)
            logger.info("Serving /metrics on port %d", self.port)
            await self._check_access(api, at_start=True)
            self._start(stack, SolverProcess(self._services.solver, self.metrics).run())
            self._start(stack, self._keep_checking_access(api))
            if settings.leader_election:
                namespace = settings.lease_namespace or credentials.namespace
                lease_api = KubernetesApi(*connection, self._may_write_lease, write_timeout, _LEASE_WRITES)
                self._lease = Lease(lease_api, namespace, settings.lease, settings.identity, settings.lease_duration)
                stack.push_async_callback(self._lease.release)
                self._lease_task = self._start(stack, self._lease.run())
                stack.push_async_callback(lease_api.drain)  # A claim that is under way must be seen, to be released.
            stack.push_async_callback(api.drain)
            self._start(stack, self._lead(api, credentials))
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        async with self._stack:
            if self._running is not None:
                await self._running.shut_down()

    async def crashed(self) -> None:
        """Raises what ended a part of the operator that should never end."""
        done, _ = await asyncio.wait(self._tasks, return_when=asyncio.FIRST_COMPLETED)
        done.pop().result()

    def scalers(self) -> list[ScalerLoop]:
        return self._running.loops() if self._running else []

    def liveness_problem(self) -> str | None:
        if any(task.done() for task in self._tasks):
            return "a part of the operator has ended"
        if self._kopf is not None and self._unreachable is None:
            silence = time.monotonic() - max(self._kopf.last_contact, self._reachable_since)
            if silence > _MISSED_WATCHES * self._settings.watch_timeout:
                return f"the API server answers, but the watch of scalers has been dead for {silence:.0f} s"
        return None

    def readiness_problem(self) -> str | None:
        return self._unreachable or (self._lease.problem if self._lease else None)

    def _leads(self) -> bool:
        if self._acquisition is None:
            return False
        return self._lease is None or (self._lease.is_held() and self._lease.acquisitions == self._acquisition)

    def _may_write_lease(self) -> bool:
        """While stopping, only to renew it and, once its task has ended, to release it."""
        assert self._lease is not None and self._lease_task is not None
        return not self.is_stopping or self._lease.is_held() or self._lease_task.done()

    def _start(self, stack: AsyncExitStack, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._tasks.append(task)
        stack.push_async_callback(_cancel, task)
        return task

    async def _lead(self, api: KubernetesApi, credentials: Credentials) -> None:
        await self._wait_for_lease()
        while True:
            await self._run_scalers_while_leading(api, credentials)
            logger.warning("The Lease could not be renewed in time: no longer leading")
            await self._wait_for_lease()
            gc.collect()  # The last scalers and caches are in cycles, and would take memory beside the new ones.

    async def _wait_for_lease(self) -> None:
        while self._lease is not None and not self._lease.is_held():  # noqa: ASYNC110
            await asyncio.sleep(_TICK)

    async def _run_scalers_while_leading(self, api: KubernetesApi, credentials: Credentials) -> None:
        self._acquisition = self._lease.acquisitions if self._lease else 0
        logger.info("Leading as %s", self._settings.identity)
        self._running = RunningScalers(api, self._settings, self._services)
        self._kopf = KopfThread(self._settings, self._running, credentials)
        task = asyncio.create_task(self._running.run(self._kopf.run))
        try:
            while self._leads() and not task.done():
                await asyncio.wait([task], timeout=4 * _TICK)
        finally:
            self._running = self._kopf = self._acquisition = None
            await _cancel(task)

    async def _keep_checking_access(self, api: KubernetesApi) -> None:
        while True:
            await asyncio.sleep(2 if self._unreachable else self._settings.watch_timeout)
            await self._check_access(api)

    async def _check_access(self, api: KubernetesApi, at_start: bool = False) -> None:
        """One namespace that answers is enough: another may have been deleted, and its Role with it."""
        problem = None
        for namespace in self._settings.namespaces or (None,):
            try:
                await api.get(SCALERS.at(namespace), {"limit": "1", "labelSelector": self._settings.selector})
            except ApiError as error:
                if error.status == 400 and at_start:
                    raise InputError(f"--selector: {error}") from None
                missing = "the QueueScaler CRD is not installed: run `queuescaler crd | kubectl apply -f -`"
                problem = missing if error.status == 404 else f"cannot list scalers: {error}"
                if error.status != 403:
                    break
            else:
                problem = None
                break
        if problem is not None and problem != self._unreachable:
            logger.warning("Not ready: %s", problem)
        elif problem is None and self._unreachable is not None:
            self._reachable_since = time.monotonic()
        self._unreachable = problem


async def _cancel(task: asyncio.Task[None]) -> None:
    """Raises only what the task itself raised."""
    task.cancel()
    await asyncio.wait([task])
    with suppress(asyncio.CancelledError):
        task.result()
