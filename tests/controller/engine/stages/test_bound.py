import pytest

from controller.engine import Pod
from tests.support.polls import Polls, ladder


@pytest.mark.parametrize(("found", "bound", "reason"), [(0, 2, "MinReplicas"), (30, 20, "MaxReplicas")])
def test_the_bounds_hold_even_when_blind(found, bound, reason):
    decision = Polls(found, minReplicas=2).poll(None)
    assert (decision.replicas, decision.reason) == (bound, reason)


@pytest.mark.parametrize(
    ("ordinals", "expected"),
    [(True, (4, "HighestOrdinalBusy")), (False, (2, "MaxReplicas"))],
    ids=["StatefulSet", "other"],
)
def test_a_lowered_max_replicas_waits_only_for_the_busy_pods_of_a_stateful_set(ordinals, expected):
    busy = tuple(Pod(f"pod-{n}", f"uid-{n}", ready=True, busy=True, ordinal=n if ordinals else None) for n in range(4))
    assert Polls(4, maxReplicas=2).poll(0, 4, pods=busy)[:2] == expected


def test_a_job_that_moves_among_a_stateful_sets_pods_does_not_restart_the_delay():
    polls = Polls(5, policy=ladder((1, 5)), scaleIn={"delay": "5m"})
    for poll in range(120):
        fleet = range(polls.replicas)
        polls.poll(0, 1, pods=tuple(Pod(f"pod-{n}", f"uid-{n}", True, n == poll % len(fleet), n) for n in fleet))
    assert polls.replicas == 1


def test_a_busy_pods_query_that_fails_now_and_then_does_not_restart_the_delay():
    query = {"url": "http://prometheus", "query": "busy"}
    polls = Polls(5, policy=ladder((1, 5)), scaleIn={"delay": "5m"}, busyPods=query)
    for poll in range(120):
        flags = [None if poll % 40 == 0 else n == 0 for n in range(polls.replicas)]
        polls.poll(0, 1, pods=tuple(Pod(f"pod-{n}", f"uid-{n}", True, busy) for n, busy in enumerate(flags)))
    assert polls.replicas == 1
