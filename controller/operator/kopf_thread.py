"""kopf delivers the scalers. It runs in a thread of its own, because it takes over its event loop and the signals.

Only an event handler is registered: every other kind makes kopf write a finalizer or an annotation.
"""

import asyncio
import itertools
import logging
import threading
import time
from collections.abc import Callable
from typing import Any

import aiohttp
import kopf

from controller.operator.kube.api import Json
from controller.operator.kube.credentials import Credentials
from controller.operator.settings import Settings
from controller.spec.scaler import GROUP, PLURAL, VERSION

logger = logging.getLogger(__name__)


class ScalerFeed:
    """Calls `deliver(document, deleted)` on the caller's event loop for each scaler of the shard, and each change."""

    def __init__(self, settings: Settings, deliver: Callable[[Json, bool], None]) -> None:
        self._settings = settings
        self._deliver = deliver
        self._stopping = threading.Event()
        #: When the API server last accepted a list or a watch.
        self.last_contact = time.monotonic()

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        thread = threading.Thread(target=lambda: asyncio.run(self._keep_running(loop)), name="kopf", daemon=True)
        thread.start()
        try:
            await asyncio.Future()
        finally:
            self._stopping.set()
            await asyncio.to_thread(thread.join, 0.5)

    def _pass_on(self, document: Json, deleted: bool) -> None:
        if not self._stopping.is_set():
            self._deliver(document, deleted)

    async def _keep_running(self, caller: asyncio.AbstractEventLoop) -> None:
        """kopf ends on a 401 and on any error in a watch. Neither is a reason for the operator to end."""
        while not self._stopping.is_set():
            try:
                await self._run_once(caller)
            except Exception as error:
                logger.warning("The watch of scalers ended, and is started again: %s", type(error).__name__)
                logger.debug("The cause:", exc_info=True)
            self._stopping.wait(1)  # Nothing else runs on this loop now.

    async def _run_once(self, caller: asyncio.AbstractEventLoop) -> None:
        credentials = await Credentials.load(self._settings)
        registry = kopf.OperatorRegistry()
        stop = asyncio.Event()

        @kopf.on.login(registry=registry)
        async def login(**_: Any) -> kopf.AiohttpSession | None:
            if session.closed:  # kopf closed it after a 401.
                stop.set()
                return None
            return kopf.AiohttpSession(server=credentials.server, aiohttp_session=session)

        @kopf.on.event(GROUP, VERSION, PLURAL, registry=registry)
        async def changed(event: kopf.RawEvent, **_: Any) -> None:
            if not self._stopping.is_set():
                caller.call_soon_threadsafe(self._pass_on, dict(event["object"]), event["type"] == "DELETED")

        async with credentials.session(self._listen) as session:
            guard = asyncio.create_task(self._stop_when_due(stop))
            try:
                await kopf.operator(
                    registry=registry,
                    settings=self._kopf_settings(),
                    standalone=True,
                    clusterwide=not self._settings.namespaces,
                    namespaces=self._settings.namespaces,
                    identity=self._settings.identity,  # type: ignore[arg-type]
                    stop_flag=stop,
                )
            finally:
                guard.cancel()

    async def _listen(self, request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType) -> aiohttp.ClientResponse:
        response = await send(request)
        if response.ok and request.url.name == PLURAL:
            self.last_contact = time.monotonic()
        return response

    async def _stop_when_due(self, stop: asyncio.Event) -> None:
        """kopf looks for the CRD once, and idles for ever if it was not there."""
        started = time.monotonic()
        while not self._stopping.is_set():
            timeout = 2 * self._settings.watch_timeout + 15 if self.last_contact > started else 10
            if time.monotonic() - max(started, self.last_contact) > timeout:
                break
            await asyncio.sleep(0.1)
        stop.set()

    def _kopf_settings(self) -> kopf.OperatorSettings:
        settings = kopf.OperatorSettings()
        settings.process.ultimate_exiting_timeout = None
        settings.posting.enabled = False
        settings.scanning.disabled = True  # It would need cluster-wide rights on namespaces and CRDs.
        settings.queueing.idle_timeout = 0.1
        settings.networking.request_timeout = 10
        settings.networking.connect_timeout = 5
        settings.networking.error_backoffs = itertools.repeat(2.0)  # One forbidden namespace must not end the others.
        settings.watching.chunk_size = 100
        settings.watching.reconnect_backoff = 1
        settings.watching.server_timeout = round(self._settings.watch_timeout)
        settings.watching.client_timeout = settings.watching.inactivity_timeout = self._settings.watch_timeout + 5
        if self._settings.selector:
            settings.watching.label_selectors[GROUP, VERSION, PLURAL] = self._settings.selector
        return settings
