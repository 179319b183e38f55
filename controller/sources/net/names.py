"""Looks host names up as a pod in the scaler's namespace would, although the operator's pod is in another."""

import asyncio
import re
import socket
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from ipaddress import ip_address
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar

from controller.sources.failure import Cause, SourceError

RESOLV_CONF = Path("/etc/resolv.conf")
#: Seconds for which a look-up is reused: polls share it, and a server that has moved is soon found.
_ADDRESS_LIFETIME = 10.0
#: Threads start on demand. There are many, so that names whose server never answers leave room for the rest.
_LOOK_UP_THREADS = 256
#: All that a namespace can hold is SERVICE and POD.SERVICE. A number as the last label makes an address: 127.1.
_SHORT_NAME = re.compile(r"(?!localhost$)([-\w]+\.)?(?!(\d+|0x[0-9a-f]*)$)[-\w]+", re.ASCII | re.IGNORECASE)
#: The resolver's ways to say that there is no such name. Any other error leaves that open.
_NO_SUCH_NAME = (socket.EAI_NONAME, socket.EAI_NODATA)

#: Empty if there is no such name, and None if DNS failed to say.
Addresses = list[str] | None
ResultT = TypeVar("ResultT")


class ClusterDomains(NamedTuple):
    """The search list that the kubelet gave this pod."""

    operator_namespace: str
    #: As in svc.cluster.local.
    services: str
    #: The rest of the list, which pods of all namespaces have.
    shared: tuple[str, ...]


def _cluster_domains() -> ClusterDomains | None:
    """None outside a cluster, and in a pod that does not use the cluster's DNS."""
    try:
        lines = [line.split() for line in RESOLV_CONF.read_text(errors="replace").lower().splitlines()]
    except OSError:
        return None
    search = next((words[1:] for words in reversed(lines) if words[:1] == ["search"]), [])
    search = [domain.strip(".") for domain in search if domain.strip(".")]
    for domain in search:
        namespace, _, services = domain.partition(".")
        if services.startswith("svc.") and services in search:
            shared = tuple(other for other in search if other != domain)
            return ClusterDomains(operator_namespace=namespace, services=services, shared=shared)
    return None


class Resolver:
    """The system's resolver, with a cache. One for the process."""

    def __init__(self) -> None:
        self.cluster = _cluster_domains()
        self._look_ups: dict[str, asyncio.Task[Addresses]] = {}
        self._threads = ThreadPoolExecutor(_LOOK_UP_THREADS, thread_name_prefix="look-up")

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    async def addresses(self, name: str) -> Addresses:
        return await _result(_cached(self._look_ups, name, self._look_up))

    async def _look_up(self, name: str) -> Addresses:
        try:
            return [str(ip_address(name))]
        except ValueError:
            return await asyncio.get_running_loop().run_in_executor(self._threads, _ask_system, name)


class Resolution(NamedTuple):
    addresses: Addresses
    namespace: Literal["scaler", "operator"] | None = None


class NamespaceResolver:
    """Shared by the scalers of one namespace. With an empty namespace, names mean what they do to this process."""

    def __init__(self, resolver: Resolver, namespace: str) -> None:
        self._resolver, self._namespace = resolver, namespace
        cluster = resolver.cluster
        self._cluster = cluster if cluster and namespace not in ("", cluster.operator_namespace) else None
        self._look_ups: dict[str, asyncio.Task[Resolution]] = {}
        #: Names that have resolved as they do for workers. These never fall back, since a headless Service's name
        #: is also gone while its pod restarts.
        self._known_to_workers: set[str] = set()
        #: The names that only the operator's namespace has.
        self.fallbacks: set[str] = set()
        #: Grows when one of those turns up where workers find it. Connections made before may be to the wrong server.
        self.generation = 0

    def is_short(self, host: str) -> bool:
        """Whether the name can mean something else to this namespace's pods than to the operator's."""
        return self._cluster is not None and _SHORT_NAME.fullmatch(host) is not None

    async def resolve(self, host: str) -> tuple[list[str], bool]:
        """The addresses, and whether the scaler's own namespace gave them. Raises SourceError if there are none."""
        if self.is_short(host):
            addresses, namespace = await _result(_cached(self._look_ups, host, self._search))
            where = f" from the namespace {self._namespace}"
        else:
            addresses, namespace, where = await self._resolver.addresses(host), None, ""
        if addresses is None:
            raise SourceError(Cause.UNREACHABLE, "the host's name does not resolve: DNS gave no answer")
        if not addresses:
            raise SourceError(Cause.UNREACHABLE, f"the host's name does not resolve{where}")
        return addresses, namespace == "scaler"

    def refresh_fallbacks(self) -> None:
        """Looks for them again in the background, since an open connection never asks."""
        for host in self.fallbacks:
            _cached(self._look_ups, host, self._search)

    async def shared_addresses(self, host: str) -> Addresses:
        """What a short name means to a pod whose namespace does not have it."""
        assert self._cluster is not None
        answer: Addresses = []
        for name in (*(f"{host}.{domain}." for domain in self._cluster.shared), f"{host}."):
            if addresses := await self._resolver.addresses(name):
                return addresses
            if addresses is None:
                answer = None
        return answer

    async def _search(self, host: str) -> Resolution:
        found = await self._first_match(host)
        if found.namespace == "operator":
            self.fallbacks.add(host)
        elif found.addresses:
            self._known_to_workers.add(host)
            if host in self.fallbacks:
                self.fallbacks.remove(host)
                self.generation += 1
        return found

    async def _first_match(self, host: str) -> Resolution:
        """Names end in a dot, which turns the system's search list off: that begins with the operator's namespace."""
        assert self._cluster is not None
        ask, services = self._resolver.addresses, self._cluster.services
        if (own := await ask(f"{host}.{self._namespace}.{services}.")) != []:
            return Resolution(own, "scaler")
        operators = await ask(f"{host}.{self._cluster.operator_namespace}.{services}.")
        if not operators:
            return Resolution(None if operators is None else await ask(host))
        if "." in host and (service := await ask(f"{host}.{services}.")) != []:
            return Resolution(service)
        # A failure beyond the cluster does not count, as many upstream servers answer a bare name with one.
        shared = await self.shared_addresses(host)
        return Resolution(shared) if shared or host in self._known_to_workers else Resolution(operators, "operator")


def _cached(
    cache: dict[str, asyncio.Task[ResultT]], name: str, look_up: Callable[[str], Coroutine[Any, Any, ResultT]]
) -> asyncio.Task[ResultT]:
    if (task := cache.get(name)) is None:
        task = cache[name] = asyncio.create_task(look_up(name))
        task.add_done_callback(lambda done: done.get_loop().call_later(_ADDRESS_LIFETIME, cache.pop, name))
    return task


async def _result(task: asyncio.Task[ResultT]) -> ResultT:
    """One reader's timeout must not cancel the look-up for the others."""
    return task.result() if task.done() else await asyncio.shield(task)


def _ask_system(name: str) -> Addresses:
    try:
        return list(dict.fromkeys(str(info[4][0]) for info in socket.getaddrinfo(name, None, type=socket.SOCK_STREAM)))
    except OSError as error:
        return [] if error.errno in _NO_SUCH_NAME else None
    except ValueError:
        return []
