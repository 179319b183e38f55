"""The simulator against values that were solved from the models' transition rules."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from controller.simulator import Cluster, FixedFleet, Jobs, simulate
from policies.solutions import SolutionCache
from tests.support.manifests import spec_of

RUNS = 10


def reference(name, index):
    case = json.loads((Path(__file__).parents[2] / "reference" / f"{name}.json").read_text())[index]
    return case["inputs"], case["expected"]


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def assert_agrees(runs, expected, precision):
    """Each figure lies in the 99.9% interval of the runs' mean, and that is narrow enough to mean something."""
    for name, value in expected.items():
        samples = [run[name] for run in runs]
        mean, half_width = np.mean(samples), stats.sem(samples) * stats.t.ppf(0.9995, len(samples) - 1)
        print(f"{name}: {mean:.5g} ± {half_width:.2g} against {value:.5g}")
        assert abs(mean - value) <= half_width + 1e-9, name
        assert half_width <= precision * value + 1e-9, name


@pytest.mark.parametrize(("index", "concurrency"), [(1, 1), (4, 1), (15, 2), (16, 1), (21, 5), (25, 3)])
def test_a_fixed_fleet_waits_as_erlang_c_says(index, concurrency):
    given, expected = reference("erlang_c", index)
    spec = spec_of(workload={"serviceTime": "1s", "concurrency": concurrency})

    def run(seed):
        jobs = Jobs.poisson(given["arrival_rate"], 1 / given["service_rate"], 40_000, seed)
        result = simulate(spec, jobs, FixedFleet(given["servers"] // concurrency), timeline_points=0)
        shares = {"prob_wait": np.mean(result.waits > 0)}
        return shares | {"mean_wait_time": result.mean_wait, "mean_sojourn_time": result.mean_sojourn}

    runs = [run(seed) for seed in range(RUNS)]
    assert_agrees(runs, {name: expected[name] for name in runs[0]}, precision=0.2)


@pytest.mark.parametrize(
    ("index", "count", "precision"),
    [(21, 1000, 0.25), *(slow(index, 2500, 0.15) for index in (19, 20, 22)), slow(23, 6000, 0.4)],
)
def test_the_engine_with_pinned_thresholds_runs_the_shifted_n_policy(index, count, precision):
    given, expected = reference("shifted_n", index)
    pinned = {"alwaysOn": given["always_on_L"], "threshold": given["threshold_N"], "capacity": given["capacity_K"]}
    spec = spec_of(
        maxReplicas=given["servers_M"],
        pollInterval="1h",
        maxWait="1000h",
        workload={"serviceTime": f"{60 / given['service_rate']}s", "startupTime": "0s"},
        policy={"type": "ShiftedN", "shiftedN": pinned},
    )

    def run(seed):  # The model's unit of time is a minute here, so that the engine's warm-up is soon over.
        jobs = Jobs.poisson(given["arrival_rate"] / 60, 60 / given["service_rate"], count, seed)
        if not pinned["alwaysOn"]:  # Empty jobs at the end wake the pool for those that would stay below N for ever.
            closing = np.zeros(pinned["threshold"] - 1)
            jobs = Jobs(np.append(jobs.arrivals, closing + jobs.end), np.append(jobs.durations, closing))
        result = simulate(spec, jobs, cluster=Cluster(idealised=True, initial_replicas=pinned["alwaysOn"]))
        switches = result.starts / (given["servers_M"] - given["always_on_L"])
        return {
            "mean_wait_time_of_accepted_job": result.mean_wait / 60,
            "mean_active_servers": result.replica_hours * 3600 / result.duration,
            "activations_per_unit_time": switches * 60 / result.duration,
            "throughput": (result.jobs - result.lost) * 60 / result.duration,
        }

    runs = [run(seed) for seed in range(RUNS)]
    assert_agrees(runs, {name: expected["at_given_N"][name] for name in runs[0]}, precision)


def batches(given, count, seed):
    random = np.random.default_rng(seed)
    sizes = random.geometric(1 - given["batch_omega"], round(count * (1 - given["batch_omega"])))
    arrivals = np.repeat(random.exponential(1 / given["batch_arrival_rate"], len(sizes)).cumsum(), sizes)
    return Jobs(arrivals, random.exponential(1 / given["service_rate"], len(arrivals)))


@pytest.mark.parametrize(
    ("index", "count", "precision"),
    [(17, 600, 0.3), *(slow(index, 2500, 0.25) for index in (13, 14, 15, 18, 23, 29))],
)
def test_the_engine_with_repeating_vacations_runs_the_working_vacation_model(index, count, precision):
    given, expected = reference("working_vacation", index)
    fleet = given["servers_c"]
    maintenance = {
        "windows": [{"schedule": "0 0 1 1 *", "duration": "8760h"}],
        "action": "Label",
        "repeat": True,
        "batchSize": given["vacationing_d"],
        "speed": given["vacation_service_rate"] / given["service_rate"],
        "vacationTime": f"{1 / given['vacation_end_rate']:.6f}s",
        "extraWait": "1000h",
        "timeout": "1000h",
    }
    spec = spec_of(
        minReplicas=fleet,
        maxReplicas=fleet,
        pollInterval="1h",
        workload={"serviceTime": f"{1 / given['service_rate']:.6f}s"},
        policy={"multiThreshold": {"steps": [{"waiting": 1, "replicas": fleet}]}},
        maintenance=maintenance,
    )
    solutions = SolutionCache()

    def run(seed):
        cluster = Cluster(idealised=True, exponential_vacations=True, seed=seed)
        result = simulate(spec, batches(given, count, seed), cluster=cluster, solutions=solutions)
        assert {(vacation.size, vacation.busy) for vacation in result.vacations} == {(given["vacationing_d"], 0)}
        away = sum((vacation.ended or result.duration) - vacation.started for vacation in result.vacations)
        return {"mean_sojourn_time": result.mean_sojourn, "prob_on_vacation": away / result.duration}

    runs = [run(seed) for seed in range(RUNS)]
    assert_agrees(runs, {name: expected[name] for name in runs[0]}, precision)
