"""Builds the jobs and the cluster that every scenario uses, and notes what it assumed for them."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from controller.keda_import.objects import target_name
from controller.replay.habits import describe_habits, habits_of
from controller.replay.readings import VIEWS, shows_busy_pods, view_of_sources
from controller.simulator import Cluster, Jobs, Keda, read_scaled_object
from controller.simulator.cluster import real_concurrency
from controller.simulator.views import View
from controller.spec import InputError, QueueScalerSpec
from controller.spec.documents import read_documents
from controller.spec.forecast import forecast_in
from controller.traces.messages import TraceError, counted, human_duration
from controller.traces.options import TraceOptions, flag
from controller.traces.parse.dates import read_dates
from controller.traces.read import Trace
from controller.traces.table import Column, Floats

_CLUSTER = "The simulated cluster"
#: The trace reader draws from streams 0 to 2.
_DURATIONS_STREAM = 3
#: Seconds. A burst that a fleet clears within this time is no overload.
_BURST = 600.0
#: A misread unit or kind is out by a factor of five or more. These are multiples of what maxReplicas can serve.
_MAX_MEAN_LOAD, _MIN_PEAK_LOAD = 4.0, 0.001


@dataclass(frozen=True, slots=True)
class ReplayOptions:
    """What to assume about the cluster. What is None follows from the manifest."""

    view: View | None = flag(
        _CLUSTER, "What scalers can read, such as waiting or depth. The default is the manifest's source's.", "VIEW"
    )
    busy_pods: bool | None = flag(_CLUSTER, "Whether QueueScaler knows which pods are busy.")
    duration_spread: float = flag(
        _CLUSTER, "Standard deviation over mean of drawn durations.", default=1.0, min=0, max=10
    )
    grace_period: float | None = flag(_CLUSTER, "Kill a removed pod's jobs after this long.", "DURATION")
    starts_at: str | None = flag(_CLUSTER, "Move the trace to this date, to meet a window.", "DATE")
    seed: int = 0
    celery: bool = flag(
        _CLUSTER, "Celery's defaults: prefetch=4 and acknowledge-early.", default=False, spelling="--celery"
    )
    habit: tuple[str, ...] = flag(
        _CLUSTER, "What the workers really do, such as prefetch=4. Repeatable; docs/replay.md lists them.", "HABIT", ()
    )


@dataclass(frozen=True, slots=True)
class Setup:
    spec: QueueScalerSpec
    trace: Trace
    jobs: Jobs
    cluster: Cluster


def prepare(spec: QueueScalerSpec, trace: Trace, options: ReplayOptions) -> Setup:
    """What is assumed is added to the trace's notes."""
    notes = trace.understanding
    if options.starts_at:
        if np.isnan(start := read_dates(Column.of("", [options.starts_at]), TraceOptions())[0][0]):
            raise InputError("--starts-at takes a date and time, such as 2025-03-01T08:00+01:00")
        trace = replace(trace, start=float(start))
    if (spec.maintenance or spec.schedules) and not trace.has_dates:
        notes.warn("The trace has no dates, so its second 0 is taken as midnight UTC on a Thursday. See --starts-at.")
    if spec.forecasts and (text := spec.forecast.initial_state) and forecast_in(text).time > trace.start:
        notes.warn("forecast.initialState was learnt after this trace began, so QueueScaler may know what is coming.")
    durations = _durations(spec, trace, options)
    jobs = Jobs(trace.arrivals, durations, queues=trace.queues, start_time=max(0.0, trace.start), span=trace.span)
    cluster = _cluster(spec, trace, options)
    load = jobs.durations.sum() / max(jobs.end, _BURST)
    if load > (useful := cluster.habits.useful_slots):
        notes.warn(
            f"These jobs keep {counted(load, 'slot')} busy on average, and no more than {useful:,} help, "
            "so no scaler can keep up. Check max-running and bottleneck, or pass --scale."
        )
    elif (needed := load / real_concurrency(spec, cluster)) > spec.max_replicas:
        notes.warn(
            f"These jobs keep {counted(needed, 'replica')} busy on average, and maxReplicas is {spec.max_replicas}, "
            "so no scaler can keep up. Check serviceTime and concurrency, or pass --scale."
        )
    return Setup(spec=spec, trace=trace, jobs=jobs, cluster=cluster)


