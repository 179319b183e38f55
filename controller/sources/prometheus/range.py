"""Reads what a scaler's Prometheus queries gave in the past, in pages, by the same rules as a live reading."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from typing import NamedTuple, TypeVar

from controller.engine.observation import COUNT_KEYS
from controller.sources.combine import combine
from controller.sources.failure import Cause, Failure, SourceError
from controller.sources.net.connections import Connections
from controller.sources.prometheus.promql import age_query
from controller.sources.prometheus.query import PrometheusClient, gauge_queries
from controller.sources.reading import QueueCounts, Reading, check_counts, only_value
from controller.sources.secrets import ReadSecret, Secrets
from controller.sources.series import counts_from
from controller.spec import QueueScalerSpec

#: Prometheus refuses more than 11,000 points in one series.
PAGE_POINTS = 5_000
#: Seconds. Just over Prometheus's own default limit of 2 minutes, so that its answer comes first.
_PAGE_TIMEOUT = 130.0
#: Seconds before each retry, so that a brief outage does not end a long recording.
_RETRY_DELAYS = (1.0, 4.0)

#: For each step of a page, the values of the series that exist then.
_Values = defaultdict[int, list[float]]
ResultT = TypeVar("ResultT")


class TimeGrid(NamedTuple):
    """`points` times, `step` seconds apart."""

    start: float
    step: float
    points: int

    def time(self, index: int) -> float:
        return round(self.start + index * self.step, 3)

    def pages(self) -> Iterator["TimeGrid"]:
        for first in range(0, self.points, PAGE_POINTS):
            yield TimeGrid(start=self.time(first), step=self.step, points=min(PAGE_POINTS, self.points - first))


class PastReading(NamedTuple):
    """`fleet` is the replicas and the ready replicas, or why they are unknown."""

    time: float
    fleet: tuple[int, int] | SourceError
    reading: Reading


async def read_range(
    spec: QueueScalerSpec, clients: dict[str, "RangeClient"], grid: TimeGrid, queries: tuple[str, str]
) -> AsyncIterator[PastReading]:
    """`queries` give the replicas and the ready replicas, on the first queue's server. Raises SourceError."""
    first = next(iter(clients.values()))
    for page in grid.pages():
        replicas = await first.values("the replicas", queries[0], page)
        ready = await first.values("the ready replicas", queries[1], page)
        for client in clients.values():
            await client.load(page)
        for index in range(page.points):
            try:
                fleet = (
                    round(only_value("the query for replicas", replicas[index])),
                    round(only_value("the query for ready replicas", ready[index])),
                )
            except SourceError as error:
                yield PastReading(time=page.time(index), fleet=error, reading=Reading())
            else:
                yield PastReading(time=page.time(index), fleet=fleet, reading=_reading(spec, clients, index, fleet[1]))


def range_clients(
    spec: QueueScalerSpec, connections: Connections, read_secret: ReadSecret, namespace: str
) -> dict[str, "RangeClient"]:
    """By the name of the queue."""
    secrets = Secrets(read_secret)
    return {q.name: RangeClient(q.prometheus, connections, secrets, namespace) for q in spec.queues if q.prometheus}


class RangeClient(PrometheusClient):
    async def load(self, page: TimeGrid) -> None:
        """Fetches the page that `counts` then reads from."""
        self._quantities = {
            field: await self.values(COUNT_KEYS[field], query, page) for field, query in self.queries.items()
        }
        self._ages: _Values = defaultdict(list)
        if query := age_query(gauge_queries(self.settings)):
            try:
                self._ages = await self.values("the samples' age", query, page)
            except SourceError as error:
                if error.cause != Cause.MISCONFIGURED:
                    raise

    def counts(self, index: int, ready: int) -> QueueCounts:
        if any(age > self.settings.max_age for age in self._ages[index]):
            raise SourceError(Cause.STALE, "the newest sample is older than maxAge")
        counts = counts_from(
            {field: values[index] for field, values in self._quantities.items()},
            ready,
            empty_is_zero=self.settings.empty_is_zero,
        )
        check_counts(counts)
        return counts

    async def values(self, name: str, query: str, page: TimeGrid) -> _Values:
        times = {"start": f"{page.start:.3f}", "end": f"{page.time(page.points - 1):.3f}", "step": f"{page.step:.3f}"}

        async def fetch() -> _Values:
            data = await self._request(await self._server(), name, "query_range", {"query": query, **times})
            values: _Values = defaultdict(list)
            for series in data["result"]:
                for time, value in series["values"]:
                    values[round((time - page.start) / page.step)].append(float(value))
            return values

        return await _with_retries(name, fetch)

    async def series_at(self, name: str, query: str, time: float) -> list[tuple[dict[str, str], float]]:
        """The labels and the value of each series that the query gave then."""

        async def fetch() -> list[tuple[dict[str, str], float]]:
            return await self._series(await self._server(), name, query, time=f"{time:.3f}")

        return await _with_retries(name, fetch)


async def _with_retries(name: str, fetch: Callable[[], Awaitable[ResultT]]) -> ResultT:
    for delay in (*_RETRY_DELAYS, None):
        try:
            async with asyncio.timeout(_PAGE_TIMEOUT):
                return await fetch()
        except TimeoutError:
            raise SourceError(Cause.TIMEOUT, f"the query for {name} took over {_PAGE_TIMEOUT:g} s") from None
        except (AttributeError, KeyError, TypeError, ValueError):
            raise SourceError(Cause.BAD_REPLY, f"the reply for {name} is not a range of numbers") from None
        except SourceError as error:
            if error.cause == Cause.REPLY_TOO_LARGE:
                raise SourceError(error.cause, f"the query for {name} gives too many series: sum them") from None
            if delay is None or error.cause not in (Cause.SERVER_ERROR, Cause.UNREACHABLE):
                raise
            await asyncio.sleep(delay)
    raise AssertionError("the last attempt returns or raises")


def _reading(spec: QueueScalerSpec, clients: dict[str, RangeClient], index: int, ready: int) -> Reading:
    counts = {}
    for name, client in clients.items():
        try:
            counts[name] = client.counts(index, ready)
        except SourceError as error:
            return Reading(failure=Failure.of(error, name, "prometheus"))
    return combine(counts, spec, ready)
