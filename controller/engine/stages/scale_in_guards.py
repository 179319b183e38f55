"""The safety rules. Each takes the choice so far, and returns it or overrules it with a reason of its own."""

import math

from controller.engine.backlog import lead_time, need
from controller.engine.decision import Reason
from controller.engine.maintenance.round import Round, tag
from controller.engine.messages import Choice, counted, timestamp
from controller.engine.observation import Pod
from controller.engine.recent_readings import Watch
from controller.engine.stages.validate import Doubt
from controller.spec.duration import format_duration
from controller.spec.scaler import Fallback, ScaleIn
from policies.rounding import replicas_holding
from policies.sliding_max import Peaks
from policies.types import Estimates, Pool, Sample


def when_blind(replicas: int, failing_since: float, time: float, fallback: Fallback | None) -> Choice:
    failure = f"the queue has been unreadable since {timestamp(failing_since)}"
    if fallback is not None and time - failing_since >= fallback.after and fallback.replicas >= replicas:
        return Choice(
            fallback.replicas, Reason.FALLBACK, f"{failure}: fallback to {counted(fallback.replicas, 'replica')}"
        )
    return Choice(replicas, Reason.READING_FAILED, f"{failure}: holding {counted(replicas, 'replica')}")


def when_in_doubt(replicas: int, doubt: Doubt) -> Choice:
    message = f"{doubt.message}: holding {counted(replicas, 'replica')} until the next reading"
    return Choice(replicas, Reason.UNCONFIRMED_READING, message)


def keep_max_wait(choice: Choice, watch: Watch, estimates: Estimates, pool: Pool) -> Choice:
    needed = need(watch.backlog, watch.sample, estimates, pool)
    if needed is None or needed.replicas <= choice.replicas or choice.replicas >= pool.max_replicas:
        return choice
    message = (
        f"starting {counted(needed.jobs, 'job')} within the maxWait of {format_duration(pool.max_wait)} takes "
        f"{counted(needed.replicas, 'replica')}, after {needed.age:.0f} s of waiting"
    )
    return Choice(needed.replicas, Reason.MAX_WAIT, message)


def keep_objective(choice: Choice, watch: Watch, wait: float, estimates: Estimates, pool: Pool) -> Choice:
    """Thresholds count on further arrivals, which on a sleeping queue may never come."""
    age = watch.sample.time - watch.backlog.cohorts[0][0]
    if choice.replicas or age + lead_time(estimates, pool) < wait:
        return choice
    jobs = counted(math.ceil(watch.sample.waiting), "job")
    message = f"starting {jobs} within the objective of {format_duration(wait)} takes 1 replica"
    return Choice(1, Reason.MAX_WAIT, f"{message}, after {age:.0f} s of waiting")


def wake_for_held_jobs(choice: Choice, sample: Sample) -> Choice:
    """A job whose worker has gone is redelivered only to, and often only by, another worker."""
    if choice.replicas or not sample.in_flight:
        return choice
    jobs = counted(math.ceil(sample.in_flight), "job")
    return Choice(1, Reason.WORK_IN_FLIGHT, f"{jobs} in flight with no replica: starting one to take over")


def stop_ordering(choice: Choice, replicas: int, stalled: int) -> Choice:
    """One broken pod must not freeze a fleet, so growth stops only when two or more, and half of it, are stalled."""
    if choice.replicas <= replicas or stalled < 2 or 2 * stalled < replicas:
        return choice
    message = f"{stalled} of {replicas} replicas are not becoming ready: ordering {choice.replicas} would not help"
    return Choice(replicas, Reason.PODS_STALLED, message)


def idle_pods(pods: tuple[Pod, ...] | None, round_: Round | None) -> tuple[str, ...] | None:
    """The pods that can go without harm, or None where busy pods cannot be told.

    Those not yet ready come first, then those that maintenance has still to visit.
    """
    if not pods or all(pod.busy is None for pod in pods):
        return None
    if any(pod.busy and not pod.ready for pod in pods):
        return ()  # a ReplicaSet would delete that one first, whatever the deletion costs say
    idle = [pod for pod in pods if pod.busy is False or not pod.ready]
    pending = set(round_.pending or ()) if round_ else set()
    return tuple(pod.name for pod in sorted(idle, key=lambda pod: (pod.ready, tag(pod.uid) not in pending)))


