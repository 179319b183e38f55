"""Finds a queue's Redis server, through Sentinel if need be, and reads the queue in the way that its kind needs."""

from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from urllib.parse import urlsplit

from controller.sources.failure import Cause, SourceError
from controller.sources.net.client import SourceClient
from controller.sources.net.timeout import ServerTimeout
from controller.sources.net.tls import tls_client_for
from controller.sources.reading import QueueCounts
from controller.sources.redis.address import RedisAddress, parse_address
from controller.sources.redis.database import Database, Node
from controller.sources.redis.errors import unless_error
from controller.sources.redis.pool import RedisEndpoint, RedisPool
from controller.sources.redis.queues.base import RedisQueue
from controller.sources.redis.queues.bullmq import BullMqQueue
from controller.sources.redis.queues.celery import CeleryQueue
from controller.sources.redis.queues.list import ListQueue
from controller.sources.redis.queues.rq import RqQueue
from controller.sources.redis.queues.sidekiq import SidekiqQueue
from controller.sources.redis.queues.stream import StreamGroup
from controller.spec.sources.redis import RedisSource, Sentinel

_PORT, _SENTINEL_PORT = 6379, 26379


class RedisClient(SourceClient[RedisSource]):
    #: The URL as it was last read, what it says, and its sentinels, with the one to ask first in front.
    _url: str | None = None
    _address: RedisAddress
    _sentinels: deque[Node]

    @cached_property
    def _queue(self) -> RedisQueue:
        settings = self.settings
        if settings.stream:
            return StreamGroup(settings, settings.stream, self.acknowledge)
        if celery := settings.celery:
            acks_late = celery.acks_late if self.acknowledge is None else self.acknowledge == "AfterJob"
            return CeleryQueue(settings, celery, acks_late)
        if settings.sidekiq:
            return SidekiqQueue(settings, settings.sidekiq)
        if settings.bullmq:
            return BullMqQueue(settings, settings.bullmq)
        return RqQueue(settings, settings.rq) if settings.rq else ListQueue(settings)

    @cached_property
    def _cluster_nodes(self) -> tuple[Node, ...]:
        return tuple(map(_node, self.settings.cluster_addresses))

    async def read(self, ready_replicas: int) -> QueueCounts:
        endpoint, others = await self._configured_endpoint(), self._cluster_nodes
        if self.settings.sentinel:
            endpoint = await self._master(self.settings.sentinel, endpoint)
        database = await self.pool("data", (endpoint, others), lambda: Database(self.connections, endpoint, others))
        counts = await self._queue.read(database, ready_replicas)
        return counts._replace(warnings=counts.warnings + database.warnings) if database.warnings else counts

    def advice(self) -> Mapping[str, str]:
        return self._queue.advice

    async def _configured_endpoint(self) -> RedisEndpoint:
        settings = self.settings
        username, password = await self.secrets.login(settings)
        if (url := settings.url or await self.secrets.text(settings.url_secret_ref) or "") != self._url:
            self._address, self._url = parse_address(url), url
            named = [(host, port or _SENTINEL_PORT) for host, port in self._address.servers]
            self._sentinels = deque([*named, *map(_node, settings.sentinel.addresses if settings.sentinel else ())])
        address = self._address
        if address.scheme == "sentinel" and not settings.sentinel:
            raise SourceError(Cause.MISCONFIGURED, "a sentinel:// URL needs sentinel.masterName: Celery's master_name")
        # Celery keeps TLS for sentinels out of the URL.
        is_encrypted = address.scheme in ("rediss", "valkeys") or (address.scheme == "sentinel" and settings.tls)
        host, port = address.servers[0]
        return RedisEndpoint(
            host=host,
            port=port or _PORT,
            database=address.database,
            username=username or address.username,
            password=password or address.password,
            tls=await tls_client_for("rediss" if is_encrypted else "redis", settings.tls, self.secrets),
        )

    async def _master(self, sentinel: Sentinel, configured: RedisEndpoint) -> RedisEndpoint:
        """Asked at every reading, since a former master may go on answering with a queue that nobody uses."""
        username, password = await self.secrets.login(sentinel)
        first = replace(configured, database=0, username=username, password=password)
        failures = []
        for _ in range(len(self._sentinels)):
            endpoint = replace(first, host=self._sentinels[0][0], port=self._sentinels[0][1])
            self._sentinels.rotate(-1)  # Moved back now, in case the whole reading times out.
            try:
                # Up to three sentinels share the timeout, so that a silent one leaves time to ask the next.
                async with ServerTimeout(self.settings.timeout / min(len(self._sentinels), 3)):
                    host, port = await self._ask_sentinel(endpoint, sentinel.master_name)
            except TimeoutError:
                failures.append(SourceError(Cause.TIMEOUT, "no answer in time"))
            except SourceError as error:
                failures.append(error)
            else:
                self._sentinels.rotate(1)
                return replace(configured, host=host, port=port)
        clearest = min(failures, key=lambda error: error.cause in (Cause.UNREACHABLE, Cause.TIMEOUT))
        raise SourceError(clearest.cause, f"no sentinel named a master: {clearest}")

    async def _ask_sentinel(self, endpoint: RedisEndpoint, name: str) -> tuple[str, int]:
        pool = await self.pool("sentinel", endpoint, lambda: RedisPool(self.connections, endpoint))
        (reply,) = await pool.execute(("SENTINEL", "GET-MASTER-ADDR-BY-NAME", name))
        if unless_error(reply) is None:
            raise SourceError(Cause.NOT_FOUND, "masterName is not known")
        return reply[0].decode(), int(reply[1])


def _node(host_and_port: str) -> Node:
    address = urlsplit(f"//{host_and_port}")
    return address.hostname or "", address.port or _PORT
