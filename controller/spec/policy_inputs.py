"""Converts a spec into the units and values that the mathematics uses."""

from typing import NamedTuple

from controller.spec.scaler import QueueScalerSpec
from policies.types import Goal, Objective, Pool, Prices

_SECONDS_PER_HOUR = 3600.0
#: Unless a manifest says otherwise, a start costs as much as running a replica for this many seconds, so a replica goes
#: only if it would be idle for longer. Pods then last minutes, like those under the HPA's five-minute window.
_START_SECONDS = 120.0
#: And at most this many times the delay until a replica serves: a pool that reacts in a second may also shrink sooner.
_START_DELAYS = 10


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


def default_start_seconds(spec: QueueScalerSpec) -> float:
    """The replica time that a start is worth where `costs.replicaStart` is left out."""
    return min(_START_SECONDS, _START_DELAYS * (spec.workload.startup_time + spec.poll_interval))


def start_price(spec: QueueScalerSpec) -> float:
    if spec.costs.replica_start is not None:
        return spec.costs.replica_start
    return spec.costs.replica_per_hour * default_start_seconds(spec) / _SECONDS_PER_HOUR


def restart_seconds(spec: QueueScalerSpec, startup_time: float) -> float:
    """How long an idle replica can be kept for what it would cost to remove it and start another."""
    costs = spec.costs
    switch = (start_price(spec) + costs.replica_stop) / (costs.replica_per_hour - costs.standby_per_hour)
    return startup_time + switch * _SECONDS_PER_HOUR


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
                start=start_price(spec),
                stop=costs.replica_stop,
                standby=costs.standby_per_hour / _SECONDS_PER_HOUR,
                lost_job=costs.lost_job,
            ),
            objective=Objective(wait=objective.wait, percentile=objective.percentile) if objective else None,
        )
        for price, objective in per_queue or [shared]
    )
