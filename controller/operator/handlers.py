"""kopf's handlers: the one way in which QueueScalers reach the operator. They run in `kopf_thread.py`'s thread.

Only an event handler is registered for the resource, because every other kind makes kopf write a finalizer or an
annotation. It hands each change to `RunningScalers`, which starts, updates or stops that scaler's loop.
"""

import asyncio
from collections.abc import Callable
from typing import Any, NamedTuple

import aiohttp
import kopf
from pydantic_core import from_json

from controller.operator.kube.api import ApiError, connection_error, error_from
from controller.operator.reconcile.scalers import RunningScalers
from controller.spec.scaler import GROUP, PLURAL, VERSION

#: The seconds from a failed watch until the scalers are listed again.
_RELIST_DELAY = 1.0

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


async def on_scalers_request(
    memo: Memo, request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
) -> aiohttp.ClientResponse:
    """Wraps each of kopf's lists and watches of scalers, for which kopf has no handler.

    kopf sends no event for a scaler that was deleted in a gap in its watch, so that is read from its next list.
    """
    *_, scope, name, _ = request.url.parts
    namespace, is_watch = name if scope == "namespaces" else None, "watch" in request.url.query
    index = memo.scalers.cluster.scalers(namespace)

    def note_failure(error: ApiError) -> None:
        memo.call_soon(index.note_error, error)
        if is_watch:  # kopf would repeat the watch for ever. When it is started again, it lists first.
            asyncio.get_running_loop().call_later(max(error.retry_after, _RELIST_DELAY), memo.stop.set)

    try:
        response = await send(request)
    except (aiohttp.ClientError, OSError, asyncio.CancelledError) as error:
        if not memo.stop.is_set():  # Otherwise a cancellation is how a timeout shows here.
            note_failure(connection_error(error if isinstance(error, Exception) else TimeoutError()))
        raise
    if not response.ok:
        note_failure(await error_from(PLURAL, response))
    elif is_watch:
        memo.call_soon(index.note_contact)
    else:
        page = from_json(await response.read())
        memo.call_soon(memo.scalers.add_list_page, namespace, page, "continue" not in request.url.query)
    return response
