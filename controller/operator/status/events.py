"""Records what happened: always in the log, and as a Kubernetes Event within a rate limit."""

import asyncio
import logging
import time
import uuid
from contextlib import suppress

from controller.engine.messages import timestamp
from controller.operator.kube.api import EVENTS, ApiError, Json, KubernetesApi, ScalerId
from controller.operator.kube.credentials import MANAGER
from controller.operator.kube.write_budget import WritePriority
from controller.operator.settings import Clock
from controller.operator.token_bucket import TokenBucket

_BACKLOG = 1000
_ATTEMPTS = 3
#: For one scaler and reason: the burst, and Events a second after it.
_BURST = 25
_PER_SECOND = 1 / 30
#: For all scalers together: Events a second, and the burst.
_BUDGET = 10.0, 50
#: A thousand busy scalers would leave tens of thousands of these in etcd at any time.
_ROUTINE = ("ScaledOut", "ScaledIn", "WouldScale")
_ROUTINE_BUDGET = 0.2, 100

logger = logging.getLogger(__name__)


class EventWriter:
    """Posts one Event at a time and at a bounded rate, so that Events never delay other writes."""

    def __init__(self, api: KubernetesApi) -> None:
        self._api = api
        self._backlog: asyncio.Queue[Json] = asyncio.Queue(_BACKLOG)
        self._bucket = TokenBucket(*_BUDGET)
        self._for_routine = TokenBucket(*_ROUTINE_BUDGET)

    def post(self, event: Json) -> None:
        if event["reason"] in _ROUTINE and not self._for_routine.take(time.monotonic()):
            return
        with suppress(asyncio.QueueFull):
            self._backlog.put_nowait(event)

    async def drain(self) -> None:
        await self._backlog.join()

    async def run(self) -> None:
        while True:
            event = await self._backlog.get()
            while not self._bucket.take(time.monotonic()):  # noqa: ASYNC110
                await asyncio.sleep(0.05)
            for _ in range(_ATTEMPTS):
                await self._api.budget.wait_for(WritePriority.STATUS)
                try:
                    await self._api.write("POST", EVENTS.at(event["metadata"]["namespace"]), event)
                except ApiError as error:
                    if error.is_transient and error.status != 409:  # 409: an earlier attempt did arrive.
                        await asyncio.sleep(max(error.retry_after, 1.0))
                        continue
                    logger.debug("An Event was refused: %s", error)
                break
            self._backlog.task_done()


class EventRecorder:
    """Records one scaler's Events. Each reason has its own rate limit, so that frequent scaling hides no warning."""

    def __init__(self, writer: EventWriter, scaler: ScalerId, clock: Clock) -> None:
        self._writer = writer
        self._scaler = scaler
        self._clock = clock
        self._buckets: dict[str, TokenBucket] = {}

    def record(self, reason: str, message: str, *, warning: bool = False) -> None:
        scaler = self._scaler
        fields = {"namespace": scaler.namespace, "scaler": scaler.name, "reason": reason}
        logger.log(logging.WARNING if warning else logging.INFO, "%s", message, extra={"fields": fields})
        bucket = self._buckets.setdefault(reason, TokenBucket(_PER_SECOND, _BURST))
        if not bucket.take(self._clock.elapsed()):
            return
        now = timestamp(self._clock.now())
        name = f"{scaler.name[:200].rstrip('.-')}.{uuid.uuid4().hex[:16]}"
        self._writer.post(
            {
                "apiVersion": "v1",
                "kind": "Event",
                "metadata": {"namespace": scaler.namespace, "name": name},
                "involvedObject": scaler.reference() | {"namespace": scaler.namespace},
                "type": "Warning" if warning else "Normal",
                "reason": reason,
                "message": message[:1024],
                "source": {"component": MANAGER},
                "firstTimestamp": now,
                "lastTimestamp": now,
                "count": 1,
            }
        )
