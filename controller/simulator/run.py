"""One run: the same jobs and pods, under QueueScaler's engine, the model of KEDA or a fixed fleet."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import cast

import numpy as np

from controller.simulator.backlog import WeightedBacklog
from controller.simulator.cluster import Cluster, random_stream
from controller.simulator.drivers.fixed_fleet import Driver, FixedFleet
from controller.simulator.drivers.keda import Keda, KedaDriver
from controller.simulator.fleet import SimulatedFleet
from controller.simulator.jobs import Jobs
from controller.simulator.queueing_system import QueueingSystem
from controller.simulator.result import Result, Timeline
from controller.simulator.summary import accepted, cost_of, mean_and_p95, queue_results
from controller.simulator.timeline import Recorder
from controller.spec import InputError, QueueScalerSpec
from policies.solutions import Solutions

Progress = Callable[[float], None]

MOST_POLLS = 20_000_000
MOST_SLOTS = 10_000_000
_OPENING_SECONDS = 600.0
_PATIENCE = 6 * 3600.0
_DEFAULT_CLUSTER = Cluster()


def simulate(
    spec: QueueScalerSpec,
    jobs: Jobs,
    scaler: Keda | FixedFleet | None = None,
    cluster: Cluster = _DEFAULT_CLUSTER,
    *,
    solutions: Solutions | None = None,
    timeline_points: int = 2000,
    progress: Progress | None = None,
) -> Result:
    """Serve `jobs` under `scaler`, by default QueueScaler's own engine. The same input gives the same result.

    The spec gives the workers, the bounds and the prices for every scaler. Runs that share `solutions` share their
    solved thresholds. `progress` is called now and then with the share that is done.
    """
    if not isinstance(scaler, Keda | FixedFleet | None):
        raise InputError("scaler must be Keda(...), FixedFleet(...), or None for QueueScaler")
    initial = _initial_replicas(spec, jobs, scaler, cluster)
    if max(initial, spec.max_replicas) * spec.workload.concurrency > MOST_SLOTS:
        raise InputError(f"maxReplicas times workload.concurrency is past the limit of {MOST_SLOTS:,}: lower one")
    system = _new_system(spec, jobs, cluster)
    fleet = SimulatedFleet(system, cluster, spec.workload.startup_time, initial)
    driver: Driver
    match scaler:
        case FixedFleet(replicas):
            driver, largest, interval = Driver(fleet), replicas, math.inf
        case Keda():
            driver = KedaDriver(fleet, scaler, spec, jobs, cluster)
            largest, interval = scaler.bounds(spec)[1], scaler.shortest_interval
        case _:
            # Imported here, because the engine's models bring in scipy.
            from controller.simulator.drivers.engine import EngineDriver

            driver = EngineDriver(fleet, spec, jobs, cluster, solutions)
            largest, interval = spec.max_replicas, spec.poll_interval
    least_duration = max(jobs.end, float(jobs.durations.sum()) / (largest * spec.workload.concurrency))
    if least_duration / interval > MOST_POLLS:
        raise InputError(
            f"serving these jobs takes {least_duration / 86400:,.0f} days, which is past the limit of {MOST_POLLS:,} "
            "polls: use a shorter trace, a longer pollInterval, or more replicas if the work is too much for them"
        )
    step = max(spec.poll_interval, 1.05 * least_duration / max(timeline_points, 1))
    recorder = Recorder(driver, step, timeline_points)
    deadline = 3 * least_duration + _PATIENCE + spec.max_wait + float(jobs.durations.max(initial=0))
    _run(driver, recorder, jobs, cluster.grace_period, deadline, progress)
    unfinished = 0 if _is_over(fleet, cluster.grace_period) else len(system.backlog) + len(system.running)
    return _result(spec, jobs, driver, recorder.finish(), unfinished)


def _new_system(spec: QueueScalerSpec, jobs: Jobs, cluster: Cluster) -> QueueingSystem:
    backlog: deque[int] | WeightedBacklog = deque()
    if jobs.queues is not None:
        if (last := int(jobs.queues.max(initial=0))) >= max(1, len(spec.queues)):
            raise InputError(f"a job belongs to queue {last}, but spec.queues has {len(spec.queues)}: count from 0")
        if len(spec.queues) > 1:
            weights, times_length = [queue.weight for queue in spec.queues], spec.sharing == "WeightTimesLength"
            queue_of = cast(Sequence[int], jobs.queues.data)
            backlog = WeightedBacklog(queue_of, weights, times_length, random_stream(cluster, "sharing"))
    capacity = spec.policy.shifted_n.capacity if spec.policy.shifted_n else None
    return QueueingSystem(jobs, backlog, spec.workload.concurrency, capacity or math.inf)


def _initial_replicas(spec: QueueScalerSpec, jobs: Jobs, scaler: Keda | FixedFleet | None, cluster: Cluster) -> int:
    if isinstance(scaler, FixedFleet):
        return scaler.replicas
    if cluster.initial_replicas is not None:
        return cluster.initial_replicas
    work = jobs.durations[: np.searchsorted(jobs.arrivals, _OPENING_SECONDS)].sum()
    least, most = scaler.bounds(spec) if scaler else (spec.min_replicas, spec.max_replicas)
    return min(most, max(least, math.ceil(work / _OPENING_SECONDS / spec.workload.concurrency)))


def _run(
    driver: Driver, recorder: Recorder, jobs: Jobs, grace_period: float, deadline: float, progress: Progress | None
) -> None:
    """Until the trace is over, no job waits and none could still be killed; or until `deadline`, giving up."""
    fleet, system, end = driver.fleet, driver.fleet.system, jobs.end
    next_report = 0.0
    while system.now < deadline:
        stop = end if system.now < end else min(system.next_event, fleet.next_event, deadline)
        fleet.advance(min(stop, driver.next_time, recorder.next_time))
        if system.now >= driver.next_time:
            driver.act()
            recorder.note_action()
        if system.now >= recorder.next_time:
            recorder.add_point()
        if progress and next_report <= system.now < end:
            progress(system.now / end)
            next_report = system.now + end / 200
        if system.now >= end and _is_over(fleet, grace_period):
            break
    fleet.bill_jobs_in_hand()
    if progress:
        progress(1.0)


def _is_over(fleet: SimulatedFleet, grace_period: float) -> bool:
    system = fleet.system
    if system.backlog or fleet.kill_is_due:
        return False
    return all(finish <= system.now + grace_period for finish, _, _ in system.running)


def _result(spec: QueueScalerSpec, jobs: Jobs, driver: Driver, timeline: Timeline, unfinished: int) -> Result:
    fleet, system = driver.fleet, driver.fleet.system
    waits = system.waits()
    queues = queue_results(spec, jobs, waits)
    served = accepted(waits)
    mean_wait, p95_wait = mean_and_p95(served) if len(queues) > 1 else (queues[0].mean_wait, queues[0].p95_wait)
    work = float(jobs.durations.sum() - jobs.durations[system.lost].sum())
    on_workers = work + system.slowed_seconds + sum(system.wasted.values())
    verdicts = [queue.objective_met for queue in queues if queue.objective_met is not None]
    return Result(
        jobs=len(jobs),
        unfinished=unfinished,
        lost=len(system.lost),
        redelivered=system.redelivered,
        duration=system.now,
        cost=cost_of(spec, fleet, queues),
        replica_hours=fleet.replica_seconds / 3600,
        peak_replicas=fleet.peak_replicas,
        starts=fleet.starts,
        stops=fleet.stops,
        waits=waits,
        mean_wait=mean_wait,
        p95_wait=p95_wait,
        max_wait=float(served.max(initial=0)),
        mean_sojourn=mean_wait + on_workers / max(1, len(served)),
        objective_met=all(verdicts) if verdicts else None,
        queues=queues,
        reasons=dict(driver.reasons),
        vacations=driver.vacation_records(),
        rounds=tuple(driver.rounds),
        timeline=timeline,
    )
