"""A bounded pool of connections for one request at a time each, to whichever of a list of servers answers."""

import asyncio
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Awaitable, Callable, Iterable
from typing import ClassVar, Generic, Protocol, TypeVar

from controller.sources.failure import SourceError
from controller.sources.net.timeout import ServerTimeout

#: Seconds. A server that does not answer must leave time for the list's next one.
_LOGIN_TIMEOUT = 2.0


class PooledConnection(Protocol):
    @property
    def is_reusable(self) -> bool: ...

    def abort(self) -> None: ...


ServerT = TypeVar("ServerT")
ConnectionT = TypeVar("ConnectionT", bound=PooledConnection)
ReplyT = TypeVar("ReplyT")


class RequestPool(ABC, Generic[ServerT, ConnectionT]):
    """Its requests must only read, since one may be sent twice. It runs no task of its own."""

    #: The errors of the protocol's library, which `_failure` gives a cause.
    failures: ClassVar[tuple[type[Exception], ...]]

    def __init__(self, servers: Iterable[ServerT], max_connections: int) -> None:
        #: In the order in which they are tried. One that fails goes to the end.
        self._servers = deque(servers)
        self._open: dict[ConnectionT, ServerT] = {}
        self._idle: list[ConnectionT] = []
        self._slots = asyncio.Semaphore(max_connections)
        self._closed = False

    @abstractmethod
    async def _connect_to(self, server: ServerT) -> ConnectionT:
        """Opens the socket."""

    async def _log_in(self, connection: ConnectionT, server: ServerT) -> None:
        """For a protocol whose connections do not log in with their first request."""
        return

    @abstractmethod
    def _is_disconnect(self, error: Exception) -> bool:
        """Whether the error means that the server has closed the connection."""

    def _should_fail_over(self, error: BaseException) -> bool:
        """Whether the next connection should go to another server, after a request has ended in this error."""
        return isinstance(error, asyncio.CancelledError)

    @abstractmethod
    def _failure(self, error: Exception) -> SourceError: ...

    def prefer_another_server(self) -> None:
        """For a server that answers, but is cut off from the others."""
        if len(self._servers) > 1 and self._idle:
            self._move_to_end(self._open[self._idle[-1]])
            self._drop_idle()

    async def close(self) -> None:
        self._closed = True
        self._idle.clear()
        for connection in list(self._open):
            self._drop(connection)

    async def _run(self, request: Callable[[ConnectionT], Awaitable[ReplyT]]) -> ReplyT:
        """Raises SourceError."""
        async with self._slots:
            try:
                while self._idle:
                    if not (connection := self._idle.pop()).is_reusable:
                        self._drop(connection)
                        continue
                    try:
                        return await self._run_on(connection, request)
                    except self.failures as error:
                        if not self._is_disconnect(error):
                            raise
                        self._drop_idle()  # Servers close idle connections, so try a new one.
                return await self._run_on(await self._connect(), request)
            except self.failures as error:
                raise self._failure(error) from None

    async def _run_on(self, connection: ConnectionT, request: Callable[[ConnectionT], Awaitable[ReplyT]]) -> ReplyT:
        server = self._open[connection]
        try:
            reply = await request(connection)
        except BaseException as error:
            self._drop(connection)
            if self._should_fail_over(error):
                self._move_to_end(server)
            if isinstance(error, asyncio.CancelledError):
                self._drop_idle()  # If the server is gone without a word, each would cost another reading.
            raise
        if self._closed or not connection.is_reusable:
            self._drop(connection)
        else:
            self._idle.append(connection)
        return reply

    async def _connect(self) -> ConnectionT:
        *others, last = self._servers
        skipped: tuple[type[Exception], ...] = (*self.failures, SourceError, TimeoutError)
        for server in others:
            try:
                async with ServerTimeout(_LOGIN_TIMEOUT):
                    return await self._open_connection(server)
            except skipped:
                continue
        return await self._open_connection(last)

    async def _open_connection(self, server: ServerT) -> ConnectionT:
        connection = None
        try:
            connection = await self._connect_to(server)
            self._open[connection] = server
            await self._log_in(connection, server)
            if self._closed:
                raise ConnectionAbortedError
        except BaseException:
            if connection is not None:
                self._drop(connection)
            self._move_to_end(server)
            raise
        return connection

    def _move_to_end(self, server: ServerT) -> None:
        if server == self._servers[0]:
            self._servers.rotate(-1)

    def _drop(self, connection: ConnectionT) -> None:
        self._open.pop(connection, None)
        connection.abort()

    def _drop_idle(self) -> None:
        while self._idle:
            self._drop(self._idle.pop())
