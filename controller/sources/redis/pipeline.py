"""Sends the requests that are made in one pass of the event loop to a server together, in one round trip."""

import asyncio
from collections.abc import Callable, Coroutine, Sequence
from dataclasses import dataclass, field
from typing import Any

Command = Sequence[str | bytes | int]
#: Gives one reply for each command.
Exchange = Callable[[Sequence[Command]], Coroutine[Any, Any, list[Any]]]

#: Their replies share one limit of size, and the server runs them without a break for its other clients.
_MAX_REQUESTS = 20


@dataclass(eq=False)
class _CommandBatch:
    commands: list[Command] = field(default_factory=list)
    requests: int = 0
    #: The requests that have not been given up.
    waiting: int = 0
    task: asyncio.Task[list[Any]] = field(init=False)


class Pipeline:
    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange
        self._open: _CommandBatch | None = None

    async def execute(self, commands: Sequence[Command]) -> list[Any]:
        """If a batch fails, each of its requests is sent again alone, so that one's fault fails no other."""
        batch = self._open
        if batch is None or batch.requests == _MAX_REQUESTS or not batch.waiting:
            batch = self._open = _CommandBatch()
            batch.task = asyncio.create_task(self._send(batch))
        start = len(batch.commands)
        batch.commands += commands
        batch.requests, batch.waiting = batch.requests + 1, batch.waiting + 1
        try:
            return (await asyncio.shield(batch.task))[start : start + len(commands)]
        except Exception:
            if batch.requests == 1:
                raise
        finally:
            batch.waiting -= 1
            if not batch.waiting:
                batch.task.cancel()
        return await self._exchange(commands)

    async def _send(self, batch: _CommandBatch) -> list[Any]:
        if self._open is batch:
            self._open = None
        return await self._exchange(batch.commands)
