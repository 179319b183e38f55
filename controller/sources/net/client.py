"""The base class of every source: its settings, its scaler's Secrets and its connection pools."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from typing import Any, Generic, Literal, NamedTuple, TypeVar, cast
from urllib.parse import SplitResult, unquote, urlsplit

from controller.sources.failure import Cause, SourceError
from controller.sources.net.connections import Connections, PoolT, SharedPool
from controller.sources.secrets import Secrets
from controller.spec.sources.server import Login, SecretRef, Source, check_url

SettingsT = TypeVar("SettingsT", bound=Source, covariant=True)


class ServerLocation(NamedTuple):
    """The URL holds no credentials."""

    url: SplitResult
    username: str | None
    password: str | None


def parse_location(text: str, schemes: tuple[str, ...]) -> ServerLocation:
    """Takes the credentials and the query off a URL from a Secret. Raises SourceError."""
    try:
        whole = urlsplit(text)
        parts = whole._replace(netloc=whole.netloc.rpartition("@")[2], query="", fragment="")
        check_url(parts.geturl())
    except ValueError:
        parts = urlsplit("")
    if parts.scheme not in schemes:
        raise SourceError(Cause.MISCONFIGURED, f"urlSecretRef must hold a URL of {' or '.join(schemes)}")
    username, password = unquote(whole.username or ""), unquote(whole.password or "")
    return ServerLocation(url=parts, username=username or None, password=password or None)


class SourceClient(ABC, Generic[SettingsT]):
    """Sees only its own scaler's Secrets and its own namespace's pools. It does no I/O until it is read."""

    def __init__(
        self,
        settings: SettingsT,
        connections: Connections,
        secrets: Secrets,
        namespace: str,
        acknowledge: Literal["BeforeJob", "AfterJob"] | None = None,
    ) -> None:
        self.settings, self.secrets, self.namespace = settings, secrets, namespace
        self.connections = connections.seen_from(namespace)
        #: The spec's `workload.acknowledge`, which decides what a broker's unacknowledged messages are.
        self.acknowledge = acknowledge
        self._held: dict[str, tuple[Hashable, SharedPool]] = {}

    @abstractmethod
    async def read(self, ready_replicas: int) -> Any:
        """A queue's source gives `QueueCounts`, or raises SourceError. The caller supplies timeout and back-off."""

    @property
    def shows_busy_pods(self) -> bool:
        """A consumer that acknowledges a job as it starts looks idle while it runs it."""
        settings = self.settings
        return settings.shows_busy_pods and (settings.in_flight_is_running or self.acknowledge != "BeforeJob")

    @property
    def uses_operator_namespace(self) -> bool:
        """Whether it has been led to a short name that only the operator's namespace has."""
        fallbacks = self.connections.names.fallbacks
        return bool(fallbacks) and any(fallbacks & shared.short_names for _, shared in self._held.values())

    def advice(self) -> Mapping[str, str]:
        """For `queuescaler check`: what would show `in_flight`, `counters` or `busy_pods`, where a reading lacks it.

        Each value is a clause such as "set inFlightKeys to the keys that hold running jobs".
        """
        return {}

    async def pool(self, purpose: str, settings: Hashable, create: Callable[[], PoolT]) -> PoolT:
        """The shared pool for these settings. The one held before for the same purpose is released."""
        names = self.connections.names
        if names.fallbacks:
            names.refresh_fallbacks()
        key = (self.namespace, names.generation, settings)
        before = self._held.get(purpose)
        if before is None or before[0] != key:
            self._held[purpose] = (key, self.connections.hold(key, lambda: self._new_pool(create)))
            if before is not None:
                await self.connections.release(before[0])
        return cast(PoolT, self._held[purpose][1].pool)

    def _new_pool(self, create: Callable[[], PoolT]) -> SharedPool:
        """`create` finds a new view in `connections`, so all who share the pool can see which names it looks up."""
        self.connections = self.connections.seen_from(self.namespace)
        return SharedPool(pool=create(), short_names=self.connections.short_names)

    async def locate(
        self, url: str | None, url_secret: SecretRef | None, login: Login, schemes: tuple[str, ...]
    ) -> ServerLocation:
        """Where the server is, and how to log in. Fields win over the credentials in a Secret's URL."""
        username, password = await self.secrets.login(login)
        if url is not None:
            return ServerLocation(url=urlsplit(url), username=username, password=password)
        found = parse_location(await self.secrets.text(url_secret) or "", schemes)
        return found._replace(username=username or found.username, password=password or found.password)

    async def close(self) -> None:
        while self._held:
            _, (key, _) = self._held.popitem()
            await self.connections.release(key)
