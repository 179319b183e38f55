"""Runs kopf with the handlers of `handlers.py`, in a thread of its own: kopf takes over its event loop and signals."""

import asyncio
import contextvars
import itertools
import logging
import threading
import time
from collections.abc import Callable

import aiohttp
import kopf

from controller.operator.handlers import Memo, on_scalers_request, registry
from controller.operator.kube.api import ApiError
from controller.operator.kube.credentials import Credentials
from controller.operator.reconcile.scalers import RunningScalers
from controller.operator.settings import Settings
from controller.spec.scaler import PLURAL

#: kopf looks for the CRD once, and idles for ever if it was not there. So it has this many seconds to begin listing.
_STARTUP_TIMEOUT = 10.0

logger = logging.getLogger(__name__)


class KopfThread:
    """kopf watches the scalers of every shard, since a rival for a target may belong to another."""

    def __init__(self, settings: Settings, scalers: RunningScalers, credentials: Credentials) -> None:
        self._settings = settings
        self._credentials = credentials
        self._scalers = scalers
        self._loop = asyncio.get_running_loop()
        self._stopping = threading.Event()
        #: When the API server last accepted a list or a watch.
        self.last_contact = time.monotonic()

    async def run(self) -> None:
        thread = threading.Thread(target=lambda: asyncio.run(self._keep_running()), name="kopf", daemon=True)
        thread.start()
        try:
            await asyncio.Future()
        finally:
            self._stopping.set()
            await asyncio.to_thread(thread.join, 0.5)

    def _call_soon(self, function: Callable[..., None], *arguments: object) -> None:
        """Outside kopf's context, which holds the whole event: every task and timer would inherit and keep it."""
        if not self._stopping.is_set():
            self._loop.call_soon_threadsafe(function, *arguments, context=contextvars.Context())

    async def _keep_running(self) -> None:
        """kopf ends on a 401 and on any error in a watch. Neither is a reason for the operator to end."""
        while not self._stopping.is_set():
            try:
                await self._run_once()
            except Exception as error:
                logger.debug("The watch of scalers ended:", exc_info=True)
                self._call_soon(self._scalers.note_error, ApiError(0, f"it ended with {type(error).__name__}"))
            self._stopping.wait(1)  # Nothing else runs on this loop now.

    async def _run_once(self) -> None:
        async def inspect(request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType) -> aiohttp.ClientResponse:
            if request.url.name != PLURAL:
                return await send(request)
            response = await on_scalers_request(memo, request, send)
            if response.ok:
                self.last_contact = time.monotonic()
            return response

        async with self._credentials.session(inspect) as session:
            connection = kopf.AiohttpSession(server=self._credentials.server, aiohttp_session=session)
            memo = Memo(scalers=self._scalers, call_soon=self._call_soon, connection=connection, stop=asyncio.Event())
            watchdog = asyncio.create_task(self._stop_when_due(memo.stop))
            try:
                await kopf.operator(
                    registry=registry,
                    memo=memo,
                    settings=_kopf_settings(self._settings.watch_timeout),
                    standalone=True,  # kopf's peering is not a lock; the Lease is.
                    clusterwide=not self._settings.namespaces,
                    namespaces=self._settings.namespaces,
                    identity=self._settings.identity,  # type: ignore[arg-type]
                    stop_flag=memo.stop,
                )
            finally:
                watchdog.cancel()

    async def _stop_when_due(self, stop: asyncio.Event) -> None:
        """Stops kopf at the end of leadership, and when it has lost contact with the API server."""
        started = time.monotonic()
        while not self._stopping.is_set():
            timeout = self._settings.stale_after if self.last_contact > started else _STARTUP_TIMEOUT
            if time.monotonic() - max(started, self.last_contact) > timeout:
                break
            await asyncio.sleep(0.1)
        stop.set()


def _kopf_settings(watch_timeout: float) -> kopf.OperatorSettings:
    settings = kopf.OperatorSettings()
    settings.process.ultimate_exiting_timeout = None
    settings.posting.enabled = False
    # kopf keeps nothing on a scaler, and so must not fail on annotations that look like its own.
    settings.persistence.diffbase_storage = kopf.MultiDiffBaseStorage([])
    settings.scanning.disabled = True  # It would need cluster-wide rights on namespaces and CRDs.
    settings.queueing.idle_timeout = 0.1
    settings.networking.request_timeout = 10
    settings.networking.connect_timeout = 5
    settings.networking.error_backoffs = itertools.repeat(2.0)  # One forbidden namespace must not end the others.
    settings.watching.initial_streaming = False  # Only a list shows which scalers are gone.
    settings.watching.chunk_size = 100
    settings.watching.reconnect_backoff = 1
    settings.watching.server_timeout = round(watch_timeout)
    settings.watching.client_timeout = settings.watching.inactivity_timeout = watch_timeout + 5
    return settings
