"""Reconstructs arrivals from a queue's depth: they are what the backlog gained plus what the workers finished."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import gammaincc, gammaln

from controller.spec.scaler import Workload
from controller.traces.arrivals.intervals import Intervals, step_of
from controller.traces.messages import TraceError, TraceNotes, human_duration
from controller.traces.options import TraceOptions
from controller.traces.series import TimeSeries, sorted_by_time
from controller.traces.table import Floats

#: Readings over which the share of time with a backlog is taken: ten minutes at the usual scrape interval.
_WINDOW = 41


class WorkerReadings(NamedTuple):
    """What else the trace holds about one queue's workers, at the times of its depth."""

    replicas: Floats | None = None
    in_flight: Floats | None = None
    completed: Floats | None = None
    started: Floats | None = None
    #: The part of their time that this queue gets.
    share: Floats | float = 1.0


def workers_of(depth: TimeSeries, found: list[TimeSeries], is_alone: bool, replicas: int | None) -> WorkerReadings:
    """`is_alone` says that this is the only queue, so that a series need not have its label."""

    def with_role(*roles: str, is_shared: bool = False) -> Floats | None:
        fitting = [series for role in roles for series in found if series.role == role]
        fitting = [series for series in fitting if series.role != "completed" or "total" in series.metric.lower()]
        own = [series for series in fitting if series.label == depth.label and (depth.label or is_alone)]
        best = own or (fitting if is_shared or (is_alone and len(fitting) == 1) else [])
        return _level_at(sorted_by_time(best[0], False, TraceNotes()), depth) if best else None

    fleet = _level_at(depth, depth) * 0 + replicas if replicas else with_role("ready", "replicas", is_shared=True)
    return WorkerReadings(fleet, with_role("in_flight"), with_role("completed"), with_role("started"))


def share_of(depth: TimeSeries, depths: list[TimeSeries], weights: dict[str, float], times_length: bool) -> Floats:
    """The part of the workers' time that one of several queues gets, by the manifest's way of sharing."""
    levels = {series.name: _level_at(series, depth) for series in depths}
    claims = {name: weights.get(name, 1.0) * (level if times_length else level > 0) for name, level in levels.items()}
    total = np.sum(list(claims.values()), axis=0)
    return np.asarray(np.divide(claims[depth.name], total, out=np.zeros(len(total)), where=total > 0))


def from_depth(
    depth: TimeSeries, workers: WorkerReadings, workload: Workload | None, options: TraceOptions, notes: TraceNotes
) -> Intervals:
    step, longest = step_of(depth, options)
    known = ~np.isnan(depth.values)
    times, waiting = depth.times[known], depth.values[known]
    in_flight, includes_running = workers.in_flight, depth.known_role == "depth"
    if workers.started is not None and not includes_running:
        # A job that starts leaves the backlog, so those that run need not be known.
        finished, basis, in_flight = _rises(workers.started), "the count of jobs started", None
    elif (counter := workers.started if workers.completed is None else workers.completed) is not None:
        finished, basis = _rises(counter), "the count of jobs finished"
    elif workload is None:
        raise TraceError("depth gives arrivals only together with the service time: pass -f with a manifest")
    else:
        if includes_running and workers.replicas is not None:
            notes.warn("Unfinished jobs are taken to run while slots are free. Late commits make the load look high.")
            in_flight = np.minimum(waiting, workers.replicas * workload.concurrency * workers.share)
            waiting = waiting - in_flight
        evidence = "replicas" if in_flight is None else "jobs in flight"
        basis = f"{evidence} and a service time of {human_duration(workload.service_time)}"
        in_flight = _busy_slots(waiting, workers, workload, notes) if in_flight is None else in_flight
        finished = (in_flight[:-1] + in_flight[1:]) / 2 * np.diff(times) / workload.service_time
    present = waiting + (0 if in_flight is None else in_flight)
    gaps = np.diff(times) > longest
    # Chance makes some intervals' balance negative. Carrying that forward keeps the total, where zeroing would not.
    balance = np.cumsum(np.concatenate([present[:1], np.where(gaps, 0, np.diff(present) + finished)]))
    arrived = np.maximum.accumulate(balance)
    if np.max(arrived - balance) > max(0.1 * arrived[-1], 10):
        notes.warn("The queue drains faster than these workers could drain it: check the replicas and serviceTime.")
    notes.found("arrivals", f"reconstructed from depth and {basis}", "--replicas, --replicas-column")
    notes.warn("The trace holds depth, not arrivals. They were reconstructed, so every figure is an estimate.")
    jobs = np.diff(arrived, prepend=0)
    jobs[1:][gaps] = np.nan
    return Intervals(edges=np.concatenate([times[:1], times]), jobs=jobs, step=step)


def _rises(totals: Floats) -> Floats:
    """What a counter gained from each time to the next. After a reset, that is its new value."""
    return np.where(np.diff(totals) < 0, totals[1:], np.diff(totals))


def _level_at(series: TimeSeries, depth: TimeSeries) -> Floats:
    """The last known reading at each time for which the depth is known."""
    known, times = ~np.isnan(series.values), depth.times[~np.isnan(depth.values)]
    return series.values[known][np.maximum(np.searchsorted(series.times[known], times, side="right") - 1, 0)]


def _busy_slots(waiting: Floats, workers: WorkerReadings, workload: Workload, notes: TraceNotes) -> Floats:
    """All slots are busy while jobs wait. Between backlogs, how often one forms shows how busy they are."""
    if workers.replicas is None or (not workers.replicas.any() and np.any(np.diff(waiting) < 0)):
        choices = {"--replicas 1": "or the number that ran. --replicas-column names a column of them"}
        raise TraceError("a queue's depth gives arrivals only with the number of workers", choices | notes.alternatives)
    slots = np.round(workers.replicas * workload.concurrency)
    backlog = waiting > 0
    shares = uniform_filter1d(backlog.astype(float), _WINDOW, mode="reflect")
    onsets = uniform_filter1d((np.diff(backlog.astype(float), prepend=1) > 0) * 1.0, _WINDOW, mode="constant")
    unobservable = ~backlog & (onsets * _WINDOW < 1.5)
    busy = np.where(backlog, slots, 0.0)
    for count in np.unique(slots[~backlog & ~unobservable & (slots > 0)]):
        rows = ~backlog & ~unobservable & (slots == count)
        busy[rows] = _busy_with_no_backlog(count, shares[rows])
    if (share := float(np.mean(unobservable & (slots > 0)))) > 0.05:
        hidden = f"For {share:.0%} of the trace replicas ran with no backlog, which hides the jobs they did."
        notes.warn(f"{hidden} The load is too low there; record jobs in flight or a count of arrivals to see it.")
    return busy * workers.share


def _busy_with_no_backlog(slots: float, backlog_shares: Floats) -> Floats:
    """The mean busy slots while nothing waits, in the M/M/c queue that has a backlog for this share of the time."""
    utilisation = np.linspace(0.001, 0.999, 500)
    load = utilisation * slots
    blocking = np.exp(slots * np.log(load) - load - gammaln(slots + 1)) / gammaincc(slots + 1, load)
    backlog = utilisation * blocking / (1 - utilisation * (1 - blocking))
    return np.asarray(np.interp(backlog_shares, backlog, load * (1 - blocking)))
