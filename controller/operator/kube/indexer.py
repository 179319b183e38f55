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
#: The seconds between log lines about a watch that goes on failing with one error.
_LOG_INTERVAL = 60.0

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
        #: Since a watch last worked. A list that works does not end them, since it is only done for the watch's sake.
        self.failures_in_a_row = 0
        self.on_failure: Callable[[], None] = lambda: None
        self.resource = path.resource
        self._has_just_expired = False
        self._logged_error, self._logged_at = "", -math.inf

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
        if error.status != 410 or self._has_just_expired:  # That a watch's version expires now and then is routine.
            self._count_failure(error)
        self._error, self.is_failing, self._has_just_expired = error, True, error.status == 410
        self._list_ended.set()

    def note_contact(self) -> None:
        """The watch works."""
        if self.failures_in_a_row > 1:
            logger.info("Watching %s works again", self._path.path)
        self.failures_in_a_row, self._has_just_expired = 0, False
        self._mark_fresh()

    def _count_failure(self, error: ApiError) -> None:
        self.failures_in_a_row += 1
        self.on_failure()
        if str(error) != self._logged_error or time.monotonic() - self._logged_at >= _LOG_INTERVAL:
            self._logged_error, self._logged_at = str(error), time.monotonic()
            times = f" {self.failures_in_a_row} times in a row" if self.failures_in_a_row > 1 else ""
            logger.warning("Watching %s failed%s, and will be tried again: %s", self._path.path, times, error)

    def _mark_fresh(self) -> None:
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
        self._mark_fresh()
        return gone
