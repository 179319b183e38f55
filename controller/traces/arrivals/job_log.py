"""Reads a table with one row for each job: when it came, and where the table says so, its duration and queue."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from controller.spec import InputError
from controller.traces.detect.layout import Layout
from controller.traces.detect.selection import assign_queues, find_series, unassigned_error
from controller.traces.messages import TraceNotes, counted, human_duration, human_time, listed, quoted
from controller.traces.options import SECONDS_PER, TraceOptions
from controller.traces.parse import names
from controller.traces.parse.cells import is_missing
from controller.traces.parse.times import read_times
from controller.traces.table import Column, Floats, Integers, LineError


@dataclass(frozen=True, slots=True)
class JobLog:
    """Jobs in order of arrival. A duration that the file leaves out is NaN."""

    times: Floats
    durations: Floats | None = None
    queues: Integers | None = None

    def take(self, rows: Integers | slice) -> "JobLog":
        return JobLog(*(None if part is None else part[rows] for part in (self.times, self.durations, self.queues)))  # type: ignore[arg-type]


def read_job_log(
    layout: Layout, options: TraceOptions, queues: Sequence[str], service_time: float | None, notes: TraceNotes
) -> JobLog:
    notes.found("kind", f"a log of jobs, one a row; {counted(len(layout.times), 'row')}", "--kind")
    if names.is_end(name := layout.table.names[layout.time_index]):
        notes.warn(f"{quoted(name)} seems to be when jobs ended, which hides any backlog. Use the time of arrival.")
    log = JobLog(times=layout.times, durations=_durations(layout, options, service_time, notes))
    if layout.group is not None:
        log = _with_queues(log, layout.group, options, queues, notes)
    elif options.series:
        raise InputError("--series needs a column that names each job's queue: pass --queue-column")
    # Ties are ordered by content, so that the order of the rows has no effect.
    keys = [part for part in (log.queues, log.durations, log.times) if part is not None]
    return log.take(np.lexsort(keys))


def _durations(layout: Layout, options: TraceOptions, service_time: float | None, notes: TraceNotes) -> Floats | None:
    table = layout.table
    if options.duration_column == "none":
        return None
    indices = [index for index in range(len(table.names)) if layout.types[index] in ("number", "time")]
    named = [index for index in indices if names.is_duration(table.names[index]) and index != layout.time_index]
    if options.duration_column:
        named = [table.find(options.duration_column, "--duration-column")]
    if len(named) > 1:
        choices = listed(table.names[index] for index in named)
        raise InputError(f"several columns may hold the durations: pass --duration-column with one of {choices}")
    if named:
        return _duration_column(layout, table.read(named)[named[0]], options, service_time, notes)
    starts = [index for index in indices if names.is_start(table.names[index])]
    ends = [index for index in indices if names.is_end(table.names[index])]
    if starts and ends:
        columns = table.read([starts[0], ends[0]])
        return _start_to_end(layout, columns[starts[0]], columns[ends[0]], options, notes)
    if latencies := [table.names[index] for index in layout.values if names.is_response_time(table.names[index])]:
        notes.warn(
            f"{quoted(latencies[0])} may include waiting, so it is not used. If it is work, pass --duration-column."
        )
    elif unused := [table.names[index] for index in layout.values if layout.types[index] == "number"]:
        notes.found("unused", listed(unused), "--duration-column, --value-column")
    return None


def _duration_column(
    layout: Layout, column: Column, options: TraceOptions, service_time: float | None, notes: TraceNotes
) -> Floats:
    numbers = layout.numbers.read(column)
    column.refuse(numbers.values < 0, "is negative: fix it or empty it")
    if numbers.unit not in ("", "s") or np.isnan(numbers.values).all():
        raise InputError(f"{quoted(column.name)} holds no durations: pass --duration-column with another, or none")
    unit = "s" if numbers.unit else options.duration_unit or names.unit_in(column.name)
    mean = float(np.nanmean(numbers.values))
    # 30 is halfway from seconds to milliseconds, on a logarithmic scale.
    if unit is None and service_time is not None and mean > 30 * service_time:
        raise InputError(
            f"{quoted(column.name)} has no unit, and its mean of {mean:,.0f} is far from the serviceTime of "
            f"{human_duration(service_time)}: pass --duration-unit ms, or another unit"
        )
    size = SECONDS_PER[unit or "s"]
    how = "with units in its cells" if numbers.unit else f"in {unit}" if unit else "taken as seconds"
    text = f"{quoted(column.name)} {how}; mean {human_duration(mean * size)}"
    notes.found("durations", text, "--duration-column, --duration-unit")
    return (numbers.values * size).round(9)


def _start_to_end(
    layout: Layout, start: Column, end: Column, options: TraceOptions, notes: TraceNotes
) -> Floats | None:
    known = np.array([not (is_missing(a) or is_missing(b)) for a, b in zip(start.cells, end.cells, strict=True)])
    if not known.any():
        return None
    began, ended = (
        read_times(replace(column, cells=column.cells[known], lines=column.lines[known]), layout.numbers, options)[0]
        for column in (start, end)
    )
    for row in np.flatnonzero(ended < began)[:1]:
        problem = f"{quoted(end.name)} is before {quoted(start.name)}: fix the row, or pass --duration-column none"
        raise LineError(end.lines[known][row], problem)
    durations = np.full(len(known), np.nan)
    durations[known] = (ended - began).round(6)
    text = f"from {quoted(start.name)} to {quoted(end.name)}; mean {human_duration(float(np.nanmean(durations)))}"
    notes.found("durations", text, "--duration-column")
    return durations


def _with_queues(
    log: JobLog, column: Column, options: TraceOptions, queues: Sequence[str], notes: TraceNotes
) -> JobLog:
    labels, indices = column.groups()
    kept = [find_series(labels, wanted, "--series") for wanted in options.series] or labels
    if len(queues) > 1:
        assigned = assign_queues(labels, queues, options.queue)
        if unmatched := [label for label in kept if label not in assigned]:
            raise unassigned_error(unmatched, queues)
        log = replace(log, queues=np.array([assigned.get(label, 0) for label in labels])[indices])
    pooled = ", served as one queue" if len(queues) < 2 and len(kept) > 1 else ""
    notes.found("queues", f"{quoted(column.name)}: {listed(kept)}{pooled}", "--queue-column, --series")
    return log.take(np.flatnonzero(np.isin(labels, kept)[indices])) if options.series else log


def warn_of_odd_spacing(times: Floats, notes: TraceNotes) -> None:
    """A log cannot show that rows are missing. A silence far longer than any other may be that."""
    gaps = np.diff(times)
    if len(gaps) < 20:  # too few to show what is usual
        return
    if gaps[0] >= 10 and np.all(gaps == gaps[0]):
        notes.warn("The rows are evenly spaced, as readings are, but each is read as one job. Are counts missing?")
    second, longest = np.partition(gaps, -2)[-2:]
    if longest > max(10 * second, 300):
        notes.warn(
            f"No job arrives for {human_duration(longest)} from {human_time(times[gaps.argmax()])}, which is "
            "replayed as idle. If rows are missing there, cut it out with --from or --to."
        )
