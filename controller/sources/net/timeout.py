"""A timeout that a server is not charged for the time in which this process could not listen."""

import asyncio

#: In seconds. A healthy reading ends within the first, and so needs one timer, as under a plain timeout.
_STEP = 0.25


class ServerTimeout:
    """Like `asyncio.timeout`, but counts the time in steps, and a step that ends late counts as one.

    When the process is short of CPU, a reply lies unread in its socket while the event loop works through other polls.
    A plain timeout would then blame the server. This one allows at least one pass of the loop for each step.
    """

    def __init__(self, seconds: float) -> None:
        self._left = seconds
        self._timeout = asyncio.timeout(None)

    async def __aenter__(self) -> None:
        await self._timeout.__aenter__()
        self._step()

    async def __aexit__(self, *error: object) -> None:
        self._timer.cancel()
        await self._timeout.__aexit__(*error)  # type: ignore[arg-type]

    def _step(self) -> None:
        if self._left <= 0:
            self._timeout.reschedule(0)
        else:
            self._timer = asyncio.get_running_loop().call_later(min(_STEP, self._left), self._step)
            self._left -= _STEP
