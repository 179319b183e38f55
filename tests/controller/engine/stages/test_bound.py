import pytest

from controller.engine import Pod
from tests.support.polls import Polls


@pytest.mark.parametrize(("found", "bound", "reason"), [(0, 2, "MinReplicas"), (30, 20, "MaxReplicas")])
def test_the_bounds_hold_even_when_blind(found, bound, reason):
    decision = Polls(found, minReplicas=2).poll(None)
    assert (decision.replicas, decision.reason) == (bound, reason)


def test_a_lower_max_replicas_wins_over_busy_pods():
    busy = tuple(Pod(f"pod-{n}", f"uid-{n}", ready=True, busy=True, ordinal=n) for n in range(4))
    decision = Polls(4, maxReplicas=2).poll(0, 4, pods=busy)
    assert (decision.replicas, decision.reason) == (2, "MaxReplicas")
