"""Finds a queue's Redis server, through Sentinel if need be, and reads the queue in the way that its kind needs."""

import asyncio
from collections import deque
from dataclasses import replace
from urllib.parse import urlsplit

from controller.sources.failure import Cause, SourceError
from controller.sources.net.client import SourceContext
from controller.sources.net.tls import tls_client_for
from controller.sources.reading import QueueCounts
from controller.sources.redis.celery import CeleryQueue
from controller.sources.redis.list import ListQueue
from controller.sources.redis.pool import RedisEndpoint, RedisPool, unless_error
from controller.sources.redis.stream import StreamGroup
from controller.spec.sources.redis import RedisSource, Sentinel


class Source:
    def __init__(self, settings: RedisSource, context: SourceContext) -> None:
        self._settings, self._context = settings, context
        self._queue: StreamGroup | CeleryQueue | ListQueue
        if settings.stream:
            self._queue = StreamGroup(settings.stream)
        elif settings.celery:
            self._queue = CeleryQueue(settings.celery, settings)
        else:
            self._queue = ListQueue(settings)
        #: The one to ask first is in front. None stands for the url's own.
        self._sentinels = deque([None, *(settings.sentinel.addresses if settings.sentinel else ())])

    async def read(self, ready_replicas: int) -> QueueCounts:
        endpoint = await self._named_endpoint()
        if self._settings.sentinel:
            endpoint = await self._master(self._settings.sentinel, endpoint)
        return await self._queue.read(await self._pool("data", endpoint))

    async def _pool(self, purpose: str, endpoint: RedisEndpoint) -> RedisPool:
        return await self._context.pool(purpose, endpoint, lambda: RedisPool(self._context.connections, endpoint))

    async def _named_endpoint(self) -> RedisEndpoint:
        settings = self._settings
        url, user, password = await self._context.locate(
            settings.url, settings.url_secret_ref, settings, ("redis", "rediss")
        )
        database = url.path.strip("/") or "0"
        if not database.isdecimal():
            raise SourceError(Cause.MISCONFIGURED, "the URL's path must be a database's number")
        port = url.port or (26379 if settings.sentinel else 6379)
        encryption = await tls_client_for(url.scheme, settings.tls, self._context.secrets)
        return RedisEndpoint(url.hostname or "", port, int(database), user, password, encryption)

    async def _master(self, sentinel: Sentinel, named: RedisEndpoint) -> RedisEndpoint:
        """Asked at every reading, since a deposed master may go on answering with a queue that nobody uses."""
        username, password = await self._context.secrets.login(sentinel)
        first = replace(named, database=0, username=username, password=password)
        failures = []
        for _ in range(len(self._sentinels)):
            address = urlsplit(f"//{self._sentinels[0] or ''}")
            endpoint = replace(first, host=address.hostname or first.host, port=address.port or first.port)
            self._sentinels.rotate(-1)  # Moved back now, in case the whole reading times out.
            try:
                async with asyncio.timeout(self._settings.timeout / min(len(self._sentinels), 3)):
                    host, port = await self._ask_sentinel(endpoint, sentinel.master_name)
            except TimeoutError:
                failures.append(SourceError(Cause.TIMEOUT, "no answer in time"))
            except SourceError as error:
                failures.append(error)
            else:
                self._sentinels.rotate(1)
                return replace(named, host=host, port=port)
        telling = min(failures, key=lambda error: error.cause in (Cause.UNREACHABLE, Cause.TIMEOUT))
        raise SourceError(telling.cause, f"no sentinel named a master: {telling}")

    async def _ask_sentinel(self, endpoint: RedisEndpoint, name: str) -> tuple[str, int]:
        pool = await self._pool("sentinel", endpoint)
        (reply,) = await pool.ask(("SENTINEL", "GET-MASTER-ADDR-BY-NAME", name))
        if unless_error(reply) is None:
            raise SourceError(Cause.NOT_FOUND, "masterName is not known")
        return reply[0].decode(), int(reply[1])
