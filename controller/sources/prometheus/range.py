"""Reads what a scaler's Prometheus queries gave in the past, in pages, by the same rules as a live reading."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Iterator
from typing import NamedTuple

from controller.sources.combine import combine
from controller.sources.failure import Cause, Failure, SourceError
from controller.sources.net.client import SourceContext
from controller.sources.prometheus.promql import age_query
from controller.sources.prometheus.query import ask
from controller.sources.prometheus.series import QUANTITIES, counts_from, only_value
from controller.sources.reading import QueueCounts, Reading
from controller.spec import QueueScalerSpec
from controller.spec.sources.prometheus import PrometheusServer, PrometheusSource

#: Prometheus refuses more than 11,000 points in one series.
PAGE_POINTS = 5_000
_PAGE_TIMEOUT = 130.0
_RETRY_DELAYS = (1.0, 4.0)

#: For each step of a page, the values of the series that exist then.
_Values = defaultdict[int, list[float]]


class TimeGrid(NamedTuple):
    """`points` times, `step` seconds apart."""

    start: float
    step: float
    points: int

    def time(self, index: int) -> float:
        return round(self.start + index * self.step, 3)

    def pages(self) -> Iterator["TimeGrid"]:
        for first in range(0, self.points, PAGE_POINTS):
            yield TimeGrid(self.time(first), self.step, min(PAGE_POINTS, self.points - first))


class PastReading(NamedTuple):
    """`fleet` is the replicas and the ready replicas, or why they are unknown."""

    time: float
    fleet: tuple[int, int] | SourceError
    reading: Reading


async def read_range(
    spec: QueueScalerSpec, context: SourceContext, span: TimeGrid, replicas_query: str, ready_query: str
) -> AsyncIterator[PastReading]:
    """Every queue must be in Prometheus, and the first one's server is asked about the fleet. Raises SourceError."""
    sources = {queue.name: queue.prometheus for queue in spec.queues if queue.prometheus}
    first = next(iter(sources.values()))
    for page in span.pages():
        replicas = await _values(context, first, "the replicas", replicas_query, page)
        ready = await _values(context, first, "the ready replicas", ready_query, page)
        queues = {name: await _QueuePage.fetch(context, source, page) for name, source in sources.items()}
        for index in range(page.points):
            try:
                fleet = (
                    round(only_value("the query for replicas", replicas[index])),
                    round(only_value("the query for ready replicas", ready[index])),
                )
            except SourceError as error:
                yield PastReading(page.time(index), error, Reading())
            else:
                yield PastReading(page.time(index), fleet, _reading(spec, queues, index, fleet[1]))


class _QueuePage(NamedTuple):
    source: PrometheusSource
    quantities: dict[str, _Values]
    ages: _Values

    @classmethod
    async def fetch(cls, context: SourceContext, source: PrometheusSource, page: TimeGrid) -> "_QueuePage":
        quantities = {
            field: await _values(context, source, name, query, page)
            for field, name in QUANTITIES.items()
            if (query := getattr(source, field))
        }
        ages: _Values = defaultdict(list)
        if query := age_query(filter(None, (source.waiting, source.in_flight))):
            try:
                ages = await _values(context, source, "the samples' age", query, page)
            except SourceError as error:
                if error.cause != Cause.MISCONFIGURED:
                    raise
        return cls(source, quantities, ages)

    def counts(self, index: int, ready: int) -> QueueCounts:
        if any(age > self.source.max_age for age in self.ages[index]):
            raise SourceError(Cause.STALE, "the newest sample is older than maxAge")
        return counts_from({field: values[index] for field, values in self.quantities.items()}, self.source, ready)


def _reading(spec: QueueScalerSpec, queues: dict[str, _QueuePage], index: int, ready: int) -> Reading:
    counts = {}
    for name, queue in queues.items():
        try:
            counts[name] = queue.counts(index, ready)
        except SourceError as error:
            return Reading(failure=Failure.of(error, name, "prometheus"))
    return combine(counts, spec, ready)


async def _values(context: SourceContext, server: PrometheusServer, name: str, query: str, page: TimeGrid) -> _Values:
    times = {"start": f"{page.start:.3f}", "end": f"{page.time(page.points - 1):.3f}", "step": f"{page.step:.3f}"}
    for delay in (*_RETRY_DELAYS, None):
        try:
            async with asyncio.timeout(_PAGE_TIMEOUT):
                data = await ask(context, server, name, "query_range", {"query": query, **times})
            values: _Values = defaultdict(list)
            for series in data["result"]:
                for time, value in series["values"]:
                    values[round((time - page.start) / page.step)].append(float(value))
            return values
        except TimeoutError:
            raise SourceError(Cause.TIMEOUT, f"the query for {name} took over {_PAGE_TIMEOUT:g} s") from None
        except (KeyError, TypeError, ValueError):
            raise SourceError(Cause.BAD_REPLY, f"the reply for {name} is not a range of numbers") from None
        except SourceError as error:
            if error.cause == Cause.REPLY_TOO_LARGE:
                raise SourceError(error.cause, f"the query for {name} gives too many series: sum them") from None
            if delay is None or error.cause not in (Cause.SERVER_ERROR, Cause.UNREACHABLE):
                raise
            await asyncio.sleep(delay)
    raise AssertionError("the last attempt returns or raises")
