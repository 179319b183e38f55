"""Finds a table's time series, selects those that are the load, and matches them to the manifest's queues."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from controller.traces.detect.layout import Layout
from controller.traces.messages import TraceError, TraceNotes, listed, quoted, typed
from controller.traces.options import TraceOptions
from controller.traces.parse import names
from controller.traces.series import WORKER_ROLES, TimeSeries, check_series_count

_ARRIVAL_ROLES = ("counts", "rates", "counter")
_LABEL = re.compile(r'(\w+)="([^"]*)"')


def series_of(layout: Layout) -> tuple[list[TimeSeries], TraceOptions]:
    """A series for each column of numbers and each name in the grouping column, and the flags with columns by name."""
    table, group, options, indices = layout.table, layout.group, layout.numbers.options, layout.values
    # In Grafana's long form the one column is called Value, and the series' name says what it measures.
    is_long = [table.names[index].lower() for index in indices if layout.types[index] == "number"] == ["value"]
    is_long &= group is not None and names.meaning_of(group.name) != "queue"
    if options.value_column:
        index = table.find(options.value_column, "--value-column")
        indices = [index, *(i for i in indices if names.role_of(table.names[i]) in WORKER_ROLES and i != index)]
        options = replace(options, value_column=None if is_long else table.names[index])
    if options.replicas_column and not is_long:
        index = table.find(options.replicas_column, "--replicas-column")
        indices, options = list(dict.fromkeys([*indices, index])), replace(options, replicas_column=table.names[index])
    labels, groups = group.groups() if group else ([""], np.zeros(len(layout.times), np.int64))
    check_series_count(len(labels) * len(indices))
    found = []
    for column in layout.read(*indices):
        # What is wrong with one of several columns is reported only if it is likely to be used.
        is_unlikely = len(indices) > 1 and not options.value_column and names.role_of(column.name) in (None, "other")
        values, unit = layout.numbers.read(column) if is_unlikely else layout.numbers.read_amounts(column)
        for position, label in enumerate(labels):
            metric, label = (label, "") if is_long else (column.name, label)
            found.append(TimeSeries(metric, label, layout.times[groups == position], values[groups == position], unit))
    return found, options


def apply_column_flags(found: list[TimeSeries], options: TraceOptions) -> tuple[list[TimeSeries], list[TimeSeries]]:
    """All series, with those of --replicas-column as the only replicas, and those that --value-column leaves."""
    metrics = sorted({series.metric for series in found})
    if wanted := options.replicas_column:
        name = wanted if wanted in metrics else find_series([each.name for each in found], wanted, "--replicas-column")
        found = [replace(each, known_role="ready") if name in (each.name, each.metric) else each for each in found]
        found.sort(key=lambda series: series.known_role != "ready")
    metric = options.value_column and find_series(metrics, options.value_column, "--value-column")
    return found, [series for series in found if not metric or series.metric == metric]


def select_load(
    found: list[TimeSeries], queues: Sequence[str], options: TraceOptions, notes: TraceNotes
) -> tuple[list[TimeSeries], dict[str, int]]:
    """The series to replay, and the queue of each where the manifest has several."""
    assigned = assign_queues([series.name for series in found], queues, options.queue) if len(queues) > 1 else {}
    picked = {series.name: series for wanted in options.series for series in _matching(found, wanted, options)}
    chosen = list(picked.values()) or _most_likely(found, assigned, options)
    ignored = {series.name for series in found if series.role in (None, "other")} - {series.name for series in chosen}
    if ignored and not options.series:
        notes.warn(f"Left out {listed(sorted(ignored))}. To replay other series, pass --series.")
    unmatched = [series.name for series in chosen if series.name not in assigned]
    if len(chosen) > 1 and len(queues) > 1 and unmatched and not options.sum_series:
        raise unassigned_error(unmatched, queues)
    if len(chosen) > 1 and len(queues) < 2 and not (options.series or options.sum_series):
        choices = {f"--series {typed(name)}": "replay this one" for name in unmatched}
        raise TraceError(f"holds {len(chosen):,} series", choices | {"--sum-series": "add them all up"})
    return chosen, assigned if not unmatched else {}


def _matching(found: list[TimeSeries], wanted: str, options: TraceOptions) -> list[TimeSeries]:
    """A queue's name stands for the likeliest of its series."""
    if of_queue := [series for series in found if series.label.casefold() == wanted.casefold()]:
        return _most_likely(of_queue, {}, options)
    name = find_series([series.name for series in found], wanted, "--series")
    return [series for series in found if series.name == name]


def _most_likely(found: list[TimeSeries], assigned: dict[str, int], options: TraceOptions) -> list[TimeSeries]:
    """Arrivals go before depth, and both before series with unrecognised names."""
    rest = [series for series in found if series.role not in WORKER_ROLES] or found
    is_summed = options.sum_series and not any(series.role == "depth" for series in rest)
    if is_summed or len(assigned) == len(rest) == len(set(assigned.values())):
        return rest
    for roles in ((options.kind,), _ARRIVAL_ROLES, ("depth",)) if options.kind else (_ARRIVAL_ROLES, ("depth",)):
        if named := [series for series in rest if series.role in roles]:
            return named
    return [series for series in rest if series.role != "other"] or rest


def find_series(available: Sequence[str], wanted: str, flag: str) -> str:
    """The series with this name in any letter case, or the only one whose name holds this text."""
    folded = wanted.casefold()
    for fits in (lambda name: name == wanted, lambda name: name.casefold() == folded, lambda n: folded in n.casefold()):
        if len(found := [name for name in available if fits(name)]) == 1:
            return found[0]
    raise TraceError(f"{flag} {quoted(wanted)} must fit exactly one of {listed(found or available, 20)}")


def assign_queues(available: Sequence[str], queues: Sequence[str], declared: Sequence[str]) -> dict[str, int]:
    """The queue of each series that --queue assigns, or that is named after a queue."""
    assigned = {name: index for name in available if (index := _queue_named_in(name, queues)) is not None}
    for pair in declared:
        queue, equals, wanted = pair.partition("=")
        if not equals or queue not in queues:
            raise TraceError(f"--queue takes QUEUE=SERIES, where QUEUE is in the manifest: {listed(queues) or 'none'}")
        assigned[find_series(available, wanted, "--queue")] = queues.index(queue)
    return assigned


def _queue_named_in(name: str, queues: Sequence[str]) -> int | None:
    # `namespace="default"` does not name the queue `default`.
    words = [value for key, value in _LABEL.findall(name) if re.search("(?i)queue|topic|stream|key|list", key)]
    folded = {word.casefold() for word in (words if _LABEL.search(name) else [name, *re.split(r"[\s:/(){},]+", name)])}
    found = [index for index, queue in enumerate(queues) if queue.casefold() in folded]
    return found[0] if len(found) == 1 else None


def unassigned_error(series: Sequence[str], queues: Sequence[str]) -> TraceError:
    choices = {f"--queue {typed(f'{queue}={series[0]}')}": "and so on for any others" for queue in queues}
    problem = f"the manifest's queues are {listed(queues)}, but the trace has {listed(series)}"
    return TraceError(f"{problem}: assign each, or keep only some with --series", choices)
