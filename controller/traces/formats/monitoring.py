"""Reads the JSON replies of monitoring tools, whole or in pages."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from controller.traces.messages import TraceError, TraceNotes, quoted
from controller.traces.options import MAX_NUMBER, TraceOptions
from controller.traces.parse.cells import is_missing
from controller.traces.parse.numbers import NumberReader
from controller.traces.parse.times import read_times
from controller.traces.series import TimeSeries, check_series_count
from controller.traces.table import Column, Table

#: What is measured, its label, and pairs of a time and a value. Further pages may go on with the same series.
_Parts = Iterator[tuple[str, str, Iterable[Any]]]
#: A reply has all the keys of one of these groups, at its top, under `data` or under `data.attributes`.
_KEYS = {
    "Prometheus": ("resultType", "errorType", "metric values"),
    "CloudWatch": ("MetricDataResults", "Datapoints"),
    "Datadog": ("res_type", "pointlist", "from_date series", "times series values"),
}
_STATISTICS = ("Sum", "Average", "Maximum", "Minimum")


def tool_of(document: Any) -> str | None:
    keys = []
    for inner in ("data", "attributes", None):
        if isinstance(document, dict):
            keys.append(document.keys())
            document = document.get(inner)
    return next((tool for tool, groups in _KEYS.items() for g in groups for k in keys if k >= set(g.split())), None)


def read_replies(tool: str, pages: list[Any], options: TraceOptions, notes: TraceNotes) -> list[TimeSeries]:
    notes.found("format", f"{tool} JSON")
    reader = {"Prometheus": _prometheus, "CloudWatch": _cloudwatch, "Datadog": _datadog}[tool]
    numbers = NumberReader(Table(names=[], rows=lambda: iter([])), replace(options, decimal="point"), notes)
    points: dict[tuple[str, str], list[tuple[str, float]]] = defaultdict(list)
    try:
        if error := next((page.get("error") for page in pages if page.get("status") == "error"), None):
            raise TraceError(f"{tool} answered with an error ({quoted(str(error))}): fix the query")
        for metric, label, pairs in reader(pages, notes):
            points[metric, label] += [(str(t), np.nan if is_missing(str(v)) else float(v)) for t, v in pairs]
            check_series_count(len(points))
    except TraceError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise TraceError(f"not a whole {tool} reply ({quoted(str(error))}): export it again, unedited") from None
    found = []
    for (metric, label), known in filter(lambda item: item[1], points.items()):
        column, values = Column.of("time", [time for time, _ in known]), np.array([value for _, value in known])
        times, description = read_times(column, numbers)
        notes.found("time", description)
        column.leave_out(is_odd := np.isnan(times), "is no time", notes, {})
        values[np.abs(values) > MAX_NUMBER] = np.nan
        found.append(TimeSeries(metric, label, times[~is_odd], values[~is_odd], may_be_gauge=tool != "CloudWatch"))
    return found


def _prometheus(pages: list[Any], notes: TraceNotes) -> _Parts:
    for page in pages:
        for warning in page.get("warnings") or []:
            notes.warn(f"Prometheus warned: {quoted(str(warning))}.")
        data = {"resultType": "matrix", "result": [page]} if "metric" in page else page.get("data", page)
        if data["resultType"] != "matrix":
            raise TraceError("this is the reply to an instant query: use /api/v1/query_range")
        for result in data["result"]:
            labels = dict(result["metric"])
            name = str(labels.pop("__name__", ""))
            label = ", ".join(f'{key}="{value}"' for key, value in sorted(labels.items()))
            yield name, label and f"{{{label}}}", result["values"]


def _datadog(pages: list[Any], _: TraceNotes) -> _Parts:
    """Version 1 repeats the query for each series, and so says whether it counts. Version 2 gives only tags."""
    for page in pages:
        if table := page.get("data", {}).get("attributes"):
            for series, values in zip(table["series"], table["values"], strict=True):
                label = " ".join(series.get("group_tags") or []) or f"query {series.get('query_index', 0)}"
                yield "", label, zip(table["times"], values, strict=True)
        for series in page.get("series", [page] * ("pointlist" in page)):
            query = series.get("expression") or (page.get("query") if len(page.get("series", ())) == 1 else None)
            scope = "" if query else str(series.get("scope", "")).strip("*")
            yield str(query or series["metric"]), scope, series["pointlist"]


def _cloudwatch(pages: list[Any], notes: TraceNotes) -> _Parts:
    results = [result for page in pages for result in page.get("MetricDataResults") or []]
    statuses = {result["Id"]: result.get("StatusCode") or "Complete" for result in results}
    if pages[-1].get("NextToken") or set(statuses.values()) - {"Complete"}:
        notes.warn("CloudWatch marks the reply as incomplete: later pages or some readings are missing.")
    check_series_count(len(labels := {result["Id"]: str(result.get("Label") or result["Id"]) for result in results}))
    for result in results:
        is_shared = list(labels.values()).count(label := labels[result["Id"]]) > 1
        yield label, str(result["Id"]) * is_shared, zip(result["Timestamps"], result["Values"], strict=True)
    for page in pages:
        for code in filter(None, (message.get("Code") for message in page.get("Messages") or [])):
            notes.warn(f"CloudWatch warned: {quoted(str(code))}.")
        for point in page.get("Datapoints") or []:
            # Jobs sent add up over a period, and a queue's length does not.
            is_gauge = (label := str(page.get("Label", ""))).startswith("Approximate")
            usable = [name for name in _STATISTICS[is_gauge:] if name in point]
            if not usable or (label.startswith("NumberOfMessages") and usable[0] != "Sum"):
                raise TraceError(f"{quoted(label)} needs the statistic {_STATISTICS[is_gauge]}: export it again")
            yield label, "", [(point["Timestamp"], point[usable[0]])]
