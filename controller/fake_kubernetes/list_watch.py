"""Serves lists, in pages from one snapshot, and watches. It sends no bookmarks, which the API leaves optional."""

import asyncio
import json
import uuid
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from aiohttp import web

from controller.fake_kubernetes.objects import Json, Selector, StatusError, merge, parse_selector
from controller.fake_kubernetes.store import Change, Store
from controller.fake_kubernetes.verbs import Request

#: A client may abandon a paged list, so only the latest are kept.
_MAX_SNAPSHOTS = 256


@dataclass(eq=False)
class WatchStream:
    """One open stream. A silent one stays open and sends nothing more, like a connection that was lost."""

    request: Request
    selects: Selector
    silent: bool = False
    ended: bool = False
    lines: list[str] = field(default_factory=list)
    wake: asyncio.Event = field(default_factory=asyncio.Event)

    def send(self, event: str, item: Json) -> None:
        if not self.silent and not self.ended:
            self.lines.append(json.dumps({"type": event, "object": item}) + "\n")
            self.wake.set()

    def end(self, error: StatusError) -> None:
        self.silent = False
        self.send("ERROR", error.status)
        self.ended = True
        self.wake.set()

    def notify(self, change: Change) -> None:
        """An object that enters or leaves the selection is added or deleted, as far as this watch can see."""
        before, after = (item if item and self._matches(item) else None for item in (change.before, change.after))
        if after:
            self.send("MODIFIED" if before else "ADDED", after)
        elif before:
            self.send("DELETED", merge(before, {"metadata": {"resourceVersion": str(change.version)}}))

    def _matches(self, item: Json) -> bool:
        return self.request.namespace in ("", item["metadata"].get("namespace")) and self.selects(item)


class ListWatchHandler:
    def __init__(self, store: Store) -> None:
        self.watches: set[WatchStream] = set()
        self._store = store
        self._snapshots: dict[str, tuple[int, list[Json]]] = {}

    def page(self, request: Request, query: Mapping[str, str]) -> Json:
        kind = self._store.kinds[request.resource]
        if token := query.get("continue"):
            if token not in self._snapshots:
                raise StatusError(400, "continue key is not valid")
            version, items = self._snapshots[token]
            self._store.check_not_compacted(kind.plural, version)
        else:
            version, selects = self._store.version, _selector(query)
            items = list(filter(selects, self._store.items(kind.plural, request.namespace)))
        limit = _number(query, "limit") or len(items)
        metadata = {"resourceVersion": str(version)}
        if len(items) > limit:
            metadata["continue"] = str(uuid.uuid4())
            self._snapshots[metadata["continue"]] = (version, items[limit:])
            if len(self._snapshots) > _MAX_SNAPSHOTS:
                del self._snapshots[next(iter(self._snapshots))]
        # The items of a built-in kind's list do not say what they are.
        untyped = {} if kind.custom else {"apiVersion": None, "kind": None}
        items = [merge(item, untyped) for item in items[:limit]]
        return {"kind": f"{kind.kind}List", "apiVersion": kind.api_version, "metadata": metadata, "items": items}

    async def stream(self, http: web.Request, request: Request) -> web.StreamResponse:
        watch = WatchStream(request=request, selects=_selector(http.query))
        timeout = _number(http.query, "timeoutSeconds") or None
        self._catch_up(watch, _number(http.query, "resourceVersion"))
        self.watches.add(watch)
        self._store.listeners[request.resource].append(watch.notify)
        response = web.StreamResponse(headers={"Content-Type": "application/json"})
        try:
            with suppress(TimeoutError, ConnectionError):
                await response.prepare(http)
                async with asyncio.timeout(timeout):
                    await self._forward(watch, response)
            while watch.silent:
                watch.wake.clear()
                await watch.wake.wait()
        finally:
            self.watches.discard(watch)
            self._store.listeners[request.resource].remove(watch.notify)
        return response

    def _catch_up(self, watch: WatchStream, version: int) -> None:
        plural = watch.request.resource
        try:
            existing = (Change(version=0, after=item) for item in self._store.items(plural, watch.request.namespace))
            for change in self._store.changes_since(plural, version) if version else existing:
                watch.notify(change)
        except StatusError as error:
            watch.end(error)

    async def _forward(self, watch: WatchStream, response: web.StreamResponse) -> None:
        while watch.lines or not watch.ended:
            await watch.wake.wait()
            watch.wake.clear()
            lines, watch.lines = watch.lines, []
            if lines:
                await response.write("".join(lines).encode())


def _selector(query: Mapping[str, str]) -> Selector:
    has_labels = parse_selector(query.get("labelSelector", ""))
    if "fieldSelector" not in query:
        return has_labels
    field_name, _, name = query["fieldSelector"].partition("=")
    if field_name != "metadata.name" or not name:
        raise StatusError(400, "the fake cluster supports only metadata.name=NAME as a fieldSelector")
    return lambda item: item["metadata"]["name"] == name and has_labels(item)


def _number(query: Mapping[str, str], name: str) -> int:
    text = query.get(name) or "0"
    if not text.isdecimal():
        raise StatusError(400, f"{name} must be a whole number")
    return int(text)
