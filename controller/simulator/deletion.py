"""The order in which a ReplicaSet deletes pods, shared by the virtual-time cluster and the HTTP face."""

import math

Rank = tuple[bool, bool, int, int, str]


def deletion_rank(*, ready: bool, cost: int, age: float, uid: str, scheduled: bool = True) -> Rank:
    """The pod with the lowest rank goes first. Whether it is busy plays no part.

    `age` is the seconds since the pod became ready, or since it was created if it is not ready. Kubernetes compares
    the whole base-2 logarithm of the nanoseconds, so pods of 70 s and 130 s tie, and the uid settles it.
    """
    return scheduled, ready, cost, math.frexp(age * 1e9)[1], uid
