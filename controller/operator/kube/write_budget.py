"""One limit on the rate of writes for the whole process, which keeps its last tokens for scaling out."""

import asyncio
import time
from enum import Enum

from controller.operator.token_bucket import TokenBucket

#: The burst, in seconds of the rate: two polls of every scaler at the default interval.
_BURST_SECONDS = 10


class WritePriority(Enum):
    """The share of the burst that each kind of write leaves for the kinds above it."""

    SCALE_OUT = 0.0
    #: Maintenance too.
    SCALE_IN = 0.25
    #: Events too.
    STATUS = 0.5


class WriteBudget:
    """Every write takes a token. Work that can wait asks first whether there is one to spare."""

    def __init__(self, per_second: float) -> None:
        self.per_second = per_second
        self._burst = per_second * _BURST_SECONDS
        self._bucket = TokenBucket(per_second, self._burst)

    def allows(self, priority: WritePriority) -> bool:
        return self._shortfall(priority) <= 0

    async def wait_for(self, priority: WritePriority) -> None:
        while (shortfall := self._shortfall(priority)) > 0:  # noqa: ASYNC110
            await asyncio.sleep(shortfall / self.per_second)

    async def take(self) -> None:
        await self.wait_for(WritePriority.SCALE_OUT)
        self._bucket.charge(1, time.monotonic())

    def _shortfall(self, priority: WritePriority) -> float:
        return 1 + priority.value * self._burst - self._bucket.left(time.monotonic())
