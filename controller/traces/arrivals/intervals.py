"""Turns counts, rates and counters into the number of jobs in each interval, and accounts for missing intervals."""

import re
from dataclasses import dataclass, replace

import numpy as np

from controller.traces.messages import TraceError, TraceNotes, counted, human_duration, human_time, quoted
from controller.traces.options import SECONDS_PER, UNIT_NAMES, TraceOptions
from controller.traces.parse.names import rate_unit_in, window_in
from controller.traces.series import TimeSeries, spacing_of
from controller.traces.table import Floats


@dataclass(frozen=True, slots=True)
class Intervals:
    """`jobs[i]` arrive between `edges[i]` and `edges[i + 1]`. They need not be whole, and are NaN where unknown."""

    edges: Floats
    jobs: Floats
    step: float
    name: str = ""
    #: The index of its queue in the manifest, if that is known.
    queue: int | None = None


def step_of(series: TimeSeries, options: TraceOptions) -> tuple[float, float]:
    """The usual time between readings, and the longest that does not count as a gap."""
    spacing = spacing_of(series.times)
    if not (step := min(options.interval or np.inf, spacing.step) or options.interval):
        choices = {"--interval 1m": "or the time that it covers"}
        raise TraceError(f"{quoted(series.name)} has a single reading: give a longer trace", choices)
    step = options.interval if options.interval and not spacing.is_regular else step
    return step, step * (1.5 if spacing.is_regular or options.interval else 5)


def _readings(series: TimeSeries, options: TraceOptions) -> Intervals:
    """Each reading covers the period from its own time to the next."""
    step, longest = step_of(series, options)
    before_gap = np.flatnonzero(np.diff(series.times) > longest)
    edges = np.insert(series.times, before_gap + 1, series.times[before_gap] + step)
    jobs = np.insert(series.values, before_gap + 1, np.nan)
    return Intervals(edges=np.append(edges, edges[-1] + step), jobs=jobs, step=step)


def from_counts(series: TimeSeries, options: TraceOptions, notes: TraceNotes) -> Intervals:
    """A count over a window that is not the step overlaps the next one or falls short of it, and so is a rate."""
    counts, window = _readings(series, options), options.interval or window_in(series.metric)
    if window is None and (variable := re.search(r"\[\$(?!\{?__interval\b).*?\]", series.metric)):
        # With a scrape interval of 15 s, Grafana's $__rate_interval is the longer of these two.
        likely = sorted({counts.step, max(counts.step + 15, 60), 300})
        choices = {f"--interval {seconds:g}s": "or what Grafana's query inspector shows" for seconds in likely}
        raise TraceError(f"the window {quoted(variable[0])} is not known", choices)
    if window is None or abs(window / counts.step - 1) < 0.05:
        return counts
    text = f"each value covers {human_duration(window)}, so it is multiplied by {counts.step / window:.3g}"
    notes.found("window", text, "--interval")
    return replace(counts, jobs=counts.jobs * np.diff(counts.edges) / window)


def from_rates(series: TimeSeries, options: TraceOptions) -> tuple[Intervals, str]:
    """The intervals, and what a value is."""
    per = "s" if series.unit == "/s" else options.per or rate_unit_in(series.metric) or "s"
    rates = _readings(series, options)
    return replace(rates, jobs=rates.jobs * np.diff(rates.edges) / SECONDS_PER[per]), f"jobs per {UNIT_NAMES[per]}"


def from_counter(series: TimeSeries, options: TraceOptions, notes: TraceNotes) -> Intervals:
    """A counter goes on counting through a gap, so only the timing of those jobs is unknown."""
    step, longest = step_of(series, options)
    known = ~np.isnan(series.values)
    times, values = series.times[known], series.values[known]
    # In 900, 0, 910 the zero is a failed scrape. As a reset it would make 910 jobs out of 10.
    steps = np.diff(values)
    dips = np.flatnonzero((steps[:-1] < 0) & (values[2:] >= values[:-2])) + 1
    if len(dips := dips[steps[dips] > 2 * np.max(np.delete(steps, dips), initial=0)]):
        when = f"{counted(len(dips), 'time')}, first at {human_time(times[dips[0]])}"
        notes.warn(f"The counter dips and recovers {when}. Those readings were left out.")
        times, values = np.delete(times, dips), np.delete(values, dips)
    jobs, lengths = np.diff(values), np.diff(times)
    if (falls := jobs < 0).any():
        # A sum over several processes falls only part of the way when one restarts. What is left is not new jobs.
        fastest = np.max(jobs / lengths, initial=0)
        from_zero = values[1:] <= np.maximum(2 * fastest * lengths, 0.1 * values[:-1] * (fastest == 0))
        jobs = np.where(falls, np.where(from_zero, values[1:], np.nan), jobs)
        notes.found("resets", f"{falls.sum():,}, the first at {human_time(times[1:][falls][0])}")
    if (gaps := lengths > longest).any():
        where = f"{counted(gaps.sum(), 'gap')}, the first after {human_time(times[:-1][gaps][0])}"
        notes.warn(f"{quoted(series.name)} has {where}. The jobs counted meanwhile are spread evenly.")
    return Intervals(edges=times, jobs=jobs, step=step)


def fill_gaps(intervals: Intervals, options: TraceOptions, notes: TraceNotes) -> Intervals:
    """Unknown intervals take the rate of their neighbours, unless the user says that they were idle."""
    edges, lengths, unknown = intervals.edges, np.diff(intervals.edges), np.isnan(intervals.jobs)
    if not unknown.any():
        return intervals
    missing = counted(np.maximum(1, np.round(lengths[unknown] / intervals.step)).sum(), "interval")
    where = f"{human_duration(lengths[unknown].sum())} in all, the first at {human_time(edges[:-1][unknown][0])}"
    if unknown.all():
        raise TraceError(
            f"{quoted(intervals.name)} has no usable readings in this period: give another trace or period"
        )
    if options.gaps is None and lengths[unknown].sum() > lengths[~unknown].sum():
        choices = {"--gaps idle": "no jobs came then", "--gaps interpolate": "jobs came, and were not recorded"}
        raise TraceError(f"{quoted(intervals.name)} is mostly missing ({missing}, {where})", choices)
    middles = edges[:-1] + lengths / 2
    rates = np.interp(middles, middles[~unknown], (intervals.jobs / np.maximum(lengths, 1e-9))[~unknown])
    idle = options.gaps == "idle"
    treatment = "Read as idle." if idle else "Filled from the readings on either side; --gaps idle reads them as idle."
    notes.warn(f"{quoted(intervals.name)} has {missing} missing ({where}). {treatment}")
    return replace(intervals, jobs=np.where(unknown, 0 if idle else rates * lengths, intervals.jobs))


def cut(intervals: Intervals, start: float, end: float) -> Intervals | None:
    """The part from `start` to `end`, if there is any."""
    edges, lengths = np.clip(intervals.edges, start, end), np.diff(intervals.edges)
    kept = np.flatnonzero((np.diff(edges) > 0) | ((lengths == 0) & (edges[:-1] == intervals.edges[:-1])))
    if not len(kept):
        return None
    shares = np.divide(np.diff(edges), lengths, out=np.ones(len(lengths)), where=lengths > 0)
    return replace(intervals, edges=edges[kept[0] : kept[-1] + 2], jobs=(intervals.jobs * shares)[kept])
