"""Lists a collection of objects, and then watches it to keep its local copy up to date."""

import asyncio
import random
from collections.abc import Hashable
from contextlib import aclosing

from controller.operator.kube.api import ApiError, ApiPath, KubernetesApi
from controller.operator.kube.indexer import Indexer, Item, Parser
from controller.operator.settings import Settings

_PAGE_SIZE = 100
_FIRST_BACKOFF = 0.25
_LONGEST_BACKOFF = 5.0


class Informer(Indexer[Item]):
    def __init__(
        self, api: KubernetesApi, path: ApiPath, parse: Parser[Item], settings: Settings, selector: str
    ) -> None:
        super().__init__(path, parse, settings.stale_after)
        self._api = api
        self._watch_timeout = settings.watch_timeout
        self._query = {"labelSelector": selector} if selector else {}

    async def run(self) -> None:
        version, backoff = None, _FIRST_BACKOFF
        while True:
            try:
                version = await self._watch(version or await self._list())
                self.note_contact()
                backoff = _FIRST_BACKOFF
                await asyncio.sleep(0.05)
            except Exception as cause:  # A reply of the wrong shape must not end the operator either.
                error = cause if isinstance(cause, ApiError) else ApiError(0, f"a reply was not understood: {cause!r}")
                self.note_error(error)
                version = None  # Whatever went wrong, a new list fixes it, and shows what was deleted meanwhile.
                await asyncio.sleep(max(error.retry_after, backoff * random.uniform(0.5, 1)))
                backoff = min(2 * backoff, _LONGEST_BACKOFF) if self.failures_in_a_row else _FIRST_BACKOFF

    async def _list(self) -> str:
        listed: dict[str, tuple[Hashable, Item]] = {}
        query = self._query | {"limit": str(_PAGE_SIZE)}
        while True:
            page = await self._api.get(self._path, query)
            listed.update((item["metadata"]["uid"], self._parse(item)) for item in page.get("items") or ())
            if not (more := page["metadata"].get("continue")):
                break
            query["continue"] = more
        self._replace(listed)
        return str(page["metadata"]["resourceVersion"])

    async def _watch(self, version: str) -> str:
        query = self._query | {"resourceVersion": version}
        async with aclosing(self._api.watch(self._path, query, self._watch_timeout)) as events:
            async for event in events:
                kind, document = event["type"], event["object"]
                if kind == "ERROR":
                    raise ApiError(document.get("code", 0), document.get("message", "the watch failed"))
                version = document["metadata"]["resourceVersion"]
                if kind == "DELETED":
                    self.remove(document["metadata"]["uid"])
                elif kind != "BOOKMARK":
                    self._put(document["metadata"]["uid"], *self._parse(document))
                self.note_contact()
        return version
