"""A new leader starts from a saved state that may be minutes old, and has solved nothing yet."""

import pytest

from controller.engine import Engine, load_state, save_state
from tests.support.polls import SOLUTIONS, Polls


class NothingSolved:
    @staticmethod
    def get(problem):
        return None


def taken_over(solutions, counts, **spec):
    """The state was saved under load. The work then ended, and the last leader took the fleet to zero."""
    polls = Polls(3, **spec)
    for poll in range(30):
        polls.poll(1, **counts(poll, 2))
    polls.state, polls.engine = load_state(save_state(polls.state)), Engine(polls.spec, solutions)
    polls.replicas, polls.time = 0, polls.time + 60
    return polls


VIEWS = {
    "counters": lambda poll, held: {"in_flight": held, "arrived_total": poll + 3, "completed_total": poll + 2 - held},
    "depth": lambda poll, held: {"in_flight": held},
    "waiting": lambda poll, held: {"in_flight": None},
}


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("solutions", [NothingSolved, SOLUTIONS], ids=["unsolved", "solved"])
@pytest.mark.parametrize("goal", [{}, {"objective": {"wait": "20s"}}], ids=["prices", "objective"])
@pytest.mark.parametrize("policy", ["MultiThreshold", "ShiftedN"])
def test_a_fleet_at_zero_stays_there_after_a_takeover_until_a_job_comes(policy, goal, solutions, view):
    polls, counts = taken_over(solutions, VIEWS[view], policy={"type": policy}, **goal), VIEWS[view](40, 0)
    assert [decision.replicas for decision in polls.hold(40, 0, **counts)] == [0] * 8
    assert polls.hold(10, 30, **VIEWS[view](70, 0) | {"completed_total": counts.get("completed_total")})[-1].replicas
