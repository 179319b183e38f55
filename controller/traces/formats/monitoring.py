"""Reads the JSON replies of Prometheus and CloudWatch, whole or in pages."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from controller.spec import InputError
from controller.traces.messages import TraceNotes, listed, quoted
from controller.traces.options import MAX_NUMBER, TraceOptions
from controller.traces.parse.cells import is_missing
from controller.traces.parse.numbers import NumberReader
from controller.traces.parse.times import read_times
from controller.traces.series import TimeSeries, check_series_count
from controller.traces.table import Column, Floats, Table

#: The times and values of each metric and label.
_Points = dict[tuple[str, str], list[tuple[Any, Any]]]

_STATISTICS = ("Sum", "Average", "Maximum", "Minimum")


def is_reply(document: Any) -> bool:
    return isinstance(document, dict) and (
        bool({"MetricDataResults", "Datapoints", "resultType", "errorType"} & document.keys())
        or {"metric", "values"} <= document.keys()
        or (isinstance(document.get("data"), dict) and "resultType" in document["data"])
    )


def read_replies(pages: list[Any], options: TraceOptions, notes: TraceNotes) -> list[TimeSeries]:
    is_cloudwatch = bool({"MetricDataResults", "Datapoints"} & pages[0].keys())
    tool = "CloudWatch" if is_cloudwatch else "Prometheus"
    notes.found("format", f"{tool} JSON")
    try:
        points = _cloudwatch(pages, notes) if is_cloudwatch else _prometheus(pages, notes)
        points = {key: pairs for key, pairs in points.items() if pairs}
        check_series_count(len(points))
        found = [_series(*key, pairs, options, notes) for key, pairs in points.items()]
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(f"not a whole {tool} reply ({quoted(str(error))}): export it again, unedited") from None
    if not found:
        raise InputError(f"the {tool} reply holds no readings: check the query and its period")
    return found if is_cloudwatch else [replace(series, may_be_gauge=True) for series in found]


def _series(
    metric: str, label: str, pairs: list[tuple[Any, Any]], options: TraceOptions, notes: TraceNotes
) -> TimeSeries:
    numbers = NumberReader(Table(names=[], rows=lambda: iter([(0, [])])), replace(options, decimal="point"), notes)
    times, description = read_times(Column.of("time", [str(time) for time, _ in pairs]), numbers, options)
    notes.found("time", description)
    values: Floats = np.array([np.nan if is_missing(str(value)) else float(value) for _, value in pairs])
    values[np.abs(values) > MAX_NUMBER] = np.nan
    return TimeSeries(metric=metric, label=label, times=times, values=values)


def _prometheus(pages: list[Any], notes: TraceNotes) -> _Points:
    points: _Points = defaultdict(list)
    for page in pages:
        if page.get("status") == "error":
            raise InputError(f"Prometheus answered with an error ({quoted(str(page.get('error')))}): fix the query")
        for warning in page.get("warnings") or []:
            notes.warn(f"Prometheus warned: {quoted(str(warning))}.")
        data = {"resultType": "matrix", "result": [page]} if "metric" in page else page.get("data", page)
        if data["resultType"] != "matrix":
            raise InputError("this is the reply to an instant query: use /api/v1/query_range")
        for result in data["result"]:
            labels = dict(result["metric"])
            name = str(labels.pop("__name__", ""))
            label = ", ".join(f'{key}="{value}"' for key, value in sorted(labels.items()))
            points[name, label and f"{{{label}}}"] += [(time, value) for time, value in result["values"]]
    return points


def _cloudwatch(pages: list[Any], notes: TraceNotes) -> _Points:
    points: _Points = defaultdict(list)
    statuses, codes = {}, set()
    results = [result for page in pages for result in page.get("MetricDataResults") or []]
    for result in results:
        label = str(result.get("Label") or result["Id"])
        shared = any(other.get("Label") == label and other.get("Id") != result.get("Id") for other in results)
        key = (label, str(result["Id"]) if shared else "")
        points[key] += zip(result["Timestamps"], result["Values"], strict=True)
        statuses[label] = result.get("StatusCode") or "Complete"
    for page in pages:
        codes |= {str(message["Code"]) for message in page.get("Messages") or [] if message.get("Code")}
        for point in page.get("Datapoints") or []:
            label = str(page.get("Label", ""))
            statistic = _statistic(label, point)
            points[label, ""].append((point["Timestamp"], point[statistic]))
    if pages[-1].get("NextToken") or set(statuses.values()) - {"Complete"}:
        notes.warn("CloudWatch marks the reply as incomplete: later pages or some readings are missing.")
    if codes:
        notes.warn(f"CloudWatch warned: {listed(sorted(codes))}.")
    return points


def _statistic(label: str, point: dict[str, Any]) -> str:
    """Jobs sent add up over a period, and a queue's length does not."""
    is_gauge = label.startswith("Approximate")
    usable = [name for name in _STATISTICS[is_gauge:] if name in point]
    if not usable or (label.startswith("NumberOfMessages") and usable[0] != "Sum"):
        raise InputError(f"{quoted(label)} needs the statistic {'Average' if is_gauge else 'Sum'}: export it again")
    return usable[0]
