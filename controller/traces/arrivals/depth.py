"""Reconstructs arrivals from a queue's depth: they are what the backlog gained plus what the workers finished."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import gammaincc, gammaln

from controller.spec import InputError
from controller.spec.scaler import Workload
from controller.traces.arrivals.intervals import Intervals, step_of
from controller.traces.messages import Understanding, quoted, spoken_duration
from controller.traces.options import TraceOptions
from controller.traces.series import Series
from controller.traces.table import Floats

#: Readings over which the share of time with a backlog is taken.
_WINDOW = 41


@dataclass(frozen=True, slots=True)
class Workers:
    """What else the trace holds about one queue's workers. `share` is the part of their time that it gets."""

    replicas: Series | int | None
    in_flight: Series | None = None
    completed: Series | None = None
    share: Series | None = None


def from_depth(
    depth: Series, workers: Workers, workload: Workload | None, options: TraceOptions, notes: Understanding
) -> Intervals:
    step, longest = step_of(depth, options)
    known = ~np.isnan(depth.values)
    times, waiting = depth.times[known], depth.values[known]
    if len(times) < 2:
        raise InputError(f"{quoted(depth.name)} has a single reading of depth: give a longer trace")
    held = level_at(workers.in_flight, times) if workers.in_flight else None
    if workers.completed:
        rises = np.diff(totals := level_at(workers.completed, times))
        finished, basis = np.where(rises < 0, totals[1:], rises), quoted(workers.completed.name)
    elif workload is None:
        raise InputError("depth gives arrivals only together with the service time: pass -f with a manifest")
    else:
        busy = held if held is not None else _busy_slots(depth, times, waiting, workers, workload, notes)
        finished = (busy[:-1] + busy[1:]) / 2 * np.diff(times) / workload.service_time
        seen = "jobs in flight" if held is not None else "replicas"
        basis = f"{seen} and a service time of {spoken_duration(workload.service_time)}"
        held = busy
    present = waiting + (0 if held is None else held)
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
    return Intervals(np.concatenate([times[:1], times]), jobs, step)


def level_at(series: Series, times: Floats) -> Floats:
    """The last known reading at each time."""
    known = ~np.isnan(series.values)
    return series.values[known][np.maximum(np.searchsorted(series.times[known], times, side="right") - 1, 0)]


def _busy_slots(
    depth: Series, times: Floats, waiting: Floats, workers: Workers, workload: Workload, notes: Understanding
) -> Floats:
    """All slots are busy while jobs wait. Between backlogs, how often one forms tells how busy they are."""
    if isinstance(workers.replicas, Series):
        replicas = level_at(workers.replicas, times)
    else:
        replicas = np.full(len(times), float(workers.replicas or 0))
    if workers.replicas is None or (not replicas.any() and np.any(np.diff(waiting) < 0)):
        raise InputError(
            f"{quoted(depth.name)} is a queue's depth, which gives arrivals only together with the number of workers: "
            "pass --replicas N or --replicas-column NAME, or if it is not depth, --kind"
        )
    slots = np.round(replicas * workload.concurrency)
    backlog = waiting > 0
    shares = uniform_filter1d(backlog.astype(float), _WINDOW, mode="reflect")
    onsets = uniform_filter1d((np.diff(backlog.astype(float), prepend=1) > 0) * 1.0, _WINDOW, mode="constant")
    blind = ~backlog & (onsets * _WINDOW < 1.5)
    busy = np.where(backlog, slots, 0.0)
    for count in np.unique(slots[~backlog & ~blind & (slots > 0)]):
        rows = ~backlog & ~blind & (slots == count)
        busy[rows] = _busy_with_no_backlog(count, shares[rows])
    if (unseen := float(np.mean(blind & (slots > 0)))) > 0.05:
        notes.warn(
            f"For {unseen:.0%} of the trace replicas ran with no backlog, which hides the jobs they did. "
            "The load is too low there; record jobs in flight or a count of arrivals to see it."
        )
    return busy * (level_at(workers.share, times) if workers.share else 1)


def _busy_with_no_backlog(slots: float, backlog_shares: Floats) -> Floats:
    """The mean busy slots while nothing waits, in the M/M/c queue that has a backlog for this share of the time."""
    utilisation = np.linspace(0.001, 0.999, 500)
    load = utilisation * slots
    blocking = np.exp(slots * np.log(load) - load - gammaln(slots + 1)) / gammaincc(slots + 1, load)
    backlog = utilisation * blocking / (1 - utilisation * (1 - blocking))
    busy: Floats = np.interp(backlog_shares, backlog, load * (1 - blocking))
    return busy
