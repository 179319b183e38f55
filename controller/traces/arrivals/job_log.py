"""Reads a table with a row for each job or change of its state: when jobs came, their durations and their queues."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from controller.traces.arrivals.durations import duration_column, from_start_to_end
from controller.traces.detect.layout import Layout
from controller.traces.detect.selection import assign_queues, find_series, unassigned_error
from controller.traces.messages import TraceError, TraceNotes, counted, human_duration, human_time, listed, quoted
from controller.traces.table import Column, Floats, Integers


@dataclass(frozen=True, slots=True)
class JobLog:
    """Jobs in order of arrival. A duration that the file leaves out is NaN."""

    times: Floats
    durations: Floats | None = None
    queues: Integers | None = None

    def take(self, rows: Integers | slice) -> "JobLog":
        return JobLog(*(None if part is None else part[rows] for part in (self.times, self.durations, self.queues)))  # type: ignore[arg-type]


def read_job_log(layout: Layout, queues: Sequence[str], service_time: float | None) -> JobLog:
    options, notes, times = layout.numbers.options, layout.numbers.notes, layout.times
    firsts, jobs, each, flags = np.arange(len(times)), None, "one a row", "--kind"
    if layout.job is not None:
        jobs, by_time = layout.job.groups()[1], np.argsort(times, kind="stable")
        firsts = by_time[np.unique(jobs[by_time], return_index=True)[1]]
        firsts = firsts[layout.job.cells[firsts] != ""]  # a row that names no job is some other event
        each, flags = f"{len(firsts):,} by {quoted(layout.job.name)}", "--job-column, --state-column"
    notes.found("kind", f"a log of jobs, {each}; {counted(len(times), 'row')}", flags)
    if layout.meanings[layout.time_index] == "end":
        notes.warn("The time seems to be when jobs ended, which hides any backlog. The time of arrival is better.")

    def of_each_job(by_row: Floats) -> Floats:
        """The largest of its rows' values, which for times is that of its last attempt."""
        if jobs is None:
            return by_row
        np.fmax.at(largest := np.full(jobs.max() + 1, np.nan), jobs, by_row)
        return largest[jobs[firsts]]

    durations = None
    if options.duration_column != "none":
        by_row = duration_column(layout, service_time)
        durations = from_start_to_end(layout, of_each_job) if by_row is None else of_each_job(by_row)
    if durations is None and (unused := [layout.table.names[i] for i in layout.values if layout.types[i] == "number"]):
        notes.found("unused", listed(unused), "--duration-column, --value-column")
    log = JobLog(times=times[firsts], durations=durations)
    if layout.group is not None:
        log = _with_queues(log, layout.group.take(firsts), queues, layout)
    elif options.series:
        labels = [index for index, found in enumerate(layout.types) if found == "text"]
        raise TraceError("--series needs a column of queues", layout.table.choices("--queue-column", labels))
    # Ties are ordered by content, so that the order of the rows has no effect.
    return log.take(np.lexsort([part for part in (log.queues, log.durations, log.times) if part is not None]))


def _with_queues(log: JobLog, column: Column, queues: Sequence[str], layout: Layout) -> JobLog:
    (labels, indices), options = column.groups(), layout.numbers.options
    kept = [find_series(labels, wanted, "--series") for wanted in options.series] or labels
    if len(queues) > 1:
        assigned = assign_queues(labels, queues, options.queue)
        if unmatched := [label for label in kept if label not in assigned]:
            raise unassigned_error(unmatched, queues)
        log = replace(log, queues=np.array([assigned.get(label, 0) for label in labels])[indices])
    pooled = ", served as one queue" if len(queues) < 2 and len(kept) > 1 else ""
    layout.numbers.notes.found("queues", f"{quoted(column.name)}: {listed(kept)}{pooled}", "--queue-column, --series")
    return log.take(np.flatnonzero(np.isin(labels, kept)[indices])) if options.series else log


def warn_of_odd_spacing(times: Floats, notes: TraceNotes) -> None:
    """A log cannot show that rows are missing. A silence far longer than any other may be that."""
    gaps = np.diff(times)
    if len(gaps) > 3 and gaps[0] >= 10 and np.all(gaps == gaps[0]):
        notes.warn("The rows are evenly spaced, as readings are, but each is read as one job. Are counts missing?")
    # Under 20 gaps are too few to show what is usual.
    if len(gaps) >= 20 and (longest := gaps.max()) > max(10 * np.partition(gaps, -2)[-2], 300):
        silence = f"{human_duration(longest)} from {human_time(times[gaps.argmax()])}"
        notes.warn(f"No job arrives for {silence}. If rows are missing there, cut it out with --from or --to.")
