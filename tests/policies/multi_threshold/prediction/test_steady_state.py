import math

import pytest

from controller.engine import Engine
from controller.simulator import Jobs, simulate
from policies.multi_threshold.prediction.steady_state import steady_state
from policies.multi_threshold.solver.optimiser import LadderProblem
from policies.multi_threshold.solver.parameters import LadderParameters
from policies.quantile import wait_quantile
from tests.support.manifests import spec_of


@pytest.mark.parametrize(("replicas", "concurrency", "load"), [(1, 1, 0.6), (4, 3, 10), (110, 1, 100)])
def test_a_fleet_that_cannot_change_waits_as_erlang_says(replicas, concurrency, load):
    slots, blocked = replicas * concurrency, 1.0
    for count in range(1, slots + 1):
        blocked = load * blocked / (count + load * blocked)
    waits = blocked / (1 - load / slots * (1 - blocked))
    parameters = LadderParameters(replicas, replicas, concurrency, 3.0, 0.5, 1.0, 0.0)
    result = steady_state(LadderProblem(parameters, load).solve(), parameters, load, math.inf)
    assert (result.replicas, result.starts) == pytest.approx((replicas, 0), rel=0.005)
    assert result.mean_wait == pytest.approx(waits / (slots - load), rel=0.07)
    assert wait_quantile(result.waits.tail, 0.95, 1) == pytest.approx(math.log(waits / 0.05) / (slots - load), rel=0.07)


@pytest.mark.parametrize(
    ("load", "jobs", "concurrency"),
    [(0.5, 5000, 1), (5, 15_000, 1), (20, 30_000, 4), pytest.param(200, 400_000, 1, marks=pytest.mark.slow)],
)
def test_the_predicted_cost_is_within_5_per_cent_of_the_closed_loop(load, jobs, concurrency):
    spec = spec_of(
        maxReplicas=round(2 * load + 4),
        workload={"serviceTime": "10s", "concurrency": concurrency},
        costs={"replicaStart": 0.001, "replicaStop": 0.001, "standbyPerHour": 0.05},
    )
    result = simulate(spec, Jobs.poisson(load / 10, 10, jobs))
    predicted = Engine(spec).outlook_at([load / 10]).plan.prediction
    assert predicted.cost == pytest.approx(result.cost.total / result.duration, rel=0.05)


def test_the_prediction_bills_removed_replicas_until_their_last_job_ends():
    spec = spec_of(workload={"serviceTime": "120s", "concurrency": 8})
    result = simulate(spec, Jobs.poisson(40 / 120, 120, 10_000))
    predicted = Engine(spec).outlook_at([40 / 120]).plan.prediction
    assert predicted.cost == pytest.approx(result.cost.total / result.duration, rel=0.08)
