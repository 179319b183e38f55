"""Finds the replicas that are free to go on vacation."""

from typing import NamedTuple

from controller.engine.maintenance.round import Round, short_uid
from controller.engine.observation import Pod
from policies.rounding import replicas_holding
from policies.types import Estimates, Sample


class IdleReplicas(NamedTuple):
    replicas: int
    #: The pods to choose from, those still to visit first. Empty when only counts are known.
    pods: tuple[Pod, ...]
    #: How many of the idle replicas can be taken to be still unvisited.
    unvisited: int
    #: False when the pods are only presumed idle, from the number of jobs in flight.
    busy_pods_known: bool


def find_idle(
    round_: Round, pods: tuple[Pod, ...] | None, sample: Sample, estimates: Estimates, slots: int
) -> IdleReplicas:
    """`slots` is the number of jobs that one replica runs at once."""
    # Jobs that wait beside idle replicas are about to be taken.
    by_count = max(0, sample.ready - replicas_holding(estimates.held_by_fleet + sample.waiting, slots))
    if round_.pending is None:
        return IdleReplicas(by_count, (), min(by_count, round_.remaining), busy_pods_known=False)
    busy_pods_known = any(pod.busy is not None for pod in pods or ())
    pending = set(round_.pending)
    free = [pod for pod in pods or () if pod.ready and (pod.busy is False or not busy_pods_known)]
    free.sort(key=lambda pod: short_uid(pod.uid) not in pending)
    replicas = len(free) if busy_pods_known else min(by_count, len(free))
    return IdleReplicas(
        replicas, tuple(free), min(replicas, sum(short_uid(pod.uid) in pending for pod in free)), busy_pods_known
    )
