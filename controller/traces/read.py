"""Reads a trace file of any format, cuts it to the chosen period, scales it, and gives its jobs."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.random import default_rng

from controller.spec import InputError, QueueScalerSpec
from controller.traces.arrivals.intervals import Intervals, cut, fill_gaps
from controller.traces.arrivals.job_log import JobLog, read_job_log, warn_of_odd_spacing
from controller.traces.arrivals.loads import loads_of
from controller.traces.detect.layout import find_layout
from controller.traces.detect.selection import series_of
from controller.traces.formats.decoding import read_trace_text
from controller.traces.formats.delimited import read_delimited
from controller.traces.formats.json_files import is_json, read_json
from controller.traces.messages import TraceError, TraceNotes, human_duration, human_time, is_calendar_time, quoted
from controller.traces.options import MAX_DAYS, MAX_JOBS, SECONDS_PER, TraceOptions
from controller.traces.parse.dates import read_dates
from controller.traces.table import Column, Floats, Integers, Table

#: Each source of randomness has its own stream.
_SPREADING, _SCALING, _FILLING = range(3)
Content = JobLog | list[Intervals]


@dataclass(frozen=True, slots=True)
class Trace:
    """Jobs in order of arrival, in seconds from `start`, which is an epoch time if the file has dates."""

    start: float
    span: float
    arrivals: Floats
    #: None if the file has none.
    durations: Floats | None
    #: Each job's index in the manifest's queues. None unless there are several.
    queues: Integers | None
    #: How the file was read.
    understanding: TraceNotes

    @property
    def has_dates(self) -> bool:
        return is_calendar_time(self.start)


def read_trace(path: Path | str, options: TraceOptions | None = None, spec: QueueScalerSpec | None = None) -> Trace:
    """`-` is standard input. The spec gives the names of the queues and, for a trace of depth, the service time."""
    return open_trace(Path(path), options or TraceOptions(), spec)(options.seed if options else 0)


def open_trace(path: Path, options: TraceOptions, spec: QueueScalerSpec | None) -> Callable[[int], Trace]:
    """Reads the file once, and gives a function that makes its jobs for any seed."""
    notes = TraceNotes(skips_odd_rows=options.skip_odd_rows)
    queues = [queue.name for queue in spec.queues] if spec else []
    content: Content
    with _errors_about(path):
        text, by_queue = read_trace_text(path, options.encoding, notes), len(queues) > 1 or bool(options.series)
        found = read_json(text, options, by_queue, notes) if is_json(text) else read_delimited(text, options, notes)
        if not isinstance(found, Table):
            content = loads_of(found, path.stem, options, spec, notes)
        elif (layout := find_layout(found, options, notes)).is_job_log:
            content = read_job_log(layout, queues, spec.workload.service_time if spec else None)
        else:
            found, by_name = series_of(layout)
            content = loads_of(found, path.stem, by_name, spec, notes)
    return lambda seed: _errors_about(path)(_trace_of)(content, replace(options, seed=seed), queues, deepcopy(notes))


@contextmanager
def _errors_about(path: Path) -> Iterator[None]:
    name = "standard input" if str(path) == "-" else path
    try:
        yield
    except InputError as error:
        line = f", line {error.line}" if isinstance(error, TraceError) and error.line else ""
        raise InputError(f"{name}{line}: {error}") from None
    except MemoryError:
        raise InputError(f"{name}: too large for this machine's memory: keep a shorter period") from None


def _trace_of(content: Content, options: TraceOptions, queues: list[str], notes: TraceNotes) -> Trace:
    if isinstance(content, JobLog):
        log, start, end = _logged_jobs(content, options, notes)
    else:
        log, start, end = _spread_jobs(content, options, notes)
    if not len(log.times):
        raise TraceError("holds no jobs in this period: give a trace with some load, or check --from, --to and --scale")
    is_checked = options.check and not (options.start or options.end or options.scale < 1 or notes.is_own_format)
    if is_checked and not (np.ptp(log.times) and np.any((start + log.times) % 86400)):
        when = "at midnight" if np.ptp(log.times) else f"at one instant, {human_time(start)}"
        problem = "holds only one job" if len(log.times) == 1 else f"all {len(log.times):,} jobs arrive {when}"
        raise TraceError(problem, notes.alternatives | {"--no-check": "that is right"})
    if len(queues) > 1 and log.queues is None:
        notes.warn(f"The trace names no queues, so all jobs go to {quoted(queues[0])}. See --queue-column and --queue.")
        log = replace(log, queues=np.zeros(len(log.times), np.int64))
    notes.found("period", f"{human_duration(end - start)} from {human_time(start)}", "--from, --to")
    scaled = f", at {options.scale:g} times the recorded load" if options.scale != 1 else ""
    rate = f"; {len(log.times) / (end - start):,.3g} a second" if end > start else ""
    notes.found("jobs", f"{len(log.times):,}{scaled}{rate}", "--scale")
    return Trace(start, end - start, log.times, durations=log.durations, queues=log.queues, understanding=notes)


def _logged_jobs(log: JobLog, options: TraceOptions, notes: TraceNotes) -> tuple[JobLog, float, float]:
    start, end = _period(log.times[0], log.times[-1], options) if len(log.times) else (0, 0)
    log = log.take(slice(np.searchsorted(log.times, start), np.searchsorted(log.times, end, side="right")))
    _check_jobs(len(log.times) * options.scale, options, notes)
    warn_of_odd_spacing(log.times, notes)
    # Rounding makes the result the same whichever way the times were written.
    log = replace(log, times=(log.times - start).round(6))
    if (durations := log.durations) is not None and (unknown := np.isnan(durations)).any():
        notes.warn(f"The duration is missing for {unknown.sum():,} of {len(unknown):,} jobs, and is drawn at random.")
        log = replace(log, durations=None if unknown.all() else durations.copy())
        if log.durations is not None:
            log.durations[unknown] = default_rng([options.seed, _FILLING]).choice(durations[~unknown], unknown.sum())
    return (log if options.scale == 1 else _scaled(log, options)), start, end


def _scaled(log: JobLog, options: TraceOptions) -> JobLog:
    """Jobs are thinned at random, or copied. A copy falls before the next job, so that it forms no batch."""
    random = default_rng([options.seed, _SCALING])
    copies = np.floor(options.scale + random.random(len(log.times))).astype(np.int64)
    rows = np.repeat(np.arange(len(copies)), copies)
    gaps = np.diff(log.times, append=log.times[-1:])
    # At the end of a burst the next job is far off, and the copy belongs to the burst.
    gaps = np.minimum(gaps, 3 * np.median(gaps)) if len(gaps) else gaps
    log = log.take(rows)
    log = replace(log, times=log.times + (np.diff(rows, prepend=-1) == 0) * random.random(len(rows)) * gaps[rows])
    return log.take(np.argsort(log.times, kind="stable"))


def _spread_jobs(loads: list[Intervals], options: TraceOptions, notes: TraceNotes) -> tuple[JobLog, float, float]:
    start, end = _period(min(load.edges[0] for load in loads), max(load.edges[-1] for load in loads), options)
    parts = []
    for load in sorted(loads, key=lambda load: (load.queue or 0, load.name.casefold())):
        if intervals := cut(load, start, end):
            parts.append(fill_gaps(intervals, options, notes))
        if (short := (load.edges[0] - start) + (end - load.edges[-1])) > 2 * load.step:
            notes.warn(f"{quoted(load.name)} covers {human_duration(short)} less than the trace, and is idle then.")
    _check_jobs(sum(float(intervals.jobs.sum()) for intervals in parts) * options.scale, options, notes)
    random = default_rng([options.seed, _SPREADING])
    times, queues = [np.empty(0)], [np.empty(0, np.int64)]
    for intervals in parts:
        # Rounding the running total keeps fractions of a job from being lost in every interval.
        counts = np.diff(np.floor(np.cumsum(intervals.jobs * options.scale) + 0.500001), prepend=0).astype(np.int64)
        edges = (intervals.edges - start).round(6)
        times.append(np.repeat(edges[:-1], counts) + random.random(counts.sum()) * np.repeat(np.diff(edges), counts))
        queues.append(np.full(counts.sum(), intervals.queue or 0))
    notes.found("timing", "jobs fall at random within their interval, so any shorter bursts are lost", "--seed")
    log = JobLog(times=np.concatenate(times), queues=None if loads[0].queue is None else np.concatenate(queues))
    return log.take(np.argsort(log.times, kind="stable")), start, end


def _period(first: float, last: float, options: TraceOptions) -> tuple[float, float]:
    start = max(first, _parse_bound(options.start, "--from", first, last, options)) if options.start else first
    end = min(last, _parse_bound(options.end, "--to", first, last, options)) if options.end else last
    whole = f"the trace runs from {human_time(first)} to {human_time(last)}"
    if (options.start or options.end) and start >= end:
        raise TraceError(f"--from and --to leave nothing: {whole}")
    if end - start > MAX_DAYS * 86400:
        choices = {"--from -30d": "its end", "--to 30d": "its start"}
        choices |= {} if is_calendar_time(first) else {"--time-format ms": "its times are milliseconds"}
        raise TraceError(f"longer than the limit of {MAX_DAYS} days: {whole}", choices)
    return float(start), float(end)


def _parse_bound(text: str, flag: str, first: float, last: float, options: TraceOptions) -> float:
    """A date, or a duration after the trace's start, or with a minus sign before its end."""
    if re.fullmatch(r"[-+]?(\d{1,9}(\.\d+)?[smhd])+", text):
        seconds = sum(float(number) * SECONDS_PER[unit] for number, unit in re.findall(r"([\d.]+)([smhd])", text))
        return last - seconds if text.startswith("-") else first + seconds
    times, description = read_dates(Column.of(flag, [text]), replace(options, time_format=None))
    if np.isnan(times[0]) or not description.startswith("dates"):
        raise TraceError(f"{flag} takes a date such as 2025-03-01T08:00, or a duration such as 36h, 7d or -7d")
    return float(times[0])


def _check_jobs(jobs: float, options: TraceOptions, notes: TraceNotes) -> None:
    if not jobs <= MAX_JOBS:
        choices = {f"--scale {0.95 * options.scale * MAX_JOBS / jobs:.2g}": "a share of the load; or cut it with --to"}
        problem = f"{jobs:,.0f} jobs, read as {notes.findings['kind'].text}, are more than the limit of {MAX_JOBS:,}"
        raise TraceError(problem, choices | notes.alternatives)
