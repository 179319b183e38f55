import math
from dataclasses import replace

import numpy as np
import pytest

from policies.maintenance import BatchProblem

PROBLEM = BatchProblem(
    fleet=20,
    pods_left=20,
    concurrency=1,
    load=14.0,
    dispersion=1.0,
    service_time=10.0,
    startup_time=30.0,
    poll_interval=0.1,
    vacation_time=30.0,
    speed=0.0,
    budget=3.0,
    time_left=3600.0,
    pinned_size=None,
    room=0,
    one_batch_extra=True,
)


def test_the_choice_is_the_soonest_done_within_the_budget():
    plan = PROBLEM.solve()
    assert plan.chosen.extra_wait <= 3
    assert any(option.duration < plan.chosen.duration for option in replace(PROBLEM, budget=1e9).solve().options)
    assert all(option.duration >= plan.chosen.duration or option.extra_wait > 3 for option in plan.options)


def test_a_batch_whose_vacations_never_start_looks_cheap_but_is_not_chosen():
    plan = PROBLEM.solve()
    whole_fleet = plan.options[-1]
    assert (whole_fleet.batch_size, whole_fleet.within_budget) == (20, True)
    assert whole_fleet.duration > 100 * plan.chosen.duration


def test_burstier_arrivals_get_a_smaller_batch():
    assert replace(PROBLEM, dispersion=6.0).solve().chosen.batch_size < PROBLEM.solve().chosen.batch_size


def test_replicas_are_added_only_when_the_window_needs_them():
    roomy = replace(PROBLEM, room=10)
    unhurried = roomy.solve().chosen
    hurried = replace(roomy, time_left=0.9 * unhurried.duration).solve().chosen
    assert unhurried.extra_replicas == 0 < hurried.extra_replicas
    assert hurried.duration < unhurried.duration


def test_an_overloaded_fleet_has_no_batch_within_budget():
    chosen = replace(PROBLEM, load=25.0).solve().chosen
    assert (chosen.within_budget, chosen.duration) == (False, math.inf)


@pytest.mark.parametrize("size", [5, 7])
def test_the_prediction_agrees_with_a_chain_in_which_a_vacation_starts_whenever_enough_are_idle(size):
    levels, fleet, arrival_rate = 300, PROBLEM.fleet, PROBLEM.load / PROBLEM.service_time

    def solve_chain(away):
        rates = np.zeros((2, levels, 2, levels))
        for jobs in range(levels):
            for phase, servers in enumerate((fleet, fleet - away)):
                rates[phase, jobs, phase, min(jobs + 1, levels - 1)] += arrival_rate
                rates[phase, jobs, phase, max(jobs - 1, 0)] += min(jobs, servers) / PROBLEM.service_time
            rates[0, jobs, 1, jobs] = (jobs <= fleet - size) / PROBLEM.poll_interval
            rates[1, jobs, 0, jobs] = 1 / PROBLEM.vacation_time
        rates = rates.reshape(2 * levels, -1)
        balance = (rates - np.diag(rates.sum(axis=1))).T
        balance[0] = 1
        law = np.linalg.solve(balance, np.eye(2 * levels)[0]).reshape(2, levels)
        return PROBLEM.vacation_time / law[1].sum(), law.sum(axis=0) @ np.arange(levels) / arrival_rate

    cycle, sojourn = solve_chain(size)
    extra_wait = sojourn - solve_chain(0)[1]
    option = replace(PROBLEM, pinned_size=size).solve().chosen
    assert option.duration == pytest.approx(math.ceil(20 / size) * cycle, rel=0.2)
    assert extra_wait <= option.extra_wait <= 1.4 * extra_wait


QUIET = replace(PROBLEM, load=0.5, floor=15)


@pytest.mark.parametrize(
    ("problem", "size", "extra", "decided_by"),
    [
        (QUIET, 5, 0, "Floor"),
        (replace(PROBLEM, floor=5, budget=1.0), None, 0, "Optimiser"),
        (replace(QUIET, surge_first=True, room=30), 5, 5, "Floor"),
        (replace(QUIET, surge_first=True, room=2), 2, 2, "Room"),
        (replace(QUIET, surge_first=True, room=2, time_left=200), 5, 2, "Floor"),
        (replace(QUIET, surge_first=True, room=10, one_batch_extra=False), 10, 10, "Floor"),
        (replace(QUIET, pinned_size=3), 3, 0, "Pinned"),
        (replace(QUIET, pinned_size=8), 5, 0, "Floor"),
        (replace(QUIET, pinned_size=8, room=30), 8, 3, "Pinned"),
        (replace(QUIET, floor=20, room=30), 1, 1, "Floor"),
    ],
)
def test_the_batch_keeps_the_floor_and_the_plan_says_what_decided_it(problem, size, extra, decided_by):
    plan = problem.solve()
    chosen = plan.chosen
    assert (chosen.batch_size, chosen.extra_replicas, plan.decided_by) == (size or chosen.batch_size, extra, decided_by)
    assert problem.fleet + chosen.extra_replicas - chosen.batch_size >= problem.floor


def test_a_pod_that_goes_alone_first_adds_a_vacation_to_the_prediction():
    plain, proving = (replace(QUIET, first_alone=alone).solve().chosen.duration for alone in (False, True))
    assert proving - plain == pytest.approx(QUIET.vacation_time + QUIET.poll_interval)
