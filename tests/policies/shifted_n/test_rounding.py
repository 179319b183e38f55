import numpy as np

from policies.shifted_n.rounding import rounded_point
from policies.types import Estimates, Goal, Objective, Pool, Prices


def test_under_an_objective_the_load_is_rounded_up_on_average():
    pool, goal = Pool(0, 40, service_time=10, startup_time=30), Goal(Prices(1, 0), Objective(30))
    loads = np.linspace(4, 16, 500)
    rounded = [rounded_point(Estimates(load / 10, 10, 30), pool, goal, None).load for load in loads]
    assert 1.015 < np.mean(rounded / loads) < 1.035
