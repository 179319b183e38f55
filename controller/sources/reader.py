"""Reads all of one scaler's queues, with a timeout and back-off, and never raises."""

import asyncio
import time
from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any, Generic, TypeVar

from controller.sources.combine import combine, each_queue
from controller.sources.external_metric import ReadExternalMetric
from controller.sources.failure import Cause, Failure, SourceError, SourceWarning
from controller.sources.net.client import SourceClient
from controller.sources.net.connections import Connections
from controller.sources.net.timeout import ServerTimeout
from controller.sources.prometheus.query import BusyPodsClient
from controller.sources.reading import PodActivity, QueueCounts, Reading, check_counts
from controller.sources.secrets import ReadSecret, Secrets
from controller.spec import InputError, QueueScalerSpec

#: The class that reads each source of a queue. It is imported on first use, since brokers' libraries load slowly.
CLIENT_CLASSES = {
    "redis": "controller.sources.redis.client:RedisClient",
    "prometheus": "controller.sources.prometheus.query:PrometheusClient",
    "metrics": "controller.sources.prometheus.metrics_page:MetricsPageClient",
    "rabbitmq": "controller.sources.rabbitmq:RabbitMqClient",
    "sqs": "controller.sources.sqs:SqsClient",
    "kafka": "controller.sources.kafka.client:KafkaClient",
    "nats": "controller.sources.nats.client:NatsClient",
    "postgresql": "controller.sources.postgresql.client:PostgresqlClient",
    "externalMetric": "controller.sources.external_metric:ExternalMetricClient",
}
#: Seconds until Secrets are read again, so that a rotated one is picked up while the old value still works.
_SECRET_LIFETIME = 300.0
#: A server that has recovered is noticed within this many seconds, and within this many skipped polls.
_MAX_BACK_OFF, _MAX_SKIPPED_POLLS = 30.0, 7
#: The server is healthy and its numbers are not. Asking again does it no harm, and the credentials are not at fault.
_BAD_NUMBERS = {
    Cause.EMPTY,
    Cause.NOT_A_NUMBER,
    Cause.INFINITE,
    Cause.NEGATIVE,
    Cause.SEVERAL_SERIES,
    Cause.STALE,
    Cause.LAG_UNKNOWN,
    Cause.CONTRADICTORY,
}
_IN_OPERATOR_NAMESPACE = (
    "a short host name was found only in the operator's namespace, where workers do not look: "
    "create that Service in the scaler's namespace, or write NAME.NAMESPACE.svc"
)
AnswerT = TypeVar("AnswerT")


class _SourcePoller(Generic[AnswerT]):
    """Reads one source. After each further failure it skips 0, 1, 3 and then 7 polls, for at most 30 s."""

    def __init__(self, client: SourceClient[Any], poll_interval: float) -> None:
        self.client = client
        self._max_skips = min(max(int(_MAX_BACK_OFF / poll_interval) - 1, 0), _MAX_SKIPPED_POLLS)
        self._skips = self._next_skips = 0
        self._error: SourceError | None = None
        self.attempted = True

    async def poll(self, ready_replicas: int) -> AnswerT | SourceError:
        self.attempted = self._skips == 0
        if self._error is not None and not self.attempted:
            self._skips -= 1
            return self._error
        try:
            async with ServerTimeout(self.client.settings.timeout):
                answer: AnswerT = await self.client.read(ready_replicas)
            if isinstance(answer, QueueCounts):
                check_counts(answer)
        except SourceError as error:
            self._error = SourceError(error.cause, str(error))  # Without its traceback, which holds the reply.
        except TimeoutError:
            self._error = SourceError(Cause.TIMEOUT, f"no answer within {self.client.settings.timeout:g} s")
        except Exception as error:  # A reply of the wrong shape. The error's text could quote it.
            self._error = SourceError(Cause.BAD_REPLY, f"the reply was not understood ({type(error).__name__})")
        else:
            self._next_skips = 0
            return answer
        if self.client.uses_operator_namespace:
            self._error = SourceError(self._error.cause, f"{self._error}; {_IN_OPERATOR_NAMESPACE}")
        if self._error.cause not in _BAD_NUMBERS:
            self.client.secrets.expire()
            self._skips, self._next_skips = self._next_skips, min(2 * self._next_skips + 1, self._max_skips)
        return self._error


def _client_class(kind: str) -> type[SourceClient[Any]]:
    """A broker's library is in the extra that has the source's name."""
    try:
        found: type[SourceClient[Any]] = resolve_name(CLIENT_CLASSES[kind])
    except ModuleNotFoundError as error:
        raise InputError(f"{kind} needs the package {error.name}: pip install 'queuescaler[{kind}]'") from None
    return found


