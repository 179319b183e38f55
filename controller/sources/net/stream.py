"""Opens TCP connections for the clients that are not HTTP's: to checked addresses, and with a size limit."""

import asyncio
from typing import Any

from controller.sources.failure import Cause, SourceError
from controller.sources.net.connections import Connections
from controller.sources.net.timeout import ServerTimeout
from controller.sources.net.tls import TlsClient

#: Seconds. An address that drops packets must leave time for the host's next one.
_CONNECT_TIMEOUT = 1.0


class LimitedStream(asyncio.StreamReader):
    """Reading raises SourceError once more than `max_bytes` have come since the last `start_reply`."""

    def __init__(self, max_bytes: int) -> None:
        super().__init__()
        self._max_bytes = self._bytes_left = max_bytes

    def start_reply(self) -> None:
        self._bytes_left = self._max_bytes

    def feed_data(self, data: Any) -> None:
        self._bytes_left -= len(data)
        if self._bytes_left >= 0:
            super().feed_data(data)
        elif self.exception() is None:
            message = f"the reply is larger than {self._max_bytes // 2**20} MiB"
            self.set_exception(SourceError(Cause.REPLY_TOO_LARGE, message))


async def open_stream(
    connections: Connections, host: str, port: int, tls: TlsClient | None, max_bytes: int
) -> tuple[LimitedStream, asyncio.StreamWriter]:
    """Tries each of the host's addresses. Raises OSError, or SourceError for a host that is not allowed."""

    async def open_at(address: str) -> tuple[LimitedStream, asyncio.StreamWriter]:
        loop, stream = asyncio.get_running_loop(), LimitedStream(max_bytes)
        transport, protocol = await loop.create_connection(
            lambda: asyncio.StreamReaderProtocol(stream),
            address,
            port,
            ssl=tls.context if tls else None,
            server_hostname=(tls.server_name or host) if tls else None,
        )
        return stream, asyncio.StreamWriter(transport, protocol, stream, loop)

    *others, last = await connections.addresses(host)
    for address in others:
        try:
            async with ServerTimeout(_CONNECT_TIMEOUT):
                return await open_at(address)
        except OSError:
            continue
    return await open_at(last)
