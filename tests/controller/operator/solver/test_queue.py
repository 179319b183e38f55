"""The order of solves, and the CPU time that each priority gets."""

import asyncio
import itertools

import pytest

from controller.operator.solver.queue import Priority, SolveQueue, SolveRequest
from tests.support.problems import Chore


class Line:
    def __init__(self, scalers=1):
        self.time, self._numbers = 0.0, itertools.count()
        self.queue = SolveQueue(lambda: self.time)
        self.queue.size_for(scalers)

    def ask(self, priority, asker=None, problem=None):
        asker = asker or asyncio.Event()
        self.queue.ask(asker, SolveRequest(problem or Chore(seconds=next(self._numbers)), priority))
        return asker

    def serve(self, cpu_seconds=0.0):
        served = []
        while chosen := self.queue.next():
            self.queue.finish(chosen[1], "solved", cpu_seconds)
            served.append(chosen[0])
        return served

    def cores_used(self, *priorities, seconds=3000):
        """With more asked for than there is time, after the savings are spent."""
        askers, used = {asyncio.Event(): each for each in priorities for _ in range(3)}, dict.fromkeys(priorities, 0.0)
        for self.time in range(2 * seconds):
            for asker, priority in askers.items():
                self.ask(priority, asker)
            for asker in self.serve(0.1):
                used[askers[asker]] += 0.1 / seconds * (self.time >= seconds)
        return used


def test_requests_are_served_by_priority_and_then_in_the_order_first_asked():
    line = Line()
    prediction, first, second, urgent = map(line.ask, [Priority.PREDICTION, *[Priority.REFRESH] * 2, Priority.URGENT])
    line.ask(Priority.REFRESH, first)
    assert line.serve() == [urgent, first, second, prediction]


def test_one_solve_answers_all_who_still_ask_for_it_whatever_their_priority():
    line = Line()
    withdrawn, *others = (line.ask(priority, problem=Chore()) for priority in Priority)
    line.queue.ask(withdrawn, None)
    assert len(line.serve()) == 1
    assert not withdrawn.is_set() and all(asker.is_set() for asker in others)
    assert not any(map(line.queue.waiting, Priority))


@pytest.mark.parametrize(("scalers", "most"), [(500, 0.02), (5000, 0.15)])
def test_what_is_not_urgent_stays_within_a_budget_and_predictions_are_not_starved(scalers, most):
    used = Line(scalers).cores_used(Priority.REFRESH, Priority.PREDICTION)
    assert most / 2 < sum(used.values()) < most
    assert used[Priority.PREDICTION] > most / 20


def test_predictions_get_the_time_that_refreshes_leave():
    assert 0.015 < Line(500).cores_used(Priority.PREDICTION)[Priority.PREDICTION] < 0.02


def test_urgent_solves_have_no_limit_and_leave_no_debt():
    line = Line()
    assert line.cores_used(Priority.URGENT, seconds=100)[Priority.URGENT] == pytest.approx(0.3)
    line.time += 1
    assert line.queue.has_time(Priority.REFRESH)
