"""The bound on what a scale-in leaves, against the Deployment controller's steps carried out one by one."""

import math
import random
from itertools import pairwise

from controller.engine import StuckRollout
from controller.engine.rollout import ready_pods_kept

LIMITS = (0, 1, 2, 5, "10%", "25%", "50%", "100%")


def limits_at(rollout, replicas):
    surge, unavailable = (
        limit if isinstance(limit, int) else rounding(int(limit[:-1]) * replicas / 100)
        for limit, rounding in zip(rollout[:2], (math.ceil, math.floor), strict=True)
    )
    return surge, min(replicas, unavailable if surge + unavailable else 1)


def left_by_the_controller(rollout, sizes, replicas, scaled_to, ties):
    """The pods of the first ReplicaSet, which is old and the only one whose pods are ready."""
    before, (surge, unavailable) = replicas + limits_at(rollout, replicas)[0], limits_at(rollout, scaled_to)
    allowed = scaled_to + surge
    sizes, to_add = list(sizes), allowed - sum(sizes)
    order = sorted(range(len(sizes)), key=lambda at: (-sizes[at], ties.random()))
    for at in order:
        change = math.floor(sizes[at] * allowed / before + 0.5) - sizes[at]
        change = min(change, to_add) if to_add > 0 else max(change, to_add)
        sizes[at] += change
        to_add -= change
    sizes[order[0]] = max(0, sizes[order[0]] + to_add)
    return min(sizes[0], scaled_to - unavailable)


def test_the_controller_never_leaves_fewer_ready_pods_than_the_bound_and_seldom_more():
    rng, exact, cases = random.Random(7), 0, 5000
    for _ in range(cases):
        rollout = StuckRollout(rng.choice(LIMITS[1:]), rng.choice(LIMITS), rng.choice((2, 2, 3, 4)))
        rollout = rollout._replace(max_surge=0) if rollout.max_unavailable and rng.random() < 0.2 else rollout
        replicas = rng.randint(4, 60)
        total = replicas + limits_at(rollout, replicas)[0]
        cuts = [0, *sorted(rng.sample(range(1, total), rollout.replica_sets - 1)), total]
        sizes = [end - start for start, end in pairwise(cuts)]
        scaled_to = rng.randrange(1, replicas)
        left = min(sizes[0], left_by_the_controller(rollout, sizes, replicas, scaled_to, rng))
        bound = ready_pods_kept(rollout, sizes[0], replicas, scaled_to)
        assert left - rollout.replica_sets < bound <= left, (rollout, sizes, replicas, scaled_to)
        exact += bound == left
    assert exact > cases / 2


def test_no_pod_is_left_at_zero_replicas_whatever_the_surge():
    assert ready_pods_kept(StuckRollout(5, 0), ready=8, replicas=8, scaled_to=0) == 0
