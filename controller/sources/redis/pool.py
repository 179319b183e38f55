"""Connections to one Redis server. redis-py speaks the protocol; the socket is ours, for its checks and size limit."""

import asyncio
import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from redis import exceptions
from redis.asyncio import Connection

from controller.sources.failure import Cause, SourceError
from controller.sources.net.connections import Connections
from controller.sources.net.pool import RequestPool
from controller.sources.net.stream import LimitedStream, open_stream
from controller.sources.net.tls import TlsClient
from controller.sources.redis.errors import redis_failure
from controller.sources.redis.pipeline import Command, Pipeline

#: Replies hold counts and consumers' names, and never a job, so this is ample.
MAX_BYTES = 2**20
#: For each namespace, login and database. A reading is one round trip, so a few serve a thousand scalers.
MAX_CONNECTIONS = 8

#: Errors that say nothing against the connection.
_ROUTINE = (exceptions.OutOfMemoryError, exceptions.ExecAbortError, exceptions.AskError)

# At debug level redis-py logs what a server sent.
logging.getLogger("redis").setLevel(logging.WARNING)


@dataclass(frozen=True)
class RedisEndpoint:
    host: str
    port: int
    database: int
    username: str | None
    password: str | None = field(repr=False)
    tls: TlsClient | None

    def __post_init__(self) -> None:
        if {"\r", "\n"} & set(f"{self.username}{self.password}"):
            raise SourceError(Cause.MISCONFIGURED, "the user name or password holds a line break")


class _Connection(Connection):
    """Uses a socket that is already open. redis-py has no public way to, so pyproject.toml caps its version."""

    def __init__(self, endpoint: RedisEndpoint, stream: LimitedStream, writer: asyncio.StreamWriter) -> None:
        super().__init__(
            db=endpoint.database,
            username=endpoint.username,
            password=endpoint.password,
            protocol=2,
            driver_info=None,
            socket_timeout=None,
            socket_connect_timeout=None,
        )
        self._stream, self._socket = stream, writer
        #: One that was refused something is not kept: the next one logs in afresh, perhaps to a new master.
        self.is_reusable = True

    async def _connect(self) -> None:
        if self._socket.is_closing():
            raise ConnectionResetError
        self._reader, self._writer = self._stream, self._socket

    async def exchange(self, commands: Sequence[Command]) -> list[Any]:
        self._stream.start_reply()
        await self.send_packed_command(b"".join(self.pack_commands(commands)), check_health=False)
        replies = []
        for _ in commands:
            try:
                replies.append(await self.read_response())
            except exceptions.ResponseError as error:
                replies.append(error.with_traceback(None))
                self.is_reusable &= isinstance(error, _ROUTINE)
        return replies

    def abort(self) -> None:
        self._socket.transport.abort()
        self._reader = self._writer = None


class RedisPool(RequestPool[RedisEndpoint, _Connection]):
    failures = (exceptions.RedisError, OSError)

    def __init__(self, connections: Connections, endpoint: RedisEndpoint) -> None:
        super().__init__([endpoint], MAX_CONNECTIONS)
        self._connections = connections
        self._pipeline = Pipeline(lambda commands: self._run(lambda connection: connection.exchange(commands)))

    async def execute(self, *commands: Command) -> list[Any]:
        """One reply for each command, in one round trip. A command's error is returned in its place."""
        return await self._pipeline.execute(commands)

    async def _connect_to(self, server: RedisEndpoint) -> _Connection:
        stream = await open_stream(self._connections, server.host, server.port, server.tls, MAX_BYTES)
        return _Connection(server, *stream)

    def _is_disconnect(self, error: Exception) -> bool:
        return isinstance(error, exceptions.ConnectionError)

    def _failure(self, error: Exception) -> SourceError:
        return redis_failure(error)
