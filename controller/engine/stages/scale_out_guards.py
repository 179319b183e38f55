"""Grows the fleet for jobs that have waited too long or lost their worker, and stops its growth while pods stall."""

import math
from itertools import zip_longest

from controller.engine.backlog import lead_time, required_fleet
from controller.engine.config import EngineConfig
from controller.engine.decision import Decision, Reason, overrule
from controller.engine.messages import counted
from controller.engine.observation import Observation
from controller.engine.recent_readings import stalled_replicas
from controller.engine.state import LoadEstimate
from controller.spec import QueueScalerSpec
from controller.spec.duration import format_duration
from controller.spec.policy_inputs import goals_of
from policies.types import Pool


def guard_scale_out(decision: Decision, observation: Observation, load: LoadEstimate, config: EngineConfig) -> Decision:
    sample, pool = load.recent.sample, config.pool
    if sample.waiting:
        decision = _keep_max_wait(decision, load, pool)
        if decision.replicas == 0:
            decision = _wake_for_objective(decision, load, _objective_wait(config.spec, observation), pool)
    if sample.in_flight and sample.replicas == decision.replicas == 0:
        decision = _wake_for_held_jobs(decision, sample.in_flight)
    if load.recent.starting:
        decision = _guard_stalled_pods(decision, observation, load, pool)
    return decision


def _keep_max_wait(decision: Decision, load: LoadEstimate, pool: Pool) -> Decision:
    required = required_fleet(load.recent.backlog, load.recent.sample, load.estimates, pool)
    if required is None or required.replicas <= decision.replicas or decision.replicas >= pool.max_replicas:
        return decision
    message = (
        f"starting {counted(required.jobs, 'job')} within the maxWait of {format_duration(pool.max_wait)} takes "
        f"{counted(required.replicas, 'replica')}, after {required.age:.0f} s of waiting"
    )
    return overrule(decision, required.replicas, Reason.MAX_WAIT, message)


def _wake_for_objective(decision: Decision, load: LoadEstimate, wait: float, pool: Pool) -> Decision:
    """Thresholds count on further arrivals, which on a quiet queue may never come."""
    sample = load.recent.sample
    age = sample.time - load.recent.backlog.cohorts[0][0]
    if age + lead_time(load.estimates, pool) < wait:
        return decision
    jobs = counted(math.ceil(sample.waiting), "job")
    message = f"starting {jobs} within the objective of {format_duration(wait)} takes 1 replica"
    return overrule(decision, 1, Reason.MAX_WAIT, f"{message}, after {age:.0f} s of waiting")


def _objective_wait(spec: QueueScalerSpec, observation: Observation) -> float:
    """The shortest objective of a queue with jobs waiting. Thresholds that are pinned by hand stand as they are."""
    if spec.policy.is_pinned:
        return math.inf
    empty = {queue.name for queue in observation.queues if queue.waiting == 0}
    goals = (goal for queue, goal in zip_longest(spec.queues, goals_of(spec)) if not (queue and queue.name in empty))
    return min((goal.objective.wait for goal in goals if goal.objective), default=math.inf)


def _wake_for_held_jobs(decision: Decision, in_flight: float) -> Decision:
    """A job whose worker has gone is redelivered only to, and often only by, another worker."""
    message = f"{counted(math.ceil(in_flight), 'job')} in flight with no replica: starting one to take over"
    return overrule(decision, 1, Reason.WORK_IN_FLIGHT, message)


def _guard_stalled_pods(decision: Decision, observation: Observation, load: LoadEstimate, pool: Pool) -> Decision:
    stalled = by_counts = stalled_replicas(load.recent, None, load.estimates, pool)
    if observation.unready_since is not None:
        stalled = stalled_replicas(load.recent, observation.unready_since, load.estimates, pool)
    if not (stalled or by_counts):
        return decision
    return _stop_ordering(decision._replace(stalled=stalled, slow_to_start=True), observation.replicas)


def _stop_ordering(decision: Decision, replicas: int) -> Decision:
    """One broken pod must not freeze a fleet, so growth stops only when two or more, and half of it, are stalled."""
    stalled = decision.stalled
    if decision.replicas <= replicas or stalled < 2 or 2 * stalled < replicas:
        return decision
    message = f"{stalled} of {replicas} replicas are not becoming ready: ordering {decision.replicas} would not help"
    return overrule(decision, replicas, Reason.PODS_STALLED, message)
