"""All that a source is given of the outside world, and what it must give back."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, cast
from urllib.parse import SplitResult, unquote, urlsplit

from controller.sources.failure import Cause, SourceError
from controller.sources.net.connections import ConnectionPool, Connections, PoolT
from controller.sources.reading import QueueCounts
from controller.sources.secrets import Secrets
from controller.spec.sources.access import Login, SecretRef, check_url


class Source(Protocol):
    """The module `controller.sources._FIELD` has a class `Source(settings, context)`, which does no I/O until read."""

    async def read(self, ready_replicas: int) -> QueueCounts:
        """Raises SourceError. The caller supplies the timeout and the back-off."""


class ServerLocation(NamedTuple):
    """The URL holds no credentials."""

    url: SplitResult
    username: str | None
    password: str | None


@dataclass
class SourceContext:
    """One source's way to its server. It sees only its own scaler's Secrets and its own namespace's pools."""

    connections: Connections
    secrets: Secrets
    namespace: str
    _held: dict[str, tuple[Hashable, ConnectionPool]] = field(default_factory=dict)

    async def pool(self, purpose: str, settings: Hashable, create: Callable[[], PoolT]) -> PoolT:
        """The shared pool for these settings. The one held before for the same purpose is let go."""
        key = (self.namespace, settings)
        before = self._held.get(purpose)
        if before is None or before[0] != key:
            self._held[purpose] = (key, self.connections.hold(key, create))
            if before is not None:
                await self.connections.release(before[0])
        return cast(PoolT, self._held[purpose][1])

    async def locate(
        self, url: str | None, url_secret: SecretRef | None, login: Login, schemes: tuple[str, ...]
    ) -> ServerLocation:
        """Where the server is, and how to log in. Fields win over the credentials in a Secret's URL."""
        username, password = await self.secrets.login(login)
        if url is not None:
            return ServerLocation(urlsplit(url), username, password)
        try:
            whole = urlsplit(await self.secrets.text(url_secret) or "")
            parts = whole._replace(netloc=whole.netloc.rpartition("@")[2], query="", fragment="")
            check_url(parts.geturl())
        except ValueError:
            parts = urlsplit("")
        if parts.scheme not in schemes:
            raise SourceError(Cause.MISCONFIGURED, f"urlSecretRef must hold a URL of {' or '.join(schemes)}")
        username, password = username or unquote(whole.username or ""), password or unquote(whole.password or "")
        return ServerLocation(parts, username or None, password or None)

    async def close(self) -> None:
        while self._held:
            _, (key, _) = self._held.popitem()
            await self.connections.release(key)
