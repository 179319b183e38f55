"""Converts a spec into the units and values that the mathematics uses."""

from typing import NamedTuple

from controller.spec.scaler import QueueScalerSpec
from policies.types import Goal, Objective, Pool, Prices

_SECONDS_PER_HOUR = 3600.0


def pool_of(spec: QueueScalerSpec) -> Pool:
    return Pool(
        min_replicas=spec.min_replicas,
        max_replicas=spec.max_replicas,
        service_time=spec.workload.service_time,
        startup_time=spec.workload.startup_time,
        concurrency=spec.workload.concurrency,
        poll_interval=spec.poll_interval,
        max_wait=spec.max_wait,
    )


class LargestFleet(NamedTuple):
    """The most replicas that the policy orders, and the field that says so."""

    field: str
    replicas: int


def largest_fleet(spec: QueueScalerSpec) -> LargestFleet:
    upper = spec.policy.shifted_n and spec.policy.shifted_n.upper_replicas
    if upper and upper < spec.max_replicas:
        return LargestFleet(field="upperReplicas", replicas=upper)
    return LargestFleet(field="maxReplicas", replicas=spec.max_replicas)


def goals_of(spec: QueueScalerSpec) -> tuple[Goal, ...]:
    """One goal for each queue: its own where it states one, and otherwise the scaler's. One goal with no queues."""
    costs = spec.costs
    shared = (costs.waiting_job_per_hour or costs.replica_per_hour, spec.objective)
    per_queue = [
        (queue.waiting_job_per_hour or 0.0, queue.objective)
        if queue.waiting_job_per_hour or queue.objective
        else shared
        for queue in spec.queues
    ]
    return tuple(
        Goal(
            prices=Prices(
                replica=costs.replica_per_hour / _SECONDS_PER_HOUR,
                waiting_job=0.0 if objective else price / _SECONDS_PER_HOUR,
                start=costs.replica_start,
                stop=costs.replica_stop,
                standby=costs.standby_per_hour / _SECONDS_PER_HOUR,
                lost_job=costs.lost_job,
            ),
            objective=Objective(wait=objective.wait, percentile=objective.percentile) if objective else None,
        )
        for price, objective in per_queue or [shared]
    )
