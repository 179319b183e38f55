"""Finds how long the jobs of a log took: in a column of its own, or from the times at which work began and ended."""

from collections.abc import Callable
from itertools import product

import numpy as np

from controller.traces.detect.layout import Layout
from controller.traces.detect.selection import find_series
from controller.traces.detect.time_column import holds_only_days
from controller.traces.messages import TraceError, human_duration, listed, quoted, typed
from controller.traces.options import SECONDS_PER, UNIT_NAMES
from controller.traces.parse.names import meaning_of, unit_in
from controller.traces.parse.times import read_times
from controller.traces.table import Floats

_DRAW = {"--duration-column none": "draw them from serviceTime"}
_USUAL_UNITS = ("s", "ms", "us", "m")


def duration_column(layout: Layout, service_time: float | None) -> Floats | None:
    table, options, notes = layout.table, layout.numbers.options, layout.numbers.notes
    named = [index for index in layout.columns("duration") if index != layout.time_index and not options.start_column]
    named = [index for index in named if "." not in table.names[index]] or named
    named = [table.find(options.duration_column, "--duration-column")] if options.duration_column else named
    if len(named) > 1:
        raise TraceError("several columns may hold the durations", table.choices("--duration-column", named) | _DRAW)
    if not named:
        return None
    numbers, name = layout.numbers.read_amounts(layout.read(*named)[0]), table.names[named[0]]
    if numbers.unit not in ("", "s") or np.isnan(numbers.values).all():
        raise TraceError(f"{quoted(name)} holds no durations", _DRAW)
    unit = "s" if numbers.unit else options.duration_unit or unit_in(name)
    mean = float(np.nanmean(numbers.values))
    choices = {f"--duration-unit {u}": f"a mean of {human_duration(mean * SECONDS_PER[u])}" for u in _USUAL_UNITS}
    # 30 is halfway from seconds to milliseconds, on a logarithmic scale.
    if unit is None and service_time is not None and not service_time / 30 <= mean <= 30 * service_time:
        raise TraceError(f"{quoted(name)} has no unit, and serviceTime is {human_duration(service_time)}", choices)
    notes.alternatives |= {} if unit else {"--duration-unit ms": choices["--duration-unit ms"]}
    how = "with units in its cells" if numbers.unit else f"in {UNIT_NAMES[unit]}s" if unit else "taken as seconds"
    text = f"{quoted(name)} {how}; mean {human_duration(mean * SECONDS_PER[unit or 's'])}"
    notes.found("durations", text, "--duration-column, --duration-unit")
    return (numbers.values * SECONDS_PER[unit or "s"]).round(9)


def from_start_to_end(layout: Layout, of_each_job: Callable[[Floats], Floats]) -> Floats | None:
    """A job's moments are the table's columns of times or, in a log of changes, its states."""
    table, state, options, notes = layout.table, layout.state, layout.numbers.options, layout.numbers.notes
    timed = [i for i, found in enumerate(layout.types) if found == "time" or i in layout.columns("start", "end")]
    moments = state.groups()[0] if state else [table.names[i] for i in timed if not holds_only_days(table.sample[i])]
    meanings = {name: meaning_of(name) for name in sorted(moments, key=lambda name: name.count("."))}

    def times_of(name: str, flag: str = "--end-column") -> Floats:
        if state:
            return of_each_job(np.where(state.cells == find_series(moments, name, flag), layout.times, np.nan))
        return of_each_job(read_times(layout.read(table.find(name, flag))[0], layout.numbers)[0])

    start = options.start_column or next((name for name in meanings if meanings[name] == "start"), None)
    # A nested record, such as a job's pipeline, has times of its own.
    near = [name for name in moments if state or name.rpartition(".")[0] == (start or "").rpartition(".")[0]]
    ends = [options.end_column] if options.end_column else [name for name in near if meanings[name] == "end"]
    unknown = [name for name in near if meanings[name] in (None, "time", "edit") and name not in (start, "")]
    unknown = [name for name in unknown if name != table.names[layout.time_index]][:4]
    if start and not ends and len(unknown) == 1 and meanings[unknown[0]] != "edit":
        ends = unknown
        notes.warn(f"{quoted(ends[0])} is taken as when work ended. If it is not, pass --end-column.")
    if not (start and ends):
        choices = {}
        for first, last in product([start] if start else unknown, ends[:1] or unknown):
            if np.mean((seconds := times_of(last) - times_of(first)) > 0) > 0.5:
                flags = f"--start-column {typed(first)} --end-column {typed(last)}"
                choices[flags] = f"a mean of {human_duration(seconds[seconds > 0].mean())}"
        if choices:
            raise TraceError("cannot tell when work on a job began and ended", choices | _DRAW)
        for name in [*ends, *(table.names[i] for i in layout.columns("latency") if i != layout.time_index)][:1]:
            flags = "--start-column" if ends else "--duration-column"
            notes.warn(f"{quoted(name)} may include waiting, so it gives no durations. If it does not, pass {flags}.")
        return None
    began, ended = times_of(start, "--start-column"), times_of(ends[0])
    for other in ends[1:]:  # jobs that failed, or were tried again
        ended = np.where(ended >= began, ended, np.fmax(ended, times_of(other)))
    is_odd, what = (durations := (ended - began).round(6)) < 0, f"{quoted(ends[0])} is before {quoted(start)}"
    odd_lines = of_each_job(layout.read(layout.time_index)[0].lines.astype(float))[is_odd].astype(int).tolist()
    notes.leave_out(odd_lines, [f"{seconds:g} s" for seconds in durations[is_odd][:3]], len(durations), what, _DRAW)
    durations[is_odd] = np.nan
    mean = human_duration(float(np.nanmean(durations))) if np.any(durations >= 0) else "unknown"
    notes.found("durations", f"from {quoted(start)} to {listed(ends)}; mean {mean}", "--start-column, --end-column")
    return durations
