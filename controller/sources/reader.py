"""Reads all of one scaler's queues, with a timeout and back-off, and never raises."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from importlib import import_module
from typing import Generic, TypeVar

from controller.sources.combine import combine, each_queue
from controller.sources.failure import Cause, Failure, SourceError, SourceWarning
from controller.sources.net.client import Source, SourceContext
from controller.sources.net.connections import Connections
from controller.sources.prometheus.query import BusyPodsQuery
from controller.sources.prometheus.series import QUANTITIES, only_value
from controller.sources.reading import BusyPodEvidence, QueueCounts, Reading
from controller.sources.secrets import ReadSecret, Secrets
from controller.spec import InputError, QueueScalerSpec

_SECRET_LIFETIME = 300.0
_MAX_BACK_OFF = 30.0
_MAX_SKIPPED_POLLS = 7
#: The server is well and its numbers are not. Asking again does it no harm, and the credentials are not at fault.
_BAD_NUMBERS = {
    Cause.EMPTY,
    Cause.NOT_A_NUMBER,
    Cause.INFINITE,
    Cause.NEGATIVE,
    Cause.SEVERAL_SERIES,
    Cause.STALE,
    Cause.LAG_UNKNOWN,
}

T = TypeVar("T")
_MODULES = {"redis": "redis.client", "prometheus": "prometheus.query", "metrics": "prometheus.metrics_page"}


class _Poller(Generic[T]):
    """Asks one server one thing. After each further failure it sits out 0, 1, 3 and then 7 polls, for at most 30 s."""

    def __init__(
        self, ask: Callable[[int], Awaitable[T]], context: SourceContext, timeout: float, poll_interval: float
    ) -> None:
        self._ask, self.context, self._timeout = ask, context, timeout
        self._most_skips = min(max(int(_MAX_BACK_OFF / poll_interval) - 1, 0), _MAX_SKIPPED_POLLS)
        self._skips = self._next_skips = 0
        self._error: SourceError | None = None
        self.attempted = True

    async def poll(self, ready_replicas: int) -> T | SourceError:
        self.attempted = self._skips == 0
        if self._error is not None and not self.attempted:
            self._skips -= 1
            return self._error
        try:
            async with asyncio.timeout(self._timeout):
                answer = await self._ask(ready_replicas)
        except SourceError as error:
            self._error = SourceError(error.cause, str(error))  # Without its traceback, which holds the reply.
        except TimeoutError:
            self._error = SourceError(Cause.TIMEOUT, f"no answer within {self._timeout:g} s")
        except Exception as error:  # A reply of the wrong shape. The error's text could quote it.
            self._error = SourceError(Cause.BAD_REPLY, f"the reply was not understood ({type(error).__name__})")
        else:
            self._next_skips = 0
            return answer
        if self._error.cause not in _BAD_NUMBERS:
            self.context.secrets.expire()
            self._skips, self._next_skips = self._next_skips, min(2 * self._next_skips + 1, self._most_skips)
        return self._error


class Reader:
    """One for each scaler and spec. Raises InputError unless the spec has queues, each with a source."""

    def __init__(
        self, spec: QueueScalerSpec, connections: Connections, read_secret: ReadSecret, namespace: str = "default"
    ) -> None:
        if not spec.queues:
            raise InputError("spec.queues: is empty: add a queue with a source, such as redis or prometheus")
        self._spec = spec
        self._secrets = Secrets(read_secret)
        self._secrets_expire = time.monotonic() + _SECRET_LIFETIME
        self._kinds: list[str] = []
        self._queues: list[_Poller[QueueCounts]] = []
        for index, queue in enumerate(spec.queues):
            if queue.source is None:
                raise InputError(f"spec.queues[{index}]: has no source: add one, such as redis or prometheus")
            kind, settings = queue.source
            context = SourceContext(connections, self._secrets, namespace)
            source: Source = import_module(f"controller.sources.{_MODULES.get(kind, kind)}").Source(settings, context)
            self._kinds.append(kind)
            self._queues.append(_Poller(_checked(source), context, settings.timeout, spec.poll_interval))
        self._busy_pods: _Poller[BusyPodEvidence] | None = None
        if spec.busy_pods is not None:
            context = SourceContext(connections, self._secrets, namespace)
            query = BusyPodsQuery(spec.busy_pods, context)
            self._busy_pods = _Poller(query.read, context, spec.busy_pods.timeout, spec.poll_interval)

    @property
    def reports_busy_pods(self) -> bool:
        """Whether readings can mark pods as busy or idle."""
        return self._busy_pods is not None or all(queue.redis and queue.redis.stream for queue in self._spec.queues)

    tells_busy_pods = reports_busy_pods  # The name that the first release gave it.

    async def read(self, ready_replicas: int = 0) -> Reading:
        """One call at a time. It takes no longer than the longest of the sources' timeouts."""
        if time.monotonic() > self._secrets_expire:
            self._secrets.expire()
            self._secrets_expire = time.monotonic() + _SECRET_LIFETIME
        if self._busy_pods is None:
            return await self._read_queues(ready_replicas)
        reading, activity = await asyncio.gather(
            self._read_queues(ready_replicas), self._busy_pods.poll(ready_replicas)
        )
        if isinstance(activity, SourceError):
            warning = SourceWarning("BusyPodsUnknown", f"busyPods: {activity}")
            return reading._replace(busy_pod_evidence=(), warnings=(*reading.warnings, warning))
        return reading._replace(busy_pod_evidence=(*reading.busy_pod_evidence, activity))

    async def close(self) -> None:
        for poller in (*self._queues, self._busy_pods):
            if poller is not None:
                await poller.context.close()

    async def _read_queues(self, ready_replicas: int) -> Reading:
        polls = [queue.poll(ready_replicas) for queue in self._queues]
        answers = [await polls[0]] if len(polls) == 1 else await asyncio.gather(*polls)
        counts, failed = {}, None
        for queue, kind, poller, answer in zip(self._spec.queues, self._kinds, self._queues, answers, strict=True):
            if not isinstance(answer, SourceError):
                counts[queue.name] = answer
            elif failed is None:
                failed = Reading(failure=Failure.of(answer, queue.name, kind), attempted=poller.attempted)
        if failed is None:
            return combine(counts, self._spec, ready_replicas)
        return failed._replace(queues=each_queue(counts, self._spec) if counts else ())


def _checked(source: Source) -> Callable[[int], Awaitable[QueueCounts]]:
    """Holds every source to the same rule: a number is finite and not negative."""

    async def read(ready_replicas: int) -> QueueCounts:
        counts = await source.read(ready_replicas)
        for field, name in QUANTITIES.items():
            if (value := getattr(counts, field)) is not None or field == "waiting":
                only_value(name, [value])
        return counts

    return read
