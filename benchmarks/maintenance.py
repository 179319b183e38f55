"""What recycling a fleet costs in waiting and time: a maintenance window against a rolling restart, on real arrivals.

python -m benchmarks.maintenance FOLDER

FOLDER holds AzureLLMInferenceTrace_conv.csv and AzureLLMInferenceTrace_code.csv, from Microsoft's Azure Public Dataset
(CC BY 4.0). They record no durations, so a request is taken to read 2,000 tokens and write 40 tokens a second.
"""

import argparse
import csv
from collections import deque
from pathlib import Path
from typing import NamedTuple

import numpy as np

from controller.simulator import Cluster, FixedFleet, Jobs, best_fixed_fleet, simulate
from controller.simulator.fleet import SimulatedFleet
from controller.simulator.queueing_system import QueueingSystem
from controller.spec import parse_scaler
from policies.solutions import SolutionCache

STARTUP_TIME = 30.0
OPENING_MINUTES = range(4, 28, 2)
SOLUTIONS = SolutionCache()


class Outcome(NamedTuple):
    #: Job-seconds.
    waited: float
    seconds: float
    busy_pods_taken: int
    finished: bool = True


def read_jobs(path):
    with path.open(newline="") as file:
        stamps, prompts, answers = zip(*list(csv.reader(file))[1:], strict=True)
    times = np.array(stamps, "datetime64[us]")
    durations = np.array(prompts, float) / 2000 + np.array(answers, float) / 40
    return Jobs((times - times[0]) / np.timedelta64(1, "s"), durations)


def spec_with(**fields):
    workload = {"serviceTime": "5s", "startupTime": f"{STARTUP_TIME:g}s"}
    spec = {"scaleTargetRef": {"name": "workers"}, "maxReplicas": 100, "workload": workload} | fields
    kind = {"apiVersion": "queuescaler.dev/v1alpha1", "kind": "QueueScaler"}
    return parse_scaler(kind | {"metadata": {"name": "workers"}, "spec": spec}).spec


def window(jobs, replicas, batch, minute):
    """The fleet is pinned, so that the window may add no replica."""
    windows = [{"schedule": f"{minute} 0 * * *", "duration": "30m"}]
    spec = spec_with(
        minReplicas=replicas,
        maxReplicas=replicas,
        policy={"multiThreshold": {"steps": [{"waiting": 1, "replicas": replicas}]}},
        maintenance={"windows": windows, "action": "Evict", "batchSize": batch},
    )
    result = simulate(spec, jobs, cluster=Cluster(busy_pods=True, seed=minute), solutions=SOLUTIONS, timeline_points=0)
    finished = result.maintenance.phase == "Complete"
    seconds = result.vacations[-1].ended - minute * 60 if finished else 30 * 60
    return Outcome(result.waits.sum(), seconds, sum(vacation.busy for vacation in result.vacations), finished)


def rolling_restart(jobs, replicas, batch, minute, surge=False):
    """As a Deployment does it: `batch` is maxUnavailable, or with `surge` maxSurge, and the other is 0."""
    system = QueueingSystem(jobs, deque(), concurrency=1)
    fleet = SimulatedFleet(system, Cluster(seed=minute), STARTUP_TIME, replicas)
    fleet.advance(minute * 60)
    old, busy_pods_taken = list(fleet.workers.values()), 0
    while True:
        spare = fleet.ready - (replicas if surge else replicas - batch)
        going, old = old[:spare], old[spare:]
        busy_pods_taken += len(system.busy_workers().intersection(going))
        fleet.delete(going)
        fleet.add(min(replicas - fleet.starts, replicas + batch * surge - fleet.replicas))
        if fleet.ready == fleet.replicas and not old:
            break
        fleet.advance(fleet.next_event)
    seconds = system.now - minute * 60
    fleet.advance(2 * jobs.end)
    return Outcome(system.waits().sum(), seconds, busy_pods_taken)


def rolling_with_surge(jobs, replicas, batch, minute):
    return rolling_restart(jobs, replicas, batch, minute, surge=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--batch", nargs="+", type=int, default=[2, 4, 8])
    options = parser.parse_args()
    ways = {"window": window, "rolling, maxUnavailable": rolling_restart, "rolling, maxSurge": rolling_with_surge}
    for name in ("conv", "code"):
        jobs = read_jobs(options.folder / f"AzureLLMInferenceTrace_{name}.csv")
        replicas = best_fixed_fleet(spec_with(), jobs)[0].replicas
        undisturbed = simulate(spec_with(), jobs, FixedFleet(replicas)).waits.sum()
        load = jobs.durations.sum() / jobs.end
        print(
            f"\n{name}: {len(jobs):,} jobs, {replicas} replicas, {load:.1f} busy, {undisturbed:,.0f} job-s of waiting\n"
        )
        print("| d | Way | Extra waiting, job-s | Worst | Minutes taken | Busy pods taken | Finished |")
        print("|---|---|---|---|---|---|---|")
        for batch in options.batch:
            for way, run in ways.items():
                waited, seconds, busy, finished = np.array([run(jobs, replicas, batch, m) for m in OPENING_MINUTES]).T
                extra = np.round(waited - undisturbed) + 0.0
                print(
                    f"| {batch} | {way} | {extra.mean():,.0f} | {extra.max():,.0f} | {seconds.mean() / 60:.1f} "
                    f"| {busy.mean():.0f} | {finished.sum():.0f} of {len(finished)} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
