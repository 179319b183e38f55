"""Resolves host names to allowed addresses, and keeps the connection pools that scalers share."""

import asyncio
import socket
from collections import Counter
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from ipaddress import ip_address
from typing import Protocol, Self, TypeVar, cast

from controller.sources.failure import Cause, SourceError
from controller.sources.net.access import AccessPolicy

#: Seconds for which a look-up is reused: polls share it, and a server that has moved is soon found.
_ADDRESS_LIFETIME = 10.0
#: Threads start on demand. There are many, so that names whose server never answers leave room for the rest.
_LOOK_UP_THREADS = 256


class ConnectionPool(Protocol):
    async def close(self) -> None: ...


PoolT = TypeVar("PoolT", bound=ConnectionPool)


class Connections:
    """One for the process. A pool lives for as long as some reader holds it."""

    def __init__(self, policy: AccessPolicy | None = None) -> None:
        self.policy = policy or AccessPolicy()
        self._pools: dict[Hashable, ConnectionPool] = {}
        self._holders: Counter[Hashable] = Counter()
        self._look_ups: dict[str, asyncio.Future[list[str]]] = {}
        self._threads = ThreadPoolExecutor(_LOOK_UP_THREADS, thread_name_prefix="look-up")

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        pools, self._pools, self._holders = self._pools, {}, Counter()
        await asyncio.gather(*(pool.close() for pool in pools.values()))
        self._threads.shutdown(wait=False, cancel_futures=True)

    def hold(self, key: Hashable, create: Callable[[], PoolT]) -> PoolT:
        if key not in self._pools:
            self._pools[key] = create()
        self._holders[key] += 1
        return cast(PoolT, self._pools[key])

    async def release(self, key: Hashable) -> None:
        self._holders[key] -= 1
        if self._holders[key] <= 0:
            del self._holders[key]
            if pool := self._pools.pop(key, None):
                await pool.close()

    async def addresses(self, host: str) -> list[str]:
        """The host's addresses, all of them allowed. Connect to these and never to the name, which could change."""
        self.policy.check_name(host)
        if host not in self._look_ups:
            self._look_ups[host] = self._start_look_up(host)
        look_up = self._look_ups[host]
        addresses = look_up.result() if look_up.done() else await asyncio.shield(look_up)
        if not addresses:
            raise SourceError(Cause.UNREACHABLE, "the host's name does not resolve")
        for address in addresses:
            self.policy.check_address(host, address)
        return addresses

    def _start_look_up(self, host: str) -> asyncio.Future[list[str]]:
        loop = asyncio.get_running_loop()
        look_up: asyncio.Future[list[str]] = loop.create_future()
        try:
            look_up.set_result([str(ip_address(host))])
        except ValueError:
            look_up = loop.run_in_executor(self._threads, _resolve, host)
        look_up.add_done_callback(lambda _: loop.call_later(_ADDRESS_LIFETIME, self._look_ups.pop, host))
        return look_up


def _resolve(host: str) -> list[str]:
    try:
        return list(dict.fromkeys(str(info[4][0]) for info in socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)))
    except (OSError, ValueError):
        return []
