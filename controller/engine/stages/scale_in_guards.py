"""Refuses a scale-in, or part of it, that could interrupt a job. `pace.py` has the rules that only delay one."""

import math

from controller.engine.config import EngineConfig
from controller.engine.decision import Decision, Reason, overrule
from controller.engine.maintenance.round import Round, is_skipped, short_uid
from controller.engine.messages import counted, timestamp
from controller.engine.observation import Observation, Pod, StuckRollout, count_or_none
from controller.engine.recent_readings import RecentReadings
from controller.engine.rollout import ready_pods_kept
from controller.engine.state import LoadEstimate
from policies.rounding import replicas_holding


def guard_scale_in(decision: Decision, observation: Observation, load: LoadEstimate, config: EngineConfig) -> Decision:
    replicas, pods = observation.replicas, observation.pods or ()
    if decision.replicas >= replicas:
        return decision
    if any(pod.busy is not None for pod in pods):
        decision = _keep_busy_pods(decision, replicas, len(pods), len(idle_pods(pods, None)))
    else:
        decision = _keep_busy_replicas(decision, replicas, load.estimates.held_by_fleet, config.pool.concurrency)
    return _keep_last_replica(decision, load.recent, count_or_none(observation.held_for_later))


def guard_pod_choice(
    decision: Decision, observation: Observation, round_: Round | None, config: EngineConfig
) -> Decision:
    """Names the idle pods that are to go, and refuses a scale-in for which Kubernetes cannot be steered to them.

    `bound` calls it last. It says which pods can go now, not how many are needed, so it must not restart the delay.
    """
    replicas, pods = observation.replicas, observation.pods
    if decision.replicas >= replicas or not pods:
        return decision
    are_known = any(pod.busy is not None for pod in pods)
    if are_known and observation.has_reading:
        decision = _keep_busy_ordinals(decision, replicas, pods)
    if config.spec.busy_pods is not None and observation.has_reading:
        decision = _hold_while_busy_pods_unknown(decision, observation)
    idle = idle_pods(pods, round_) if are_known else ()
    if round_ and round_.added and (rules := config.spec.maintenance):
        skipped = [pod.name for pod in round_.unvisited(pods) if is_skipped(pod, rules) and pod.ordinal is None]
        decision, idle = _keep_skipped_pods(decision, replicas, idle, skipped)
    if are_known and observation.stuck_rollout is not None:
        return _keep_busy_pods_of_rollout(decision, observation, observation.stuck_rollout, idle)
    return decision._replace(remove_first=idle[: replicas - decision.replicas])


def hold_until_confirmed(decision: Decision, replicas: int, doubt: str) -> Decision:
    message = f"{doubt}: holding {counted(replicas, 'replica')} until the next reading"
    return overrule(decision, replicas, Reason.UNCONFIRMED_READING, message)


def idle_pods(pods: tuple[Pod, ...], round_: Round | None) -> tuple[str, ...]:
    """The pods that can go without harm, in the order in which they should.

    A StatefulSet's go from the top. Otherwise those not yet ready are first, then those that maintenance has to visit,
    and those that ask not to be disrupted are last.
    """
    if any(pod.busy and not pod.ready for pod in pods):
        return ()  # a ReplicaSet would delete that one first, whatever the deletion costs say
    pending = set(round_.pending or ()) if round_ else set()
    idle = sorted(
        filter(_is_idle, pods),
        key=lambda pod: (-(pod.ordinal or 0), pod.ready, pod.do_not_disrupt, short_uid(pod.uid) not in pending),
    )
    return tuple(pod.name for pod in idle)


def _is_idle(pod: Pod) -> bool:
    return pod.busy is False or (pod.busy is None and not pod.ready)


def _keep_busy_pods(decision: Decision, replicas: int, pods: int, idle: int) -> Decision:
    not_created = max(0, replicas - pods)
    floor = min(replicas, max(replicas - not_created - idle, pods - idle))
    if floor <= decision.replicas:
        return decision
    return overrule(
        decision, floor, Reason.WORK_IN_FLIGHT, f"only {idle} of {pods} pods can go without interrupting work"
    )