def check_load(setup: Setup, options: TraceOptions) -> None:
    """Asks where the load is so far out of line with the manifest that one of the two is likely misread."""
    spec, jobs, notes = setup.spec, setup.jobs, setup.trace.understanding
    if not options.check or notes.is_own_format:
        return
    work = jobs.durations / real_concurrency(spec, setup.cluster)
    mean = work.sum() / max(jobs.end, _BURST)
    peak = np.bincount((jobs.arrivals // _BURST).astype(int), work).max() / max(1.0, min(jobs.end, _BURST))
    choices = {flags: text for flags, text in notes.alternatives.items() if not flags.startswith("--time-column")}
    limit = f"and maxReplicas is {spec.max_replicas}. Check serviceTime, concurrency and how the trace was read"
    if mean > _MAX_MEAN_LOAD * spec.max_replicas:
        problem = f"these jobs would keep {counted(mean, 'replica')} busy on average, {limit}"
        # Half of the largest fleet leaves room for the peaks.
        choices[f"--scale {options.scale * spec.max_replicas / mean / 2:.2g}"] = "a share of the load that fits"
    elif peak < _MIN_PEAK_LOAD * spec.max_replicas and choices and not (options.kind or options.scale < 1):
        problem = f"at their peak these jobs would keep only {peak:.2g} replicas busy, {limit}"
    else:
        return
    raise TraceError(problem, choices | {"--no-check": "the load is right"})


def _durations(spec: QueueScalerSpec, trace: Trace, options: ReplayOptions) -> Floats:
    mean, spread = spec.workload.service_time, options.duration_spread
    if trace.durations is not None:
        if not mean / 2 <= (logged := float(trace.durations.mean())) <= mean * 2:
            trace.understanding.warn(
                f"Jobs take {human_duration(logged)} on average, but serviceTime says {human_duration(mean)}. "
                "The trace's durations are used, and the scaler starts from the wrong guess."
            )
        return trace.durations
    shape = "all alike" if not spread else "exponential" if spread == 1 else f"gamma, with a spread of {spread:g}"
    text = f"none in the trace; drawn from workload.serviceTime: mean {human_duration(mean)}, {shape}"
    trace.understanding.found("durations", f"{text}, seed {options.seed}", "--duration-spread, --seed")
    if spread < 1e-6:
        return np.full(len(trace.arrivals), mean)
    random = np.random.default_rng([options.seed, _DURATIONS_STREAM])
    return random.gamma(1 / spread**2, mean * spread**2, len(trace.arrivals))


def _cluster(spec: QueueScalerSpec, trace: Trace, options: ReplayOptions) -> Cluster:
    habits, of_sources = habits_of(spec, options.celery, options.habit), view_of_sources(spec)
    view = (
        options.view or of_sources or ("reserved-counters" if spec.workload.acknowledge == "BeforeJob" else "counters")
    )
    busy_pods = shows_busy_pods(spec, habits) if options.busy_pods is None else options.busy_pods
    origin = "" if options.view else ", as the manifest's source gives" if of_sources else " (assumed)"
    text = f"scalers see {VIEWS[view]}{origin}" + ("; QueueScaler also sees which pods are busy" if busy_pods else "")
    trace.understanding.found("readings", text, "--view, --busy-pods")
    grace = options.grace_period
    ending = "finishes its jobs" if grace is None else f"is killed after {human_duration(grace)}"
    startup = human_duration(spec.workload.startup_time)
    trace.understanding.found("pods", f"start in {startup} on average; a removed pod {ending}", "--grace-period")
    ideal = "ideal: each takes a job for a free slot, and acknowledges it when it is done"
    trace.understanding.found("workers", "; ".join(describe_habits(habits)) or ideal, "--celery, --habit")
    grace_period = np.inf if grace is None else grace
    return Cluster(view=view, busy_pods=busy_pods, grace_period=grace_period, seed=options.seed, habits=habits)


def load_scaled_object(path: Path, spec: QueueScalerSpec) -> tuple[Keda, tuple[str, ...]]:
    """The file's only ScaledObject, or the one that scales the same target, and notes on what the model leaves out."""
    found = [document for document in read_documents(path) if document.get("kind") == "ScaledObject"]
    target = spec.scale_target_ref.name
    if len(found) > 1:
        found = [document for document in found if target_name(document) == target]
        if len(found) != 1:
            raise InputError(f"{path}: holds several ScaledObjects, and not exactly one scales {target}: keep one")
    if not found:
        raise InputError(f"{path}: holds no ScaledObject: give the output of `kubectl get scaledobject NAME -o yaml`")
    try:
        return read_scaled_object(found[0], [queue.name for queue in spec.queues])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
