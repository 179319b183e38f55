"""Finds the pods that may go on vacation: idle, not skipped, and able to come back."""

import itertools
from dataclasses import replace
from typing import NamedTuple

from controller.engine.maintenance.round import Round, is_skipped, short_uid
from controller.engine.observation import Observation, Pod
from controller.spec.maintenance import Maintenance
from policies.rounding import replicas_holding
from policies.types import Estimates, Sample


class Candidates(NamedTuple):
    #: How many ready replicas are idle.
    idle: int
    #: The ready pods to choose from, those still to visit first. Empty when only counts are known.
    pods: tuple[Pod, ...]
    #: How many of the idle replicas can be taken to be still unvisited.
    unvisited: int
    #: False when the pods are only presumed idle, from the number of jobs in flight.
    busy_pods_known: bool
    #: Unvisited pods that are not ready and hold no job. Evicting them takes nothing from the fleet.
    unready: tuple[Pod, ...] = ()


def find_candidates(
    round_: Round, observation: Observation, sample: Sample, estimates: Estimates, slots: int, rules: Maintenance
) -> Candidates:
    """`slots` is the number of jobs that one replica runs at once."""
    # Jobs that wait beside idle replicas are about to be taken.
    by_count = max(0, sample.ready - replicas_holding(estimates.held_by_fleet + sample.waiting, slots))
    if round_.pending is None:
        return Candidates(by_count, (), min(by_count, round_.remaining), busy_pods_known=False)
    busy_pods_known = any(pod.busy is not None for pod in observation.pods or ())
    pending, pods = set(round_.pending), _may_go(observation, rules)
    free = [pod for pod in pods if pod.ready and (pod.busy is False or not busy_pods_known)]
    free.sort(key=lambda pod: short_uid(pod.uid) not in pending)
    idle = len(free) if busy_pods_known else min(by_count, len(free))
    unvisited = min(idle, sum(short_uid(pod.uid) in pending for pod in free))
    # A pod can be at work and not ready, as when only its sidecar fails a probe.
    may_be_working = (sample.in_flight or 0) > sample.ready * slots
    unready = [
        pod
        for pod in pods
        if not pod.ready and short_uid(pod.uid) in pending and not (may_be_working if pod.busy is None else pod.busy)
    ]
    return Candidates(idle, tuple(free), unvisited, busy_pods_known, tuple(unready) if rules.action == "Evict" else ())


def spare_pods_that_must_stay(round_: Round, observation: Observation, rules: Maintenance) -> Round:
    """Takes from the vacation the pods that have not been evicted yet, and no longer may be."""
    vacation = round_.vacation
    if vacation is None or not vacation.uids or not observation.pods:
        return round_
    staying = {pod.uid for pod in observation.pods} - {pod.uid for pod in _may_go(observation, rules)}
    kept = [(name, uid) for name, uid in zip(vacation.pods, vacation.uids, strict=False) if uid not in staying]
    if not kept:
        return replace(round_, vacation=None, waiting_since=observation.time)
    names, uids = zip(*kept, strict=True)
    return replace(round_, vacation=replace(vacation, size=len(kept), pods=names, uids=uids))


def is_ordered(pods: tuple[Pod, ...] | None) -> bool:
    """Whether these are the pods of an `OrderedReady` StatefulSet, which makes one only when all below it are ready."""
    return any(pod.ordinal is not None and not pod.parallel for pod in pods or ())


def blocking_ordinal(observation: Observation) -> int | None:
    """In such a StatefulSet, the lowest ordinal that is missing or not ready. No pod above it would be made."""
    if not is_ordered(observation.pods):
        return None
    ready = {pod.ordinal for pod in observation.pods or () if pod.ready}
    lowest = next(ordinal for ordinal in itertools.count() if ordinal not in ready)
    return lowest if lowest < observation.replicas else None


def _may_go(observation: Observation, rules: Maintenance) -> list[Pod]:
    blocking = blocking_ordinal(observation) if rules.action == "Evict" else None
    return [
        pod
        for pod in observation.pods or ()
        if not is_skipped(pod, rules) and (blocking is None or (pod.ordinal or 0) <= blocking)
    ]
