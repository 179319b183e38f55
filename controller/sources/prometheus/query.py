"""Reads a queue, or which pods are busy, through Prometheus's query API."""

import time
from collections.abc import Iterable, Mapping
from typing import Any

from controller.sources.failure import Cause, SourceError, SourceWarning
from controller.sources.net import http
from controller.sources.net.client import SourceContext
from controller.sources.prometheus.promql import age_query
from controller.sources.prometheus.series import QUANTITIES, counts_from
from controller.sources.reading import PodActivity, QueueCounts
from controller.spec.sources.prometheus import BusyPods, PrometheusServer, PrometheusSource


async def ask(context: SourceContext, server: PrometheusServer, name: str, path: str, query: Mapping[str, str]) -> Any:
    """The `data` of the API's reply. `name` is what to call the query in a message."""
    advice = dict.fromkeys((400, 422), f"it refused the query for {name}: try that query in Prometheus")
    # Thanos and VictoriaMetrics can answer from some of their stores, which would undercount.
    query = {**query, "partial_response": "false"}
    reply = (await http.get(context, server, server.url, f"/api/v1/{path}", query)).json(advice)
    if reply["status"] != "success" or reply.get("isPartial"):
        raise SourceError(Cause.SERVER_ERROR, f"the server could not answer the query for {name} in full")
    return reply["data"]


async def _series(
    context: SourceContext, server: PrometheusServer, name: str, query: str
) -> list[tuple[dict[str, str], float]]:
    data = await ask(context, server, name, "query", {"query": query})
    if data["resultType"] == "scalar":
        return [({}, float(data["result"][1]))]
    if data["resultType"] != "vector" or any("value" not in series for series in data["result"]):
        raise SourceError(Cause.MISCONFIGURED, f"{name} must give a number, not a range, string or histogram")
    return [(series["metric"], float(series["value"][1])) for series in data["result"]]


class _Freshness:
    """Checks the age of the samples behind some queries, no more often than they could have become stale."""

    def __init__(self, context: SourceContext, server: PrometheusServer, queries: Iterable[str | None]) -> None:
        self._context, self._server = context, server
        self._query = age_query(filter(None, queries))
        self._next_check = 0.0
        self._warnings: tuple[SourceWarning, ...] = ()

    async def check(self) -> tuple[SourceWarning, ...]:
        now, limit = time.monotonic(), self._server.max_age
        if self._query is None or now < self._next_check:
            return self._warnings
        try:
            ages = [age for _, age in await _series(self._context, self._server, "the samples' age", self._query)]
            self._warnings = ()
        except SourceError as error:
            if error.cause != Cause.MISCONFIGURED:
                raise
            ages, self._warnings = [], (SourceWarning("AgeUnknown", "the server cannot tell how old the samples are"),)
        if any(age > limit for age in ages):
            raise SourceError(Cause.STALE, f"the newest sample is older than maxAge ({limit:g} s): check the scrape")
        self._next_check = now + min(limit - max(ages, default=0.0), limit / 4)
        return self._warnings


class Source:
    def __init__(self, settings: PrometheusSource, context: SourceContext) -> None:
        self._settings, self._context = settings, context
        self._freshness = _Freshness(context, settings, (settings.waiting, settings.in_flight))

    async def read(self, ready_replicas: int) -> QueueCounts:
        found = {
            field: [value for _, value in await _series(self._context, self._settings, name, query)]
            for field, name in QUANTITIES.items()
            if (query := getattr(self._settings, field))
        }
        counts = counts_from(found, self._settings, ready_replicas)
        return counts._replace(warnings=counts.warnings + await self._freshness.check())


class BusyPodsQuery:
    def __init__(self, settings: BusyPods, context: SourceContext) -> None:
        self._settings, self._context = settings, context
        self._freshness = _Freshness(context, settings, (settings.query,))

    async def read(self, ready_replicas: int) -> PodActivity:
        values: dict[str, list[float]] = {}
        for labels, value in await _series(self._context, self._settings, "busyPods", self._settings.query):
            if self._settings.pod_label not in labels:
                raise SourceError(
                    Cause.MISCONFIGURED, f"a series has no label {self._settings.pod_label}: set podLabel"
                )
            values.setdefault(labels[self._settings.pod_label], []).append(value)
        await self._freshness.check()
        # NaN and negative values prove neither state, and so leave the pod out.
        idle = {pod: False for pod, found in values.items() if all(value == 0 for value in found)}
        known = idle | {pod: True for pod, found in values.items() if any(value > 0 for value in found)}
        if ready_replicas and not known:
            raise SourceError(Cause.EMPTY, "the query found no series with a usable value: check it and the scrape")
        return PodActivity(known)
