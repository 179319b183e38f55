"""Finds a table's time series, selects those that are the load, and matches them to the manifest's queues."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from controller.spec import InputError
from controller.traces.detect.kinds import KIND_CHOICES
from controller.traces.detect.layout import Layout
from controller.traces.messages import TraceNotes, listed, quoted
from controller.traces.options import TraceOptions
from controller.traces.parse import names
from controller.traces.series import WORKER_ROLES, TimeSeries, check_series_count

_ARRIVAL_ROLES = ("counts", "rates", "counter")
_LABEL = re.compile(r'(\w+)="([^"]*)"')


def series_of(layout: Layout, options: TraceOptions) -> list[TimeSeries]:
    """One series for each column of numbers, or for each of those and each name in the grouping column."""
    table, group = layout.table, layout.group
    # In Grafana's long form the one column is called Value, and the series' name says what it measures.
    names_metrics = group is not None and not names.is_queue(group.name) and len(layout.values) == 1
    declared: dict[int, Literal["load", "replicas"] | None] = dict.fromkeys(layout.values)
    if options.value_column:
        declared = {index: None for index in declared if names.role_of(table.names[index]) in WORKER_ROLES}
        declared[table.find(options.value_column, "--value-column")] = "load"
    if options.replicas_column and not names_metrics:
        declared[table.find(options.replicas_column, "--replicas-column")] = "replicas"
    labels, groups = group.groups() if group else ([""], np.zeros(len(layout.times), np.int64))
    check_series_count(len(labels) * len(declared))
    found = []
    for index, column in table.read(list(declared)).items():
        numbers = layout.numbers.read(column)
        for group_index, label in enumerate(labels):
            rows = np.flatnonzero(groups == group_index)
            label_is_metric = names_metrics and names.has_words(column.name, "^value$")
            series = TimeSeries(
                metric=label if label_is_metric else column.name,
                label="" if label_is_metric else label,
                times=layout.times[rows],
                values=numbers.values[rows],
                lines=column.lines[rows],
                unit=numbers.unit,
                declared=declared[index],
            )
            found.append(series)
    return apply_column_flags(found, None, options.replicas_column if names_metrics else None)


def apply_column_flags(found: list[TimeSeries], load: str | None, replicas: str | None) -> list[TimeSeries]:
    """Applies --value-column and --replicas-column where the series are not columns, and so go by their names."""
    if load:
        metric = find_series(sorted({series.metric for series in found}), load, "--value-column")
        found = [replace(series, declared="load") if series.metric == metric else series for series in found]
    if replicas:
        name = find_series([series.name for series in found], replicas, "--replicas-column")
        found = [replace(series, declared="replicas") if series.name == name else series for series in found]
    return found


def select_load(
    found: list[TimeSeries], queues: Sequence[str], options: TraceOptions, notes: TraceNotes
) -> tuple[list[TimeSeries], dict[str, int]]:
    """The series to replay, and the queue of each where the manifest has several."""
    by_name = {series.name: series for series in found}
    if len(by_name) < len(found):
        raise InputError("two series have the same name: pass --value-column with the position of one")
    assigned = assign_queues(list(by_name), queues, options.queue) if len(queues) > 1 else {}
    if options.series:
        picked = {series.name: series for wanted in options.series for series in _matching(found, wanted, options)}
        chosen = list(picked.values())
    else:
        chosen = _most_likely(found, assigned, options)
    ignored = [series.name for series in found if series.role is None and all(series is not c for c in chosen)]
    if ignored and not (options.series or options.value_column):
        notes.warn(f"Left out {listed(ignored)}. To replay other series, pass --series.")
    unmatched = [series.name for series in chosen if series.name not in assigned]
    if len(chosen) > 1 and len(queues) > 1 and unmatched and not options.sum_series:
        raise unassigned_error(unmatched, queues)
    if len(chosen) > 1 and len(queues) < 2 and not (options.series or options.sum_series):
        flag = "--value-column" if all(series.lines is not None and not series.label for series in chosen) else ""
        also = "" if options.kind or any(series.role for series in chosen) else f"; say what it is with {KIND_CHOICES}"
        raise InputError(
            f"holds several series ({listed(unmatched)}): pick one with --series NAME{flag and f' or {flag} N'}, "
            f"or add them up with --sum-series{also}"
        )
    return chosen, assigned if not unmatched else {}


def _matching(found: list[TimeSeries], wanted: str, options: TraceOptions) -> list[TimeSeries]:
    """A queue's name stands for the likeliest of its series."""
    if of_queue := [series for series in found if series.label.casefold() == wanted.casefold()]:
        return _most_likely(of_queue, {}, options)
    loads = [series for series in found if series.declared == "load"] or found
    name = find_series([series.name for series in loads], wanted, "--series")
    return [series for series in loads if series.name == name]


def _most_likely(found: list[TimeSeries], assigned: dict[str, int], options: TraceOptions) -> list[TimeSeries]:
    """Arrivals go before depth, and both before series with unrecognised names."""
    if declared := [series for series in found if series.declared == "load" and series.role != "replicas"]:
        return declared
    rest = [series for series in found if series.role not in WORKER_ROLES] or found
    if options.sum_series and not any(series.role == "depth" for series in rest):
        return rest
    if len(assigned) == len(rest) == len(set(assigned.values())):
        return rest
    for roles in ((options.kind,), _ARRIVAL_ROLES, ("depth",)) if options.kind else (_ARRIVAL_ROLES, ("depth",)):
        if named := [series for series in rest if series.role in roles]:
            return named
    return rest


def find_series(available: Sequence[str], wanted: str, flag: str) -> str:
    """The series with this name in any letter case, or the only one whose name holds this text."""
    folded = wanted.casefold()
    for fits in (lambda name: name == wanted, lambda name: name.casefold() == folded, lambda n: folded in n.casefold()):
        if len(found := [name for name in available if fits(name)]) == 1:
            return found[0]
    problem = "fits several series" if found else "fits no series"
    raise InputError(f"{flag} {quoted(wanted)} {problem}: give one of {listed(found or available, 20)}")


def assign_queues(available: Sequence[str], queues: Sequence[str], declared: Sequence[str]) -> dict[str, int]:
    """The queue of each series that --queue assigns, or that is named after a queue."""
    assigned = {name: index for name in available if (index := _queue_named_in(name, queues)) is not None}
    for pair in declared:
        queue, equals, wanted = pair.partition("=")
        if not equals or queue not in queues:
            raise InputError(f"--queue takes QUEUE=SERIES, where QUEUE is in the manifest: {listed(queues) or 'none'}")
        assigned[find_series(available, wanted, "--queue")] = queues.index(queue)
    return assigned


def _queue_named_in(name: str, queues: Sequence[str]) -> int | None:
    labels = _LABEL.findall(name)
    if labels:
        # `namespace="default"` does not name the queue `default`.
        words = [value for key, value in labels if re.search("queue|topic|stream|key|list", key, re.IGNORECASE)]
    else:
        words = [name, *re.split(r"[\s:/()]+", name)]
    folded = {word.casefold() for word in words}
    found = [index for index, queue in enumerate(queues) if queue.casefold() in folded]
    return found[0] if len(found) == 1 else None


def unassigned_error(series: Sequence[str], queues: Sequence[str]) -> InputError:
    return InputError(
        f"the manifest's queues are {listed(queues)}, but the trace has {listed(series)}: "
        "pass --queue QUEUE=SERIES for each, or keep only some with --series"
    )
