"""How many ready pods the Deployment controller leaves, when it is scaled in while a rolling update is stuck.

It first shares `replicas + maxSurge` among the ReplicaSets in proportion to their sizes. The rolling update then goes
on, and shrinks the old ones until `replicas - maxUnavailable` pods are available.
"""

import math
from fractions import Fraction

from controller.engine.observation import StuckRollout


def ready_pods_kept(rollout: StuckRollout, ready: int, replicas: int, scaled_to: int) -> int:
    """The fewest that stay, of the `ready` pods of a Deployment that goes down from `replicas` to `scaled_to`.

    With both limits at 25%, 8 replicas have 6 old pods and 4 new ones. At 4 replicas the old ones get 6/10 of 5 pods.
    """
    surge, unavailable = _limits(rollout, scaled_to)
    share = Fraction(ready * (scaled_to + surge), replicas + _limits(rollout, replicas)[0])
    # Each share is rounded, and the largest ReplicaSet makes up for the others: by at most half a pod for each.
    rounded = math.ceil(share - Fraction(rollout.replica_sets - 1, 2))
    return max(0, min(ready, rounded, scaled_to - unavailable))


def _limits(rollout: StuckRollout, replicas: int) -> tuple[int, int]:
    """`maxSurge` and `maxUnavailable` in pods. Kubernetes allows one unavailable pod if both come to none."""
    surge = math.ceil(_in_pods(rollout.max_surge, replicas))
    unavailable = math.floor(_in_pods(rollout.max_unavailable, replicas))
    return surge, unavailable if surge or unavailable else 1


def _in_pods(limit: int | str, replicas: int) -> Fraction:
    return Fraction(int(limit.removesuffix("%")) * replicas, 100) if isinstance(limit, str) else Fraction(limit)
