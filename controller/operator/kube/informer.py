"""A local copy of what matters about a collection of objects, so that a poll asks the API server for nothing."""

import asyncio
import logging
import random
import time
from collections.abc import Callable, Collection, Hashable
from contextlib import aclosing, suppress
from typing import Generic, TypeVar

from controller.operator.kube.api import ApiError, ApiPath, Json, KubernetesApi

Item = TypeVar("Item")

_PAGE = 100
_FIRST_BACKOFF = 0.25
_LONGEST_BACKOFF = 5.0
FIRST_LIST_TIMEOUT = 15.0

logger = logging.getLogger(__name__)


class Informer(Generic[Item]):
    """Lists and then follows a collection. `parse` gives an object's key for `find`, and what to keep of it."""

    def __init__(
        self,
        api: KubernetesApi,
        address: ApiPath,
        parse: Callable[[Json], tuple[Hashable, Item]],
        timeout: float,
        selector: str = "",
    ) -> None:
        self._api = api
        self._address = address
        self._parse = parse
        self._timeout = timeout
        self._query = {"labelSelector": selector} if selector else {}
        self._items: dict[Hashable, dict[str, Item]] = {}
        self._keys: dict[str, Hashable] = {}
        self._tried = asyncio.Event()
        self._last_contact = -float("inf")
        self._error = ApiError(0, f"{address.resource} have not been listed yet")
        #: Called with an object's uid when it has come, changed or gone.
        self.on_change: Callable[[str], None] = lambda uid: None

    def __contains__(self, uid: str) -> bool:
        return uid in self._keys

    def keys(self) -> list[Hashable]:
        return list(self._items)

    def find(self, key: Hashable) -> Collection[Item]:
        return self._items.get(key, {}).values()

    @property
    def is_current(self) -> bool:
        """A healthy watch is heard from once in each timeout, and is allowed to miss one."""
        return time.monotonic() - self._last_contact < 2 * self._timeout + 15

    async def check(self) -> None:
        """Waits for the first list, and raises ApiError if the copy cannot be trusted."""
        if not self._tried.is_set():
            with suppress(TimeoutError):
                await asyncio.wait_for(self._tried.wait(), FIRST_LIST_TIMEOUT)
        if not self.is_current:
            raise ApiError(self._error.status, str(self._error))

    async def run(self) -> None:
        version, backoff = None, _FIRST_BACKOFF
        while True:
            try:
                version = await self._follow(version or await self._list())
                self._last_contact, backoff = time.monotonic(), _FIRST_BACKOFF
                await asyncio.sleep(0.05)
            except Exception as cause:  # A reply of the wrong shape must not end the operator either.
                error = cause if isinstance(cause, ApiError) else ApiError(0, f"a reply was not understood: {cause!r}")
                if error.status != 410 and str(error) != str(self._error):
                    logger.warning("Watching %s failed, and will be tried again: %s", self._address.path, error)
                # Whatever went wrong, a new list mends it; that includes objects deleted meanwhile.
                version, self._error = None, error
                self._tried.set()
                await asyncio.sleep(max(error.retry_after, backoff * random.uniform(0.5, 1)))
                backoff = _FIRST_BACKOFF if error.status == 410 else min(2 * backoff, _LONGEST_BACKOFF)

    async def _list(self) -> str:
        listed: dict[str, tuple[Hashable, Item]] = {}
        query = self._query | {"limit": str(_PAGE)}
        while True:
            page = await self._api.get(self._address, query)
            listed.update((item["metadata"]["uid"], self._parse(item)) for item in page.get("items") or ())
            if not (more := page["metadata"].get("continue")):
                break
            query["continue"] = more
        for uid in self._keys.keys() - listed.keys():
            self._set(uid, None)
        for uid, entry in listed.items():
            self._set(uid, entry)
        self._last_contact = time.monotonic()
        self._tried.set()
        return str(page["metadata"]["resourceVersion"])

    async def _follow(self, version: str) -> str:
        query = self._query | {"resourceVersion": version}
        async with aclosing(self._api.watch(self._address, query, self._timeout)) as events:
            async for event in events:
                kind, document = event["type"], event["object"]
                if kind == "ERROR":
                    raise ApiError(document.get("code", 0), document.get("message", "the watch failed"))
                version = document["metadata"]["resourceVersion"]
                if kind != "BOOKMARK":
                    self._set(document["metadata"]["uid"], None if kind == "DELETED" else self._parse(document))
                self._last_contact = time.monotonic()
        return version

    def _set(self, uid: str, entry: tuple[Hashable, Item] | None) -> None:
        if uid in self._keys:
            key = self._keys.pop(uid)
            del self._items[key][uid]
            if not self._items[key]:
                del self._items[key]
        if entry is not None:
            key, item = entry
            self._keys[uid] = key
            self._items.setdefault(key, {})[uid] = item
        self.on_change(uid)
