import numpy as np

from policies.multi_threshold.rounding import problem_for
from policies.multi_threshold.solver.parameters import LadderParameters
from policies.types import Estimates, Swings

PARAMETERS = LadderParameters(0, 60, 1, startup=3.0, poll=0.5, waiting_price=1.0, switching_price=0.5)


def problem_at(load, swings=None, previous=None):
    return problem_for(PARAMETERS, Estimates(load / 10, 10.0, 30.0, swings=swings), previous)


def test_the_longer_a_level_lasts_the_more_finely_it_is_rounded():
    brief, short, long = (
        len({problem_at(load, Swings(2, 0.5, duration)).load for load in np.linspace(5, 50, 200)})
        for duration in (10, 40, 640)
    )
    assert brief < short < long


def test_a_load_on_the_edge_between_two_grid_points_stays_with_one():
    below, above = problem_at(16.3), problem_at(16.35)
    assert below.load < above.load
    assert problem_at(16.35, previous=below) is below
