from itertools import product

import numpy as np
import pytest

from controller.simulator import Cluster, FixedFleet, Habits, Jobs, Keda, Trigger, best_fixed_fleet, simulate, tune_keda
from tests.support.manifests import spec_of

STEADY = Jobs.poisson(0.5, 10, 2000)
BURST = Jobs(np.linspace(3000, 3600, 900), np.full(900, 10.0), span=7200)


def fixed(spec, jobs):
    return {size: simulate(spec, jobs, FixedFleet(size), timeline_points=0) for size in range(1, 21)}


@pytest.mark.parametrize(("jobs", "price"), [(STEADY, 0.1), (STEADY, 10), (BURST, 0.01), (BURST, 1)])
def test_the_best_fixed_fleet_is_the_cheapest_of_all(jobs, price):
    spec = spec_of(costs={"waitingJobPerHour": price})
    assert best_fixed_fleet(spec, jobs)[1].cost.total == min(each.cost.total for each in fixed(spec, jobs).values())


@pytest.mark.parametrize("jobs", [STEADY, BURST])
def test_under_an_objective_the_best_fixed_fleet_is_the_smallest_that_meets_it(jobs):
    spec = spec_of(objective={"wait": "2s"})
    smallest = min(size for size, result in fixed(spec, jobs).items() if result.objective_met)
    assert best_fixed_fleet(spec, jobs)[0] == FixedFleet(smallest)


def test_an_objective_out_of_reach_gets_the_largest_fleet():
    fleet, result = best_fixed_fleet(spec_of(maxReplicas=6, objective={"wait": "1s"}), STEADY)
    assert (fleet.replicas, result.objective_met) == (6, False)


def test_tuned_keda_beats_a_grid_of_targets_and_minimums():
    spec, shares = spec_of(), []
    grid = (Keda(triggers=(Trigger(target),), min_replicas=least) for target, least in product((1, 2, 5), (0, 4, 8)))
    keda, result = tune_keda(spec, STEADY, progress=shares.append)
    assert result.cost.total < min(simulate(spec, STEADY, each).cost.total for each in grid)
    assert result.cost == simulate(spec, STEADY, keda).cost
    assert (shares == sorted(shares), shares[-1]) == (True, 1)


def test_tuned_keda_meets_an_objective_that_the_defaults_miss_and_uses_no_rate_that_it_cannot_see():
    spec, cluster = spec_of(objective={"wait": "5s"}), Cluster(view="depth")
    keda, result = tune_keda(spec, STEADY, cluster)
    assert (result.objective_met, simulate(spec, STEADY, Keda(), cluster).objective_met) == (True, False)
    assert [trigger.metric for trigger in keda.triggers] == ["length"]


def test_tuned_keda_gets_a_lower_maximum_where_replicas_stop_helping():
    cluster = Cluster(view="depth", habits=Habits(bottleneck=5, thrash=2))
    burst = Jobs(np.linspace(0, 60, 200), np.full(200, 10.0))
    keda, result = tune_keda(spec_of(), burst, cluster)
    assert keda.max_replicas == 5
    assert result.cost.total < simulate(spec_of(), burst, Keda(), cluster).cost.total / 2


@pytest.mark.parametrize("goal", [{}, {"objective": {"wait": "5s"}}])
def test_a_guess_does_not_change_the_best_fixed_fleet(goal):
    spec, jobs = spec_of(maxReplicas=30, **goal), Jobs.poisson(0.5, 10, 2000)
    fleet, result = best_fixed_fleet(spec, jobs)
    for guess in (1, 5, fleet.replicas - 1, fleet.replicas, fleet.replicas + 1, 29, 30):
        found, its_result = best_fixed_fleet(spec, jobs, guess=guess)
        assert (found, its_result.cost) == (fleet, result.cost)


def test_a_search_stops_at_its_limit_of_runs():
    runs = []
    tune_keda(spec_of(), Jobs.poisson(0.5, 10, 100), progress=runs.append, max_runs=7)
    assert len(runs) == 7 + 1  # the last report says that it is done
