"""Rounds over random fleets, whose pods fail, never come back or are refused, while the operator restarts."""

import math
import random
from collections import Counter

import pytest

from tests.support.polls import ladder
from tests.support.recycling import ENDED, OPENS, Recycling

WINDOW, TIMEOUT = 360, 90


def random_fleet(draw):
    replicas = draw.choice([1, 2, 3, 4, 7, 12])
    options = {
        "batchSize": draw.randint(1, replicas),
        "maxUnavailable": draw.choice([0, 1, 3, "10%", "50%", "100%"]),
        "extraReplicas": draw.randint(0, 4),
        "repeat": True,
    }
    rules = {name: value for name, value in options.items() if draw.random() < (0.1 if name == "repeat" else 0.5)}
    kind = draw.choice(["Deployment", "Deployment", "OrderedReady", "Parallel"])
    spec = {"policy": ladder((1000, replicas))}
    fleet = Recycling(replicas, draw.choice([0, 1, 10]), kind, f"{WINDOW}s", spec, timeout=f"{TIMEOUT}s", **rules)
    fleet.shows_busy_pods = draw.random() < 0.7
    fleet.min_available = draw.choice([0, 0, replicas - 1, replicas, replicas + 1])
    fails = draw.choice([0, 0, 0.2, 1])
    fleet.startup = lambda: math.inf if draw.random() < fails else draw.uniform(1, 15)
    for pod in fleet.pods:
        pod.do_not_disrupt = draw.random() < 0.05
        if draw.random() < 0.1:
            pod.ready_at = math.inf
    return fleet, rules


def stated_floor(replicas, rules):
    """By the manual, not by the code under test."""
    if (limit := rules.get("maxUnavailable")) is not None:
        return replicas - (math.floor(int(limit[:-1]) * replicas / 100) if isinstance(limit, str) else limit)
    if "batchSize" in rules:
        return replicas - max(replicas // 4, rules["batchSize"])
    return max(1, replicas - max(replicas // 4, 1))


def check_round(seed):
    draw = random.Random(seed)
    fleet, rules = random_fleet(draw)
    replicas, load, a_new_pod_started = fleet.replicas, draw.choice([0, 0.3, 0.8]), False
    while fleet.time < OPENS + WINDOW + TIMEOUT + 30:
        for pod in fleet.pods:
            pod.busy = pod.ready_at <= fleet.time and draw.random() < load
        if fleet.pods and draw.random() < 0.01:
            draw.choice(fleet.pods).ready_at = fleet.time + draw.choice([30, math.inf])
        if draw.random() < 0.05:
            fleet.restart()
        unready = [pod.ordinal for pod in fleet.pods if pod.ready_at > fleet.time + 5]
        already, was_failed = (
            len(fleet.evictions),
            fleet.decisions and fleet.decisions[-1].maintenance.phase == "Failed",
        )
        a_new_pod_started |= any(pod.ready_at <= fleet.time + 5 and pod not in fleet.first for pod in fleet.pods)
        progress = fleet.poll()
        for pod, was_ready, left in fleet.evictions[already:]:
            assert not was_ready or left >= stated_floor(replicas, rules)
            assert not pod.do_not_disrupt and not was_failed
            assert fleet.kind != "OrderedReady" or pod.ordinal <= min(unready, default=math.inf)
            assert rules.get("repeat") or pod in fleet.first
        assert a_new_pod_started or len(fleet.evictions) <= 1
        assert fleet.replicas <= replicas + rules.get("extraReplicas", rules.get("batchSize", replicas))
    assert progress.phase in ENDED
    assert ("visit" if progress.phase == "Complete" else "left") in progress.message
    assert progress.phase != "Unfinished" or "; it was " in progress.message
    assert progress.phase != "Failed" or "timed out" in progress.message or "did not become ready" in progress.message
    assert (
        progress.phase != "Complete"
        or rules.get("repeat")
        or progress.skipped
        or not set(fleet.first) & set(fleet.pods)
    )
    assert fleet.decisions[-1].reason != "Maintenance" or progress.skipped
    return progress.phase


@pytest.mark.parametrize(
    "seeds", [range(45), pytest.param(range(45, 700), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_a_round_keeps_its_floor_takes_only_what_it_may_and_ends_with_a_reason(seeds):
    endings = Counter()
    for seed in seeds:
        print("seed", seed)
        endings[check_round(seed)] += 1
    assert all(endings[phase] >= len(seeds) / 25 for phase in ENDED), "the fleets must reach every ending"
