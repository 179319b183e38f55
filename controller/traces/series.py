"""Readings over time, which is what every format but a log of jobs comes down to."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from controller.spec import InputError
from controller.traces.detect.layout import Layout
from controller.traces.detect.selection import find_series
from controller.traces.messages import Understanding, counted, spoken_time
from controller.traces.options import MAX_SERIES, TraceOptions
from controller.traces.parse import names
from controller.traces.table import Floats, Integers

ABOUT_WORKERS = ("replicas", "ready", "in_flight", "completed")


@dataclass(frozen=True, slots=True)
class Series:
    """`metric` says what is measured, and `label` of which queue or instance. A missing reading is NaN."""

    metric: str
    label: str
    times: Floats
    values: Floats
    lines: Integers | None = None
    #: `/s` if the cells gave a rate's unit, in which case the values are per second.
    unit: str = ""
    #: True if the format holds levels and rates as often as counts, so that whole numbers prove nothing.
    may_be_gauge: bool = False
    #: What --value-column or --replicas-column says that it is.
    declared: Literal["load", "replicas"] | None = None

    @property
    def name(self) -> str:
        return " ".join(filter(None, (self.metric, self.label))) or "value"

    @property
    def role(self) -> names.Role | None:
        role = "replicas" if self.declared == "replicas" else names.role_of(self.metric)
        return "rates" if self.unit == "/s" and role != "completed" else role


def series_of(layout: Layout, options: TraceOptions) -> list[Series]:
    """One series for each column of numbers, or for each of those and each name in the grouping column."""
    table, group = layout.table, layout.group
    # In Grafana's long form the one column is called Value, and the series' name says what it measures.
    names_metrics = group is not None and not names.is_queue(group.name) and len(layout.values) == 1
    declared: dict[int, Literal["load", "replicas"] | None] = dict.fromkeys(layout.values)
    if options.value_column:
        declared = {place: None for place in declared if names.role_of(table.names[place]) in ABOUT_WORKERS}
        declared[table.find(options.value_column, "--value-column")] = "load"
    if options.replicas_column and not names_metrics:
        declared[table.find(options.replicas_column, "--replicas-column")] = "replicas"
    labels, groups = group.groups() if group else ([""], np.zeros(len(layout.times), np.int64))
    if len(labels) * len(declared) > MAX_SERIES:
        raise InputError(f"more than the limit of {MAX_SERIES:,} series: export only those needed, or their sum")
    found = []
    for place, column in table.read(list(declared)).items():
        numbers = layout.numbers.read(column)
        for index, label in enumerate(labels):
            rows = np.flatnonzero(groups == index)
            metric, of = (label, "") if names_metrics and names.says(column.name, "^value$") else (column.name, label)
            times, values, lines = layout.times[rows], numbers.values[rows], column.lines[rows]
            found.append(Series(metric, of, times, values, lines, numbers.unit, declared=declared[place]))
    return declare(found, None, options.replicas_column if names_metrics else None)


def declare(found: list[Series], load: str | None, replicas: str | None) -> list[Series]:
    """Applies --value-column and --replicas-column where the series are not columns, and so go by their names."""
    if load:
        metric = find_series(sorted({series.metric for series in found}), load, "--value-column")
        found = [replace(series, declared="load") if series.metric == metric else series for series in found]
    if replicas:
        name = find_series([series.name for series in found], replicas, "--replicas-column")
        found = [replace(series, declared="replicas") if series.name == name else series for series in found]
    return found


def in_order(series: Series, adds_up: bool, notes: Understanding) -> Series:
    """The series sorted, with one reading for each time: the sum of its rows if `adds_up`, else their mean."""
    order = np.lexsort((series.values, series.times))
    times, values = series.times[order], series.values[order]
    repeated = np.diff(times, prepend=np.nan) == 0
    if not repeated.any():
        return replace(series, times=times, values=values, lines=None)
    first = spoken_time(times[repeated][0])
    known = ~np.isnan(values)
    starts = np.flatnonzero(~repeated)
    totals, counts = np.add.reduceat(np.where(known, values, 0), starts), np.add.reduceat(known.astype(int), starts)
    # Overlapping pages or exports repeat whole rows. Those are copies, not further jobs.
    copies = np.all(np.diff(values, prepend=np.nan)[repeated & known] == 0)
    what = "are copies and count once" if copies else "were added up" if adds_up else "were averaged"
    advice = "" if copies else " If a clock change repeats them, pass --time-zone."
    notes.warn(f"Rows with the same time {what}: {counted(repeated.sum(), 'repeat')}, the first at {first}.{advice}")
    merged = totals if adds_up and not copies else totals / np.maximum(counts, 1)
    return replace(series, times=times[starts], values=np.where(counts > 0, merged, np.nan), lines=None)
