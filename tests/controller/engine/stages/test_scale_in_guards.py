import pytest

from controller.engine import Pod, StuckRollout
from tests.support.polls import POLICIES, Polls, ladder


def pods(*busy):
    return tuple(Pod(f"pod-{index}", f"uid-{index}", True, flag) for index, flag in enumerate(busy))


@POLICIES
def test_a_job_that_runs_far_longer_than_declared_keeps_its_replica(policy):
    polls = Polls(1, policy=policy)
    assert min(decision.replicas for decision in polls.hold(1200, 0, 1)) >= 1


def test_where_held_jobs_are_unseen_the_last_replica_stays_for_five_service_times():
    polls = Polls(1, policy=ladder((1, 1)), workload={"serviceTime": "10m"})
    polls.poll(1, None)
    assert min(decision.replicas for decision in polls.hold(3000, 0, None)) == 1
    assert polls.hold(7200, 0, None)[-1].replicas == 0


def test_a_held_job_that_drops_out_of_the_reading_is_not_taken_for_finished():
    polls = Polls(1, policy=ladder((1, 1)))
    polls.hold(60, 0, 1)
    assert polls.hold(300, 0, None)[-1].replicas == 1


def test_replicas_that_run_several_jobs_are_kept_by_the_slot():
    polls = Polls(9, policy=ladder((1, 9)), workload={"serviceTime": "10s", "concurrency": 4})
    assert polls.hold(60, 0, 9)[-1].replicas == 3


def test_the_idle_pods_are_the_ones_named_to_go():
    polls = Polls(4, policy=ladder((1, 4)))
    decisions = polls.hold(35, 0, 2, pods=pods(True, False, True, False))
    assert (decisions[-1].replicas, decisions[-1].remove_first) == (2, ("pod-1", "pod-3"))


@pytest.mark.parametrize("fourth", [True, None])
def test_no_more_pods_go_than_are_known_to_be_idle(fourth):
    polls = Polls(4, policy=ladder((1, 4)), workload={"serviceTime": "10s", "concurrency": 8})
    decision = polls.hold(35, 0, 3, pods=pods(True, False, True, fourth))[-1]
    assert (decision.replicas, decision.reason, decision.remove_first) == (3, "WorkInFlight", ("pod-1",))


def test_a_busy_pod_that_is_not_ready_blocks_scale_in_as_it_would_be_deleted_first():
    fleet = (*pods(False, False, False), Pod("sick", "sick", False, True))
    assert Polls(4, policy=ladder((1, 4))).hold(60, 0, 1, ready=3, pods=fleet)[-1].replicas == 4


def stateful_pods(*busy):
    return tuple(pod._replace(ordinal=ordinal) for ordinal, pod in enumerate(pods(*busy)))


@pytest.mark.parametrize("third", [True, None], ids=["busy", "unknown"])
def test_a_stateful_set_shrinks_only_down_to_its_highest_pod_that_may_be_busy(third):
    fleet = stateful_pods(False, False, third, False, False)
    decisions = Polls(5, policy=ladder((1, 5))).hold(60, 0, 1, pods=fleet)
    first = next(decision for decision in decisions if decision.replicas < 5)
    assert (first.replicas, first.reason, first.remove_first) == (3, "HighestOrdinalBusy", ("pod-4", "pod-3"))
    assert "pod-2 is busy" in first.message


def test_a_busy_pod_at_the_bottom_of_a_stateful_set_keeps_only_itself():
    decisions = Polls(3, policy=ladder((1, 3))).hold(60, 0, 1, pods=stateful_pods(True, False, False))
    assert next(decision.replicas for decision in decisions if decision.replicas < 3) == 1


@pytest.mark.parametrize(("in_flight", "replicas"), [(1, 3), (None, 3), (0, 0)])
def test_while_the_busy_pods_query_names_no_pod_nothing_goes_unless_nothing_is_in_flight(in_flight, replicas):
    polls = Polls(3, policy=ladder((1, 3)), busyPods={"url": "http://prometheus", "query": "busy"})
    decision = polls.hold(600, 0, in_flight, pods=pods(None, None, None))[-1]
    assert decision.replicas == replicas
    assert (decision.reason == "BusyPodsUnknown") == (replicas == 3)


@pytest.mark.parametrize(
    ("busy", "replicas", "reason", "leaving"),
    [(2, 2, "MaxReplicas", 4), (4, 5, "RolloutInProgress", 2), (6, 8, "RolloutInProgress", 0)],
)
def test_a_stuck_rollout_shrinks_as_far_as_its_old_replica_set_keeps_the_busy_pods(busy, replicas, reason, leaving):
    old, new = pods(*(index < busy for index in range(6))), [Pod(f"new-{n}", f"new-{n}", False) for n in range(4)]
    polls = Polls(8, maxReplicas=busy, policy=ladder((1, busy)))
    decision = polls.poll(0, busy, ready=6, pods=(*new, *old), stuck_rollout=StuckRollout("25%", "25%"))
    assert (decision.replicas, decision.reason) == (replicas, reason)
    assert decision.remove_first == tuple(pod.name for pod in old[busy : busy + leaving])


def test_a_stuck_rollout_keeps_a_working_pod_while_a_replica_is_wanted():
    polls = Polls(4, minReplicas=1, policy=ladder((1, 4)))
    fleet = (*pods(False, False, False), Pod("new", "new", False))
    assert polls.hold(35, 0, ready=3, pods=fleet, stuck_rollout=StuckRollout(0, 1))[-1].replicas == 2
