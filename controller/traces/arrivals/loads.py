"""Picks the series that are the load, and turns each into jobs per interval for its queue."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from controller.spec import InputError, QueueScalerSpec
from controller.traces.arrivals.depth import Workers, from_depth, level_at
from controller.traces.arrivals.intervals import Intervals, from_counter, from_counts, from_rates
from controller.traces.detect.grid import grid_of
from controller.traces.detect.kinds import KIND_CHOICES, guess_kind
from controller.traces.detect.selection import assign_queues, find_series, unassigned
from controller.traces.messages import LineError, Understanding, listed, quoted, spoken_duration
from controller.traces.options import Kind, TraceOptions
from controller.traces.parse import names
from controller.traces.series import ABOUT_WORKERS, Series, in_order

#: A series' name, the place of its queue in the manifest if that is known, and its jobs.
Load = tuple[str, int | None, Intervals]

_ARRIVALS = ("counts", "rates", "counter")
_PER_NAMES = {"s": "second", "m": "minute", "h": "hour", "d": "day"}


def loads_of(
    found: list[Series], file_name: str, options: TraceOptions, spec: QueueScalerSpec | None, notes: Understanding
) -> list[Load]:
    found = [series for series in found if not np.isnan(series.values).all()]
    if not found:
        raise InputError("holds no readings: give a trace with values, or pass --kind jobs if each row is a job")
    queues = [queue.name for queue in spec.queues] if spec else []
    chosen, assigned = _choose(found, queues, options, notes)
    # Those who export the number of replicas mostly export the queue's depth beside it.
    beside = options.replicas or any(series.role in ("replicas", "ready") for series in found)
    doubt = bool(beside) or names.role_of(file_name) in ("rates", "depth")
    kinds = {series.name: (options.kind, "") if options.kind else guess_kind(series, doubt) for series in chosen}
    if len({kind for kind, _ in kinds.values()}) > 1:
        raise InputError(f"{listed(kinds)} seem to be of different kinds: pass {KIND_CHOICES}")
    kind, evidence = kinds[chosen[0].name]
    if not (evidence or options.kind):
        notes.warn("The whole numbers are taken as jobs in each interval. If they are a rate or depth, pass --kind.")
    for series in chosen:
        _refuse_negatives(series)
        if series.role == "completed":
            notes.warn(f"{quoted(series.name)} seems to count finished jobs, which hides any backlog. Use arrivals.")
    chosen = [in_order(series, kind == "counts", notes) for series in chosen]
    notes.found("series", listed(series.name for series in chosen), "--value-column, --series")
    notes.found("kind", "")
    loads = []
    for series in chosen:
        if kind in ("counts", "rates") and len(series.times) > 2 and not grid_of(series.times).is_regular:
            notes.warn(
                "The times are uneven: each reading is taken to last until the next. For a log, pass --kind jobs."
            )
        if kind in ("depth", "counter") and np.isnan(series.values[[0, -1]]).any():
            notes.warn(f"{quoted(series.name)} lacks its first or last readings, so the period is shorter.")
        if kind == "depth":
            workers = _workers(series, chosen, found, assigned, options, spec)
            intervals, text = (
                from_depth(series, workers, spec.workload if spec else None, options, notes),
                "jobs waiting",
            )
        else:
            intervals, text = _arrivals(series, kind, options, notes)
        loads.append((series.name, assigned.get(series.name), intervals))
    if spec:
        _check_service_time(found, spec.workload.service_time, notes)
    reason = f" ({evidence})" if evidence else ""
    notes.found("kind", f"{kind}: {text}, every {spoken_duration(intervals.step)}{reason}", "--kind, --interval")
    return loads


def _arrivals(series: Series, kind: Kind, options: TraceOptions, notes: Understanding) -> tuple[Intervals, str]:
    if kind == "counter":
        return from_counter(series, options, notes), "a running total of arrivals"
    if kind == "rates":
        intervals, per = from_rates(series, options)
        return intervals, f"jobs per {_PER_NAMES.get(per, per)}"
    return from_counts(series, options), "jobs in each interval"


def _choose(
    found: list[Series], queues: Sequence[str], options: TraceOptions, notes: Understanding
) -> tuple[list[Series], dict[str, int]]:
    """The series to replay, and the queue of each where the manifest has several."""
    by_name = {series.name: series for series in found}
    if len(by_name) < len(found):
        raise InputError("two series have the same name: pass --value-column with the position of one")
    assigned = assign_queues(list(by_name), queues, options.queue) if len(queues) > 1 else {}
    if options.series:
        picked = {series.name: series for wanted in options.series for series in _picked(found, wanted, options)}
        chosen = list(picked.values())
    else:
        chosen = _likeliest(found, assigned, options)
    ignored = [series.name for series in found if series.role is None and all(series is not c for c in chosen)]
    if ignored and not (options.series or options.value_column):
        notes.warn(f"Left out {listed(ignored)}. To replay other series, pass --series.")
    strays = [series.name for series in chosen if series.name not in assigned]
    if len(chosen) > 1 and len(queues) > 1 and strays and not options.sum_series:
        raise unassigned(strays, queues)
    if len(chosen) > 1 and len(queues) < 2 and not (options.series or options.sum_series):
        flag = "--value-column" if all(series.lines is not None and not series.label for series in chosen) else ""
        also = "" if options.kind or any(series.role for series in chosen) else f"; say what it is with {KIND_CHOICES}"
        raise InputError(
            f"holds several series ({listed(strays)}): pick one with --series NAME{flag and f' or {flag} N'}, "
            f"or add them up with --sum-series{also}"
        )
    return chosen, assigned if not strays else {}


def _picked(found: list[Series], wanted: str, options: TraceOptions) -> list[Series]:
    """A queue's name stands for the likeliest of its series."""
    if of_queue := [series for series in found if series.label.casefold() == wanted.casefold()]:
        return _likeliest(of_queue, {}, options)
    loads = [series for series in found if series.declared == "load"] or found
    name = find_series([series.name for series in loads], wanted, "--series")
    return [series for series in loads if series.name == name]


