import numpy as np
import pytest
from pytest import approx

from policies.shifted_n.backlog import backlog_fleet
from policies.shifted_n.cluster_model import ShiftedNParameters
from policies.types import Goal, Pool, Prices


@pytest.mark.parametrize(("price", "load"), [(0.05, 0.1), (1, 20), (10, 5)])
def test_the_fleet_for_a_backlog_is_the_cheapest_when_its_draining_is_followed_step_by_step(price, load):
    parameters = ShiftedNParameters(Pool(0, 1000, 10, 30), load, 1.0, Goal(Prices(1, price, start=5)))
    fleets, step = np.arange(int(load) + 5, 600), 0.1
    waiting, cost = 500 + load / 10 * 30 - fleets, fleets * (30 + 5 + 5.0)
    while (waiting > 0).any():
        cost += price * np.maximum(waiting, 0) * step
        waiting -= (fleets - load) / 10 * step
    assert backlog_fleet(parameters, serving=0).replicas(500) == approx(fleets[cost.argmin()], rel=0.02)
