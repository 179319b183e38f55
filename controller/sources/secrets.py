"""A scaler's view of its Secrets: read once, cached, and read again when they may have been rotated."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping

from controller.sources.failure import Cause, SourceError
from controller.spec.sources.server import Login, SecretRef

#: Gives the decoded data of the named Secret in the scaler's own namespace, or None if there is no such Secret.
#: It may raise SourceError with a message of its own; the text of any other exception is not published.
ReadSecret = Callable[[str], Awaitable[Mapping[str, bytes] | None]]


class Secrets:
    def __init__(self, read_secret: ReadSecret) -> None:
        self._read_secret = read_secret
        self._data: dict[str, Mapping[str, bytes]] = {}
        self._expired: set[str] = set()
        self._lock = asyncio.Lock()

    def expire(self) -> None:
        """Have each Secret read again at its next use."""
        self._expired = set(self._data)

    async def text(self, reference: SecretRef | None) -> str | None:
        """The value, without the line end that `echo` and editors leave on it."""
        if reference is None:
            return None
        value = (await self._secret(reference.name)).get(reference.key)
        if value is None:
            raise _unavailable(reference.name, f"has no key {reference.key}")
        try:
            return value.decode().rstrip("\r\n")
        except UnicodeDecodeError:
            raise _unavailable(reference.name, f"does not hold UTF-8 text under {reference.key}") from None

    async def login(self, login: Login) -> tuple[str | None, str | None]:
        """The user name and the password."""
        return login.username or await self.text(login.username_secret_ref), await self.text(login.password_secret_ref)

    async def _secret(self, name: str) -> Mapping[str, bytes]:
        async with self._lock:
            if name not in self._data or name in self._expired:
                # Cleared first: while the API server hangs or is down, the known value stays in use.
                self._expired.discard(name)
                await self._fetch(name)
            return self._data[name]

    async def _fetch(self, name: str) -> None:
        try:
            # With a known value to fall back on, a slow API server gets only a second of the reading's time.
            async with asyncio.timeout(1.0 if name in self._data else None):
                data = await self._read_secret(name)
        except SourceError:
            self._data.pop(name, None)
            raise
        except Exception as error:
            if name in self._data:
                return
            raise _unavailable(name, f"could not be read ({type(error).__name__})") from None
        if data is None:
            self._data.pop(name, None)
            raise _unavailable(name, "does not exist in the scaler's namespace")
        self._data[name] = data


def _unavailable(name: str, problem: str) -> SourceError:
    return SourceError(Cause.SECRET_UNAVAILABLE, f"the Secret {name} {problem}")
