"""A local copy of a collection of objects, so that a poll asks the API server for nothing."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Collection, Hashable, Mapping
from contextlib import suppress
from typing import Generic, TypeVar

from controller.operator.kube.api import ApiError, ApiPath, Json

Item = TypeVar("Item")
#: Gives an object's key for `Indexer.find`, and what to keep of it.
Parser = Callable[[Json], tuple[Hashable, Item]]

_LIST_TIMEOUT = 15.0

logger = logging.getLogger(__name__)


class Indexer(Generic[Item]):
    """A subclass fills it. After `stale_after` seconds without contact with the API server, it is out of date."""

    def __init__(self, path: ApiPath, parse: Parser[Item], stale_after: float) -> None:
        self._path = path
        self._parse = parse
        self._stale_after = stale_after
        self._items: dict[Hashable, dict[str, Item]] = {}
        self._keys: dict[str, Hashable] = {}
        self._list_ended = asyncio.Event()
        self._last_contact = -math.inf
        self._error = ApiError(0, f"{path.resource} have not been listed yet")
        #: Whether the last list or watch failed, so that changes may be missing.
        self.is_failing = False

    def __contains__(self, uid: str) -> bool:
        return uid in self._keys

    def keys(self) -> list[Hashable]:
        return list(self._items)

    def find(self, key: Hashable) -> Collection[Item]:
        return self._items.get(key, {}).values()

    async def check(self) -> None:
        """Waits for a list that is due, and raises ApiError if the copy is out of date."""
        if not self._list_ended.is_set():
            with suppress(TimeoutError):
                await asyncio.wait_for(self._list_ended.wait(), _LIST_TIMEOUT)
        if time.monotonic() - self._last_contact >= self._stale_after:
            raise ApiError(self._error.status, str(self._error))

    def remove(self, uid: str) -> None:
        if uid in self._keys:
            key = self._keys.pop(uid)
            del self._items[key][uid]
            if not self._items[key]:
                del self._items[key]

    def note_error(self, error: ApiError) -> None:
        if error.status != 410 and str(error) != str(self._error):
            logger.warning("Watching %s failed, and will be tried again: %s", self._path.path, error)
        self._error, self.is_failing = error, True
        self._list_ended.set()

    def note_contact(self) -> None:
        self._last_contact, self.is_failing = time.monotonic(), False
        self._list_ended.set()

    def _put(self, uid: str, key: Hashable, item: Item) -> None:
        self.remove(uid)
        self._keys[uid] = key
        self._items.setdefault(key, {})[uid] = item

    def _replace(self, listed: Mapping[str, tuple[Hashable, Item]]) -> set[str]:
        """Takes a whole list, by uid. Returns the uids that it no longer has."""
        gone = self._keys.keys() - listed.keys()
        for uid in gone:
            self.remove(uid)
        for uid, (key, item) in listed.items():
            self._put(uid, key, item)
        self.note_contact()
        return gone
