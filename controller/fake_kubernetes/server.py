"""Serves the fake API on loopback from a thread of its own, so that any caller can drive it, with a loop or without."""

import asyncio
import threading
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, TypeVar

from aiohttp import web

Value = TypeVar("Value")

_MAX_BODY_BYTES = 3 * 2**20  # the real API server's limit


class ServerThread:
    def __init__(self, handle: Callable[[web.Request], Awaitable[web.StreamResponse]]) -> None:
        self.port = 0
        self._handle = handle
        self._runner: web.AppRunner | None = None
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="fake-kubernetes", daemon=True)
        self._thread.start()

    def call(self, function: Callable[[], Value]) -> Value:
        """Run `function` in the server's thread, which owns all of the cluster's state."""
        if threading.current_thread() is self._thread:
            return function()

        async def run() -> Value:
            return function()

        return self._wait(run())

    def listen(self) -> None:
        """Accept connections, on the same port as before."""
        self._wait(self._listen())

    def disconnect(self) -> None:
        """Drop every connection and accept no more."""
        self._wait(self._disconnect())

    def close(self) -> None:
        self.disconnect()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _wait(self, coroutine: Coroutine[Any, Any, Value]) -> Value:
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result()

    async def _listen(self) -> None:
        application = web.Application(client_max_size=_MAX_BODY_BYTES)
        application.router.add_route("*", "/{path:.*}", self._handle)
        self._runner = web.AppRunner(application, access_log=None, handler_cancellation=True, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", self.port, backlog=2048).start()
        self.port = self._runner.addresses[0][1]

    async def _disconnect(self) -> None:
        runner, self._runner = self._runner, None
        if runner and runner.server:
            for connection in runner.server.connections:
                if connection.transport:
                    connection.transport.abort()
            await runner.cleanup()