def _with_namespace_warning(reading: Reading, source: str) -> Reading:
    """It comes first, since status shows one warning, and the others may be about the wrong server."""
    warning = SourceWarning("HostInOperatorNamespace", f"{source}: {_IN_OPERATOR_NAMESPACE}")
    return reading._replace(warnings=(warning, *reading.warnings))


class Reader:
    """One for each scaler and spec. Raises InputError unless each queue has a source whose client is installed."""

    def __init__(
        self,
        spec: QueueScalerSpec,
        connections: Connections,
        read_secret: ReadSecret,
        namespace: str = "default",
        read_external_metric: ReadExternalMetric | None = None,
    ) -> None:
        if not spec.queues:
            raise InputError("spec.queues: is empty: add a queue with a source, such as redis or prometheus")
        self._spec = spec
        self._secrets = Secrets(read_secret)
        self._secrets_expire = time.monotonic() + _SECRET_LIFETIME
        access = (connections, self._secrets, namespace)
        #: By the queue's name and the kind of its source.
        self._queues: dict[tuple[str, str], _SourcePoller[QueueCounts]] = {}
        for index, queue in enumerate(spec.queues):
            if queue.source is None:
                raise InputError(f"spec.queues[{index}]: has no source: add one, such as redis or prometheus")
            kind, settings = queue.source
            # The one source that is reached through the API server, and not through `connections`.
            more: dict[str, Any] = {"read_metric": read_external_metric} if kind == "externalMetric" else {}
            client = _client_class(kind)(settings, *access, acknowledge=spec.workload.acknowledge, **more)
            self._queues[queue.name, kind] = _SourcePoller(client, spec.poll_interval)
        self._busy_pods: _SourcePoller[PodActivity] | None = None
        if spec.busy_pods is not None:
            self._busy_pods = _SourcePoller(BusyPodsClient(spec.busy_pods, *access), spec.poll_interval)

    @property
    def reports_busy_pods(self) -> bool:
        """Whether readings can mark pods as busy or idle."""
        return self._busy_pods is not None or all(poller.client.shows_busy_pods for poller in self._queues.values())

    tells_busy_pods = reports_busy_pods  # The name that the first release gave it.

    def advice(self, queue: str) -> Mapping[str, str]:
        """What would show `in_flight`, `counters` or `busy_pods` for the queue of this name, as far as is known."""
        return next(poller.client.advice() for (name, _), poller in self._queues.items() if name == queue)

    async def read(self, ready_replicas: int = 0) -> Reading:
        """One call at a time. It takes no longer than the longest of the sources' timeouts."""
        if time.monotonic() > self._secrets_expire:
            self._secrets.expire()
            self._secrets_expire = time.monotonic() + _SECRET_LIFETIME
        queues = self._read_queues(ready_replicas)
        if self._busy_pods is None:
            return await queues
        reading, activity = await asyncio.gather(queues, self._busy_pods.poll(ready_replicas))
        if isinstance(activity, SourceError):
            warning = SourceWarning("BusyPodsUnknown", f"busyPods: {activity}")
            return reading._replace(witnesses=(), warnings=(*reading.warnings, warning))
        if self._busy_pods.client.uses_operator_namespace:
            reading = _with_namespace_warning(reading, "busyPods")
        return reading._replace(witnesses=(*reading.busy_pod_evidence, activity))

    async def close(self) -> None:
        for poller in (*self._queues.values(), self._busy_pods):
            if poller is not None:
                await poller.client.close()

    async def _read_queues(self, ready_replicas: int) -> Reading:
        polls = [poller.poll(ready_replicas) for poller in self._queues.values()]
        answers = [await polls[0]] if len(polls) == 1 else await asyncio.gather(*polls)
        counts, failed, misplaced = {}, None, None
        for ((name, kind), poller), answer in zip(self._queues.items(), answers, strict=True):
            if not isinstance(answer, SourceError):
                counts[name] = answer
                if poller.client.uses_operator_namespace:
                    misplaced = misplaced or f"queue {name}"
            elif failed is None:
                failed = Reading(failure=Failure.of(answer, name, kind), attempted=poller.attempted)
        if failed is None:
            reading = combine(counts, self._spec, ready_replicas)
            return _with_namespace_warning(reading, misplaced) if misplaced else reading
        return failed._replace(queues=each_queue(counts, self._spec) if counts else ())
