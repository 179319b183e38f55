from tests.support.polls import POLICIES, Polls, ladder


@POLICIES
def test_a_restart_does_not_shrink_the_fleet_for_lack_of_history(policy):
    polls = Polls(10, policy=policy, workload={"serviceTime": "10s", "startupTime": "2m"})
    assert min(decision.replicas for decision in polls.hold(120, 0)) >= 10
    assert polls.hold(7200, 0)[-1].replicas == 0


def test_the_delay_and_the_step_limit_hold_for_the_last_replica_as_for_the_others():
    polls = Polls(5, policy=ladder((1, 5)), scaleIn={"delay": "60s", "maxStep": 1})
    polls.hold(60, 0, 5)
    decisions = polls.hold(400, 0)
    fleets = [decision.replicas for decision in decisions]
    assert [5 * (fleets.index(fleet) + 1) for fleet in (4, 3, 2, 1, 0)] == [60, 120, 180, 240, 300]
    assert decisions[3].reason == "ScaleInDelay"
    assert "until 2023-11-14T22:15:20Z" in decisions[3].message
    assert decisions[-25].reason == "ScaleInStep"


def test_time_without_readings_does_not_count_towards_the_delay():
    polls = Polls(5, policy=ladder((1, 5)), scaleIn={"delay": "60s"})
    polls.hold(60, 0, 5)
    polls.hold(300, None)
    assert polls.hold(55, 0)[-1].replicas == 5
    assert polls.hold(10, 0)[-1].replicas == 0


def test_time_without_polls_does_not_count_towards_the_delay():
    policy = {"type": "ShiftedN", "shiftedN": {"alwaysOn": 2, "threshold": 5}}
    polls = Polls(20, policy=policy, scaleIn={"delay": "5m"})
    polls.hold(60, 9, 20)
    assert polls.poll(0, 1, after=400).reason == "ScaleInDelay"
    assert polls.poll(0, 1, after=400).replicas == 2
