import pytest

from controller.engine import QueueReading
from tests.support.polls import POLICIES, Polls, ladder


def test_a_second_job_behind_a_long_one_counts_as_demand():
    polls = Polls(1, workload={"serviceTime": "20m"})
    polls.hold(1200, 0, 1)
    assert polls.hold(600, 1, 1)[-1].replicas >= 2


@pytest.mark.parametrize(
    "policy", [{"type": "ShiftedN", "shiftedN": {"alwaysOn": 0, "threshold": 10}}, ladder((10, 4))]
)
def test_a_lone_job_is_started_within_max_wait_and_no_sooner_than_needed(policy):
    decisions = Polls(0, policy=policy, maxWait="5m").hold(600, 1, ready=0)
    woken = next(index for index, decision in enumerate(decisions) if decision.replicas)
    assert 280 <= 5 * woken + 30 <= 300
    assert (decisions[woken].replicas, decisions[woken].reason) == (1, "MaxWait")


def test_once_on_the_queue_is_drained_fully():
    polls = Polls(1, policy={"type": "ShiftedN", "shiftedN": {"alwaysOn": 0, "threshold": 10}})
    assert all(polls.hold(30, waiting, 0)[-1].replicas >= 1 for waiting in (3, 2, 1))


def test_a_job_stuck_behind_busy_replicas_gets_one_of_its_own():
    polls = Polls(2, minReplicas=2, policy=ladder((10, 4)), maxWait="5m")
    fleets = [decision.replicas for decision in polls.hold(275, 1, 2, arrived_total=3, completed_total=0)]
    assert (fleets[45], max(fleets)) == (2, 3)


def test_a_queue_that_keeps_moving_does_not_trip_max_wait():
    polls = Polls(2, minReplicas=2, policy=ladder((10, 4)), maxWait="5m")
    assert {polls.poll(3, 2, arrived_total=5 + n, completed_total=n).replicas for n in range(300)} == {2}


def test_a_backlog_too_long_for_max_wait_is_met_early():
    # 600 jobs of 10 s in the 560 s left after a start-up take 11 replicas.
    decision = Polls(1, policy=ladder((10_000, 20))).poll(600, 1)
    assert decision.reason == "MaxWait"
    assert decision.replicas in (10, 11)


def test_starting_replicas_are_not_ordered_twice():
    polls = Polls(
        0, maxReplicas=500, policy=ladder((5, 8), (900, 500)), workload={"serviceTime": "1s", "startupTime": "3m"}
    )
    assert {decision.replicas for decision in polls.hold(180, 100, ready=0)} == {8}


def test_pods_that_stay_pending_are_flagged_and_stop_further_orders():
    polls = Polls(0, policy=ladder((5, 4), (50, 20)))
    assert polls.hold(100, 10, ready=0)[-1].stalled == 0
    polls.hold(100, 10, ready=0)
    decision = polls.poll(60, ready=0)
    assert (decision.replicas, decision.reason, decision.stalled) == (4, "PodsStalled", 4)
    assert polls.poll(60, ready=1).replicas == 20


def test_one_broken_pod_does_not_freeze_the_fleet():
    polls = Polls(4, minReplicas=4, policy=ladder((50, 20)))
    assert polls.hold(300, 0, 3, ready=3)[-1].stalled == 1
    assert polls.poll(60, 3, ready=3).replicas == 20


@POLICIES
def test_a_rollouts_surge_is_not_demand(policy):
    assert Polls(10, policy=policy).hold(20, 3, 10, ready=13)[0] == Polls(10, policy=policy).poll(3, 10)


@POLICIES
def test_a_job_left_in_flight_with_no_replica_gets_one_that_can_reclaim_it(policy):
    polls = Polls(0, policy=policy)
    assert polls.hold(600, 0)[-1].replicas == 0
    assert min(decision.replicas for decision in polls.hold(600, 0, 1)) >= 1


def test_replicas_ordered_beside_a_broken_pod_get_their_own_time_to_start():
    polls = Polls(2, minReplicas=2, policy=ladder((5, 4), (50, 20)))
    polls.hold(600, 0, 1, ready=1)
    assert polls.hold(20, 5, 1, ready=1)[-1].stalled == 1
    assert polls.poll(60, 1, ready=1).replicas == 20
    assert polls.hold(200, 60, 1, ready=1)[-1].stalled == 19


def test_a_depth_that_never_moves_does_not_call_up_a_replica_for_every_one_that_starts():
    polls = Polls(1, maxReplicas=500, policy=ladder((1, 1)), maxWait="10m")
    assert 2 <= polls.hold(1800, 1, None)[-1].replicas <= 4


@pytest.mark.parametrize("service_time", ["100ms", "1h"])
def test_a_lone_job_on_a_sleeping_queue_is_started_within_the_objective(service_time):
    polls = Polls(0, objective={"wait": "60s"}, workload={"serviceTime": service_time})
    assert polls.hold(1800, 0)[-1].replicas == 0
    assert polls.hold(25, 1, ready=0)[-1].replicas >= 1


def test_an_objective_does_not_overrule_a_pinned_threshold():
    assert Polls(0, objective={"wait": "60s"}, policy=ladder((10, 4))).hold(300, 1)[-1].replicas == 0


@pytest.mark.parametrize(("urgent", "replicas"), [(1, 1), (0, 0)])
def test_only_the_objective_of_a_queue_that_has_a_job_wakes_the_fleet(urgent, replicas):
    queues = [{"name": "urgent", "objective": {"wait": "60s"}}, {"name": "bulk", "objective": {"wait": "2h"}}]
    polls = Polls(0, queues=queues, workload={"serviceTime": "1h"})
    polls.hold(1800, 0, queues=(QueueReading("urgent", 0), QueueReading("bulk", 0)))
    readings = QueueReading("urgent", urgent), QueueReading("bulk", 1 - urgent)
    assert polls.hold(25, 1, ready=0, queues=readings)[-1].replicas == replicas


def test_a_rollout_of_one_pod_at_a_time_is_no_stall_although_one_is_always_starting():
    polls = Polls(36, minReplicas=36, maxReplicas=36, policy=ladder((1, 36)))
    for _ in range(36):
        decisions = polls.hold(30, 0, 20, ready=35, unready_since=(polls.time,))
        assert {decision.stalled for decision in decisions} == {0}
    assert decisions[-1].slow_to_start, "the counts alone cannot tell, so the ages are still needed"
    assert polls.hold(160, 0, 20, ready=35, unready_since=(polls.time,))[-1].stalled == 1


def test_a_pod_stays_stalled_by_its_own_age_while_others_become_ready():
    polls = Polls(8, minReplicas=8, policy=ladder((1, 8)))
    stuck = polls.time
    polls.hold(200, 0, ready=7, unready_since=(stuck,))
    assert polls.poll(0, ready=5, unready_since=(stuck, polls.time, polls.time)).stalled == 1
    decision = polls.poll(0, ready=7, unready_since=(stuck,))
    assert (decision.stalled, decision.slow_to_start) == (1, True)


def test_an_old_pod_that_has_only_just_stopped_being_ready_is_not_stalled():
    polls = Polls(8, minReplicas=8, policy=ladder((1, 8)))
    polls.hold(600, 0)
    decision = polls.poll(0, ready=7, unready_since=(0.0,))
    assert (decision.stalled, decision.slow_to_start) == (0, False)