def _keep_busy_ordinals(decision: Decision, replicas: int, pods: tuple[Pod, ...]) -> Decision:
    """A StatefulSet removes its highest ordinals, whatever their deletion cost."""
    busy = {pod.ordinal: pod.name for pod in pods if pod.ordinal is not None and not _is_idle(pod)}
    highest = max((ordinal for ordinal in busy if decision.replicas <= ordinal < replicas), default=None)
    if highest is None:
        return decision
    message = f"{decision.replicas} would do, but a StatefulSet shrinks from the top and {busy[highest]} is busy"
    return overrule(decision, highest + 1, Reason.HIGHEST_ORDINAL_BUSY, message)


def _keep_busy_pods_of_rollout(
    decision: Decision, observation: Observation, rollout: StuckRollout, idle: tuple[str, ...]
) -> Decision:
    """Deletion costs rank pods within a ReplicaSet, so the one with the ready pods must stay large enough.

    It also keeps one pod while any replica is wanted, since no other ReplicaSet has shown that it can make one.
    """
    replicas, ready = observation.replicas, {pod.name for pod in observation.pods or () if pod.ready}
    ready_idle = tuple(name for name in idle if name in ready)
    needed = max(len(ready) - len(ready_idle), min(1, decision.replicas))
    sizes = range(decision.replicas, replicas)
    size = next((size for size in sizes if ready_pods_kept(rollout, len(ready), replicas, size) >= needed), replicas)
    if size > decision.replicas:
        message = (
            f"{decision.replicas} would do, but the rollout is stuck, and below {size} the Deployment could keep "
            f"fewer than {counted(needed, 'working pod')}: finish the rollout or undo it"
        )
        decision = overrule(decision, size, Reason.ROLLOUT_IN_PROGRESS, message)
    if size == replicas:
        return decision
    leaving = len(ready) - ready_pods_kept(rollout, len(ready), replicas, size)
    return decision._replace(remove_first=ready_idle[:leaving])


def _keep_skipped_pods(
    decision: Decision, replicas: int, idle: tuple[str, ...], skipped: list[str]
) -> tuple[Decision, tuple[str, ...]]:
    """Giving back what a round added must not remove the pods that it skipped. Also gives the other idle pods."""
    others = tuple(name for name in idle if name not in skipped)
    if len(others) == len(idle) or replicas - len(others) <= decision.replicas:
        return decision, others
    message = f"{decision.replicas} would do, but the other idle pods are annotated against eviction"
    return overrule(decision, replicas - len(others), Reason.MAINTENANCE, message), others


def _keep_busy_replicas(decision: Decision, replicas: int, held: float, concurrency: int) -> Decision:
    floor = min(replicas, replicas_holding(held, concurrency))
    if floor <= decision.replicas:
        return decision
    message = f"keeping {counted(floor, 'replica')} for {counted(held, 'job')} in flight"
    return overrule(decision, floor, Reason.WORK_IN_FLIGHT, message)


def _hold_while_busy_pods_unknown(decision: Decision, observation: Observation) -> Decision:
    """The user has asked for busy pods to be spared, and some may be busy, but the query says nothing of any."""
    ready = [pod for pod in observation.pods or () if pod.ready]
    is_unknown = bool(ready) and all(pod.busy is None for pod in ready)
    if decision.replicas >= observation.replicas or observation.in_flight == 0 or not is_unknown:
        return decision
    cause = "the busyPods query fails or names none of the pods, and jobs may be running"
    return overrule(
        decision, observation.replicas, Reason.BUSY_PODS_UNKNOWN, f"{decision.replicas} would do, but {cause}"
    )


def _keep_last_replica(decision: Decision, recent: RecentReadings, held_for_later: float | None) -> Decision:
    sample = recent.sample
    if decision.replicas > 0:
        return decision
    if sample.waiting or sample.in_flight:
        jobs = counted(math.ceil(sample.waiting + (sample.in_flight or 0)), "job")
        return overrule(decision, 1, Reason.WORK_IN_FLIGHT, f"keeping the last replica for {jobs}")
    if held_for_later:
        jobs = counted(math.ceil(held_for_later), "job")
        return overrule(decision, 1, Reason.WORK_IN_FLIGHT, f"keeping the last replica to hold {jobs} until due")
    if recent.hides_jobs and sample.time < recent.busy_until:
        cause = "jobs in flight cannot be seen" if sample.in_flight is None else "workers may acknowledge jobs early"
        message = f"{cause}: keeping the last replica until {timestamp(recent.busy_until)}"
        return overrule(decision, 1, Reason.WORK_IN_FLIGHT, message)
    return decision