def _likeliest(found: list[Series], assigned: dict[str, int], options: TraceOptions) -> list[Series]:
    """Arrivals go before depth, and both before series whose names say nothing."""
    if declared := [series for series in found if series.declared == "load" and series.role != "replicas"]:
        return declared
    rest = [series for series in found if series.role not in ABOUT_WORKERS] or found
    if options.sum_series and not any(series.role == "depth" for series in rest):
        return rest
    if len(assigned) == len(rest) == len(set(assigned.values())):
        return rest
    for roles in ((options.kind,), _ARRIVALS, ("depth",)) if options.kind else (_ARRIVALS, ("depth",)):
        if named := [series for series in rest if series.role in roles]:
            return named
    return rest


def _workers(
    depth: Series,
    depths: list[Series],
    found: list[Series],
    assigned: dict[str, int],
    options: TraceOptions,
    spec: QueueScalerSpec | None,
) -> Workers:
    def beside(*roles: str, shared: bool = False) -> Series | None:
        fitting = [series for role in roles for series in found if series.role == role]
        own = [series for series in fitting if series.label == depth.label and (depth.label or len(depths) == 1)]
        best = own or (fitting if shared or len(depths) == len(fitting) == 1 else [])
        return in_order(best[0], False, Understanding()) if best else None

    found = [
        series
        for series in found
        if series.declared == "replicas" or series.role not in ("replicas", "ready") or not options.replicas_column
    ]
    replicas = options.replicas or beside("ready", "replicas", shared=True)
    completed = beside("completed")
    if completed and not _is_total(completed):
        completed = None
    share = _share(depth, depths, assigned, spec) if len(depths) > 1 else None
    return Workers(replicas, beside("in_flight"), completed, share)


def _share(depth: Series, depths: list[Series], assigned: dict[str, int], spec: QueueScalerSpec | None) -> Series:
    """The part of the workers' time that one of several queues gets, by the manifest's way of sharing."""

    def claim(series: Series) -> np.ndarray:
        waiting = level_at(series, depth.times)
        weight = spec.queues[assigned[series.name]].weight if spec and series.name in assigned else 1.0
        return weight * (waiting if spec and spec.sharing == "WeightTimesLength" else waiting > 0)

    total = np.sum([claim(series) for series in depths], axis=0)
    return replace(depth, values=np.divide(claim(depth), total, out=np.zeros(len(total)), where=total > 0))


def _is_total(series: Series) -> bool:
    return "total" in series.metric.lower()


def _check_service_time(found: list[Series], declared: float, notes: Understanding) -> None:
    """By Little's law, the time that jobs were held over the number finished is their mean duration."""
    held, finished = 0.0, 0.0
    for series in found:
        if series.role == "in_flight" or (series.role == "completed" and _is_total(series)):
            series = in_order(series, False, Understanding())
            values, lengths = series.values, np.diff(series.times)
            if series.role == "in_flight":
                held += np.nansum(values[1:] * lengths)
            else:
                finished += np.nansum(np.maximum(np.diff(values), 0))
    if held and finished >= 100 and not declared / 1.25 <= held / finished <= declared * 1.25:
        notes.warn(
            f"The trace shows jobs taking about {spoken_duration(held / finished)}, but durations are drawn from "
            f"the serviceTime of {spoken_duration(declared)}. Correct it for a faithful replay."
        )


def _refuse_negatives(series: Series) -> None:
    for row in np.flatnonzero(series.values < 0)[:1]:
        problem = f"{series.values[row]:g} in {quoted(series.name)} is negative, which no number of jobs is"
        raise LineError(0 if series.lines is None else series.lines[row], f"{problem}: mend it, or pick another series")
