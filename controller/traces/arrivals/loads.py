"""Turns the time series that are the load into jobs per interval for each queue, according to their kind."""

from dataclasses import replace

import numpy as np

from controller.spec import QueueScalerSpec
from controller.traces.arrivals.depth import WorkerReadings, from_depth, share_of, workers_of
from controller.traces.arrivals.intervals import Intervals, from_counter, from_counts, from_rates
from controller.traces.detect.kinds import KINDS, guess_kind
from controller.traces.detect.selection import apply_column_flags, select_load
from controller.traces.messages import TraceError, TraceNotes, human_duration, listed, quoted
from controller.traces.options import TraceOptions
from controller.traces.parse import names
from controller.traces.series import TimeSeries, sorted_by_time, spacing_of


def loads_of(
    found: list[TimeSeries], file_name: str, options: TraceOptions, spec: QueueScalerSpec | None, notes: TraceNotes
) -> list[Intervals]:
    if options.kind == "jobs":
        raise TraceError("holds readings over time, not single jobs: leave out --kind jobs")
    if not (found := [series for series in found if not np.isnan(series.values).all()]):
        raise TraceError("holds no readings: check the query and its period")
    queues = [queue.name for queue in spec.queues] if spec else []
    found, declared = apply_column_flags(found, options)
    chosen, assigned = select_load(declared, queues, options, notes)
    # Those who export the number of replicas mostly export the queue's depth beside it.
    has_replicas = options.replicas or any(series.role in ("replicas", "ready") for series in found)
    hints_at_depth = bool(has_replicas) or names.role_of(file_name) in ("rates", "depth")
    kinds = {each.name: (options.kind, "") if options.kind else guess_kind(each, hints_at_depth) for each in chosen}
    if len({kind for kind, _ in kinds.values()}) > 1:
        raise TraceError(f"{listed(kinds)} seem to be of different kinds, and must be of one", KINDS)
    kind, evidence = kinds[chosen[0].name]
    used = f"--per {options.per or names.rate_unit_in(chosen[0].metric) or 's'}" if kind == "rates" else kind
    notes.alternatives = {flags: meaning for flags, meaning in KINDS.items() if not flags.endswith(used)}
    if not (evidence or options.kind):
        notes.warn("Nothing says what the whole numbers are: they are taken as --kind counts, not rates or depth.")
    chosen = [sorted_by_time(series, kind == "counts", notes) for series in chosen]
    notes.found("series", listed(series.name for series in chosen), "--value-column, --series")
    notes.found("kind", "")  # keeps its position among the notes until the interval is known
    loads, workload = [], spec.workload if spec else None
    for series in chosen:
        negative = [f"{value:g}" for value in series.values[series.values < 0]]
        notes.leave_out([0] * len(negative), negative, len(series.values), f"{quoted(series.name)} is negative", {})
        series.values[series.values < 0] = np.nan
        if series.role == "completed" or kind == "running":
            notes.warn(f"{quoted(series.name)} shows what workers did, which hides any backlog. Arrivals are better.")
        if kind in ("depth", "counter", "running") and np.sum(~np.isnan(series.values)) < 2:
            raise TraceError(f"{quoted(series.name)} has a single reading, and needs two: give a longer trace")
        if kind in ("counts", "rates") and len(series.times) > 2 and not spacing_of(series.times).is_regular:
            notes.warn("The times are uneven: each reading lasts until the next. For a log, pass --kind jobs.")
        if kind in ("depth", "counter") and np.isnan(series.values[[0, -1]]).any():
            notes.warn(f"{quoted(series.name)} lacks its first or last readings, so the period is shorter.")
        if kind == "depth":
            workers = workers_of(series, found, len(chosen) == 1, options.replicas)
            if spec and len(chosen) > 1:
                weights = {name: spec.queues[index].weight for name, index in assigned.items()}
                workers = workers._replace(share=share_of(series, chosen, weights, spec.sharing == "WeightTimesLength"))
            intervals = from_depth(series, workers, workload, options, notes)
            text = "jobs waiting or running" if series.known_role == "depth" else "jobs waiting"
        elif kind == "running":
            workers, text = WorkerReadings(in_flight=series.values[series.values >= 0]), "jobs being worked on"
            intervals = from_depth(replace(series, values=0 * series.values), workers, workload, options, notes)
        elif kind == "counter":
            intervals, text = from_counter(series, options, notes), "a running total of arrivals"
        elif kind == "rates":
            intervals, text = from_rates(series, options)
        else:
            intervals, text = from_counts(series, options, notes), "jobs in each interval"
        loads.append(replace(intervals, name=series.name, queue=assigned.get(series.name)))
    if spec:
        _check_service_time(found, spec.workload.service_time, notes)
    text = f"{kind}: {text}, every {human_duration(intervals.step)}" + f" ({evidence})" * bool(evidence)
    notes.found("kind", text, "--kind, --interval")
    return loads


def _check_service_time(found: list[TimeSeries], declared: float, notes: TraceNotes) -> None:
    """By Little's law, the time that jobs were in flight over the number finished is their mean duration."""
    job_seconds, finished = 0.0, 0.0
    for series in (sorted_by_time(series, False, TraceNotes()) for series in found):
        if series.role == "in_flight":
            job_seconds += np.nansum(series.values[1:] * np.diff(series.times))
        elif series.role == "completed" and "total" in series.metric.lower():
            finished += np.nansum(np.maximum(np.diff(series.values), 0))
    # The mean of 100 jobs is good to about 10%, so a difference of 25% is not chance.
    if job_seconds and finished >= 100 and not declared / 1.25 <= job_seconds / finished <= declared * 1.25:
        times = f"about {human_duration(job_seconds / finished)}, but serviceTime says {human_duration(declared)}"
        notes.warn(f"The trace shows jobs taking {times}. Durations are drawn from that, so correct it.")
