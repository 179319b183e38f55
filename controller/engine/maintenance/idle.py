"""Which replicas are free to go on vacation."""

from typing import NamedTuple

from controller.engine.maintenance.round import Round, tag
from controller.engine.observation import Pod
from policies.rounding import replicas_holding
from policies.types import Estimates, Sample


class Idle(NamedTuple):
    replicas: int
    #: The pods to choose from, those still to visit first. Empty when only counts are known.
    pods: tuple[Pod, ...]
    #: How many of the idle replicas can be taken to be still unvisited.
    unvisited: int
    #: False when the pods are only presumed idle, from the number of jobs in flight.
    told: bool


def find_idle(round_: Round, pods: tuple[Pod, ...] | None, sample: Sample, estimates: Estimates, slots: int) -> Idle:
    """`slots` is the number of jobs that one replica runs at once."""
    # Jobs that wait beside idle replicas are about to be taken.
    by_count = max(0, sample.ready - replicas_holding(estimates.held_by_fleet + sample.waiting, slots))
    if round_.pending is None:
        return Idle(by_count, (), min(by_count, round_.remaining), told=False)
    told = any(pod.busy is not None for pod in pods or ())
    pending = set(round_.pending)
    free = [pod for pod in pods or () if pod.ready and (pod.busy is False or not told)]
    free.sort(key=lambda pod: tag(pod.uid) not in pending)
    replicas = len(free) if told else min(by_count, len(free))
    return Idle(replicas, tuple(free), min(replicas, sum(tag(pod.uid) in pending for pod in free)), told)
