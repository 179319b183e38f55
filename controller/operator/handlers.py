"""kopf's handlers: the one way in which QueueScalers reach the operator. They run in `kopf_thread.py`'s thread.

Only an event handler is registered for the resource, because every other kind makes kopf write a finalizer or an
annotation. It hands each change to `RunningScalers`, which starts, updates or stops that scaler's loop.
"""

import asyncio
import json
from collections.abc import Callable
from typing import Any, NamedTuple

import aiohttp
import kopf

from controller.operator.kube.api import error_from, version_of
from controller.operator.kube.autoscalers import ListPage
from controller.operator.reconcile.scalers import RunningScalers
from controller.spec.scaler import GROUP, PLURAL, VERSION

registry = kopf.OperatorRegistry()


class Memo(NamedTuple):
    """What kopf passes to every handler."""

    scalers: RunningScalers
    #: Calls a function, with the arguments that follow it, on the event loop that `scalers` belongs to.
    call_soon: Callable[..., None]
    connection: kopf.AiohttpSession
    stop: asyncio.Event


@kopf.on.login(registry=registry)
async def login(memo: Any, **_: Any) -> kopf.AiohttpSession | None:
    """kopf closes the session after a 401. It is then stopped, to be started again with new credentials."""
    connection: kopf.AiohttpSession = memo.connection
    if connection.aiohttp_session.closed:
        memo.stop.set()
        return None
    return connection


@kopf.on.event(GROUP, VERSION, PLURAL, registry=registry)
async def on_scaler_event(event: kopf.RawEvent, memo: Any, **_: Any) -> None:
    scaler = dict(event["object"])
    if event["type"] == "DELETED":
        memo.call_soon(memo.scalers.remove, scaler)
    else:
        memo.call_soon(memo.scalers.add_or_update, scaler)


async def on_scalers_response(memo: Memo, response: aiohttp.ClientResponse) -> None:
    """Sees the answer to each of kopf's lists and watches of scalers, for which kopf has no handler.

    kopf lists again after a gap in its watch, but sends no event for a scaler that was deleted in the gap.
    """
    *_, scope, name, _ = response.url.parts
    namespace, query = name if scope == "namespaces" else None, response.url.query
    index = memo.scalers.cluster.scalers(namespace)
    if not response.ok:
        memo.call_soon(index.note_error, await error_from(PLURAL, response))
    elif "watch" in query:
        memo.call_soon(index.note_progress)
    else:
        body = json.loads(await response.read())
        page = ListPage(
            uids=[scaler["metadata"]["uid"] for scaler in body.get("items") or ()],
            version=version_of(body),
            is_first="continue" not in query,
            is_last=not body["metadata"].get("continue"),
        )
        memo.call_soon(memo.scalers.remove_unlisted, namespace, page)