def keep_busy_pods(choice: Choice, replicas: int, pods: int, idle: int) -> Choice:
    not_created = max(0, replicas - pods)
    floor = min(replicas, max(replicas - not_created - idle, pods - idle))
    if floor <= choice.replicas:
        return choice
    return Choice(floor, Reason.WORK_IN_FLIGHT, f"only {idle} of {pods} pods can go without interrupting work")


def keep_busy_replicas(choice: Choice, replicas: int, estimates: Estimates, pool: Pool) -> Choice:
    floor = min(replicas, replicas_holding(estimates.held_by_fleet, pool.concurrency))
    if floor <= choice.replicas:
        return choice
    message = f"keeping {counted(floor, 'replica')} for {counted(estimates.held_by_fleet, 'job')} in flight"
    return Choice(floor, Reason.WORK_IN_FLIGHT, message)


def keep_last_replica(choice: Choice, watch: Watch) -> Choice:
    sample = watch.sample
    if choice.replicas > 0:
        return choice
    if sample.waiting or sample.in_flight:
        jobs = counted(math.ceil(sample.waiting + (sample.in_flight or 0)), "job")
        return Choice(1, Reason.WORK_IN_FLIGHT, f"keeping the last replica for {jobs}")
    if sample.in_flight is None and sample.time < watch.busy_until:
        message = f"jobs in flight cannot be seen: keeping the last replica until {timestamp(watch.busy_until)}"
        return Choice(1, Reason.WORK_IN_FLIGHT, message)
    return choice


def warm_up(choice: Choice, watch: Watch) -> Choice:
    replicas = watch.sample.replicas
    if choice.replicas >= replicas or watch.sample.time >= watch.warm_at:
        return choice
    message = f"too little history to scale in: holding {counted(replicas, 'replica')} until {timestamp(watch.warm_at)}"
    return Choice(replicas, Reason.WARMING_UP, message)


def pace_scale_in(choice: Choice, watch: Watch, wanted: Peaks, limits: ScaleIn) -> Choice:
    replicas, time = watch.sample.replicas, watch.sample.time
    if wanted and min(replicas, wanted[0][1]) > choice.replicas:
        held = min(replicas, wanted[0][1])
        until = timestamp(max(since for since, peak in wanted if peak >= held) + limits.delay)
        message = f"{choice.replicas} would do, but scaleIn.delay holds {counted(held, 'replica')} until {until}"
        choice = Choice(held, Reason.SCALE_IN_DELAY, message)
    if choice.replicas >= replicas:
        return choice
    period = limits.period if limits.period is not None else limits.delay if limits.max_step else 0.0
    if watch.shrunk_at is not None and time < watch.shrunk_at + period:
        until = timestamp(watch.shrunk_at + period)
        message = f"{choice.replicas} would do, but scaleIn.period holds {counted(replicas, 'replica')} until {until}"
        return Choice(replicas, Reason.SCALE_IN_STEP, message)
    if limits.max_step is not None and replicas - choice.replicas > limits.max_step:
        message = f"{choice.replicas} would do, but scaleIn.maxStep removes {limits.max_step} of {replicas} at a time"
        return Choice(replicas - limits.max_step, Reason.SCALE_IN_STEP, message)
    return choice


def within_bounds(choice: Choice, pool: Pool) -> Choice:
    if choice.replicas > pool.max_replicas:
        return Choice(
            pool.max_replicas, Reason.MAX_REPLICAS, f"{choice.message}, but maxReplicas is {pool.max_replicas}"
        )
    if choice.replicas < pool.min_replicas:
        return Choice(
            pool.min_replicas, Reason.MIN_REPLICAS, f"{choice.message}, but minReplicas is {pool.min_replicas}"
        )
    return choice
