"""One of several queues cannot be read: the others may grow the fleet, and nothing may shrink it."""

import math

import pytest

from controller.engine import QueueReading, save_state
from tests.support.polls import Polls, ladder

THREE = [{"name": "a"}, {"name": "b"}, {"name": "c"}]
STEPS = ladder((5, 2), (20, 6))


def poll(polls, a, b=0, c=None, **fields):
    queues = tuple(QueueReading(name, waiting, 0) for name, waiting in zip("abc", (a, b, c), strict=True))
    return polls.poll(None, None, queues=queues, **fields)


@pytest.mark.parametrize("unreadable", [None, math.nan, -1])
def test_the_jobs_in_the_other_queues_add_up_to_a_threshold(unreadable):
    polls = Polls(queues=THREE, policy=STEPS)
    assert poll(polls, 2, 2, unreadable)[:2] == (0, "ReadingFailed")
    decision = poll(polls, 12, 8, unreadable)
    assert decision[:2] == (6, "AboveThreshold")
    assert decision.message.startswith("in the queues that can be read, a queue of 20 reached")


@pytest.mark.parametrize("policy", [{}, {"type": "ShiftedN"}, STEPS])
def test_every_policy_grows_for_a_backlog_and_keeps_the_fleet_when_it_is_gone(policy):
    polls = Polls(queues=THREE, policy=policy, maxReplicas=6)
    assert poll(polls, 500).replicas == 6
    assert {poll(polls, 0)[:2] for _ in range(200)} == {(6, "ReadingFailed")}


def test_a_lone_job_starts_within_max_wait():
    polls = Polls(queues=THREE, policy=STEPS, maxWait="2m")
    assert (1, "MaxWait") in [poll(polls, 1)[:2] for _ in range(24)]


def test_max_wait_holds_after_the_clock_steps_back():
    polls = Polls(queues=THREE, policy=STEPS, maxWait="2m")
    poll(polls, 1)
    poll(polls, 1, after=-86400)
    assert (1, "MaxWait") in [poll(polls, 1)[:2] for _ in range(24)]


def test_the_larger_of_fallback_and_demand_wins():
    polls = Polls(queues=THREE, policy=STEPS, fallback={"after": "0s", "replicas": 4})
    assert poll(polls, 5)[:2] == (4, "Fallback")
    assert poll(polls, 20)[:2] == (6, "AboveThreshold")


def test_no_more_are_ordered_for_pods_that_never_start():
    polls = Polls(replicas=2, queues=THREE, policy=STEPS)
    for _ in range(60):
        poll(polls, 5, ready=0)
    assert poll(polls, 20, ready=0).replicas == 2


def test_what_is_learnt_from_part_of_the_queues_is_kept_from_the_saved_estimates():
    polls = Polls(replicas=2, queues=THREE)
    polls.hold(60, 1, 2)
    saved = save_state(polls.state)
    for waiting in range(0, 200, 10):
        poll(polls, waiting)
    assert polls.replicas > 2
    assert save_state(polls.state) == saved
