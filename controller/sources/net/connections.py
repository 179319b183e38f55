"""Resolves host names to allowed addresses, and keeps the connection pools that scalers share."""

import asyncio
import copy
from collections import Counter
from collections.abc import Callable, Hashable
from typing import NamedTuple, Protocol, Self, TypeVar
from weakref import WeakValueDictionary

from controller.sources.failure import Cause, SourceError
from controller.sources.net.access import AccessPolicy
from controller.sources.net.names import NamespaceResolver, Resolver


class ConnectionPool(Protocol):
    async def close(self) -> None: ...


PoolT = TypeVar("PoolT", bound=ConnectionPool)


class SharedPool(NamedTuple):
    pool: ConnectionPool
    #: The short names that it has looked up, those that its servers led it to included.
    short_names: set[str]


class Connections:
    """One for the process, of which sources get views. A pool lives for as long as some reader holds it."""

    def __init__(self, policy: AccessPolicy | None = None) -> None:
        self.policy = policy or AccessPolicy()
        self._pools: dict[Hashable, SharedPool] = {}
        self._holders: Counter[Hashable] = Counter()
        self._resolver = Resolver()
        self._namespaces: WeakValueDictionary[str, NamespaceResolver] = WeakValueDictionary()
        self.names = NamespaceResolver(self._resolver, "")
        #: Those that this view has looked up.
        self.short_names: set[str] = set()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        pools = list(self._pools.values())
        self._pools.clear()
        self._holders.clear()
        await asyncio.gather(*(shared.pool.close() for shared in pools))
        self._resolver.close()

    def seen_from(self, namespace: str) -> Self:
        """A view with the same pools and policy, in which a short host name means this namespace's Service."""
        view = copy.copy(self)
        view.names = self._namespaces.setdefault(namespace, NamespaceResolver(self._resolver, namespace))
        view.short_names = set()
        return view

    def hold(self, key: Hashable, create: Callable[[], SharedPool]) -> SharedPool:
        if key not in self._pools:
            self._pools[key] = create()
        self._holders[key] += 1
        return self._pools[key]

    async def release(self, key: Hashable) -> None:
        self._holders[key] -= 1
        if self._holders[key] <= 0:
            del self._holders[key]
            if shared := self._pools.pop(key, None):
                await shared.pool.close()

    async def addresses(self, host: str) -> list[str]:
        """The host's addresses, all of them allowed. Connect to these and never to the name, which could change."""
        self.policy.check_name(host)
        addresses, is_own = await self.names.resolve(host)
        for address in addresses:
            self.policy.check_address(host, address)
        if is_own and "." in host and not all(map(self.policy.allows_under_any_name, addresses)):
            await self._refuse_shadowing(host)
        if self.names.is_short(host):
            self.short_names.add(host)
        return addresses

    async def _refuse_shadowing(self, host: str) -> None:
        """A tenant's pod `prometheus` of a Service `monitoring` is not the prometheus.monitoring that was listed."""
        if await self.names.shared_addresses(host) != []:
            problem = "a Service of this namespace may be hiding the allowed host of the same name"
            raise SourceError(Cause.NOT_ALLOWED, f"{problem}: rename it, or ask for its addresses to be allowed")
