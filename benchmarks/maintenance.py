"""What recycling a fleet costs in waiting and time: a maintenance window against a rolling restart, on real arrivals.

python -m benchmarks.maintenance FOLDER

FOLDER holds AzureLLMInferenceTrace_conv.csv and AzureLLMInferenceTrace_code.csv, from Microsoft's Azure Public Dataset
(CC BY 4.0). They record no durations, so a request is taken to read 2,000 tokens and write 40 tokens a second.
"""

import argparse
import csv
from collections import deque
from functools import partial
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
    #: Job-seconds and replica-hours, over the same run with nothing recycled.
    extra_waiting: float
    extra_replica_hours: float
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
    spec["costs"] = {"replicaStart": 0}
    kind = {"apiVersion": "queuescaler.dev/v1alpha1", "kind": "QueueScaler"}
    return parse_scaler(kind | {"metadata": {"name": "workers"}, "spec": spec}).spec


def fixed_fleet(replicas, room):
    """Scaling holds `replicas`, and removes any more as soon as they are idle."""
    ladder = {"steps": [{"waiting": 1, "replicas": replicas}], "idleTime": "0s"}
    return {"minReplicas": replicas, "maxReplicas": replicas + room, "policy": {"multiThreshold": ladder}}


def window(jobs, scaling, batch, minute):
    """With no `batch`, the optimiser chooses."""
    maintenance = {"windows": [{"schedule": f"{minute} 0 * * *", "duration": "30m"}], "batchSize": batch}
    cluster = Cluster(busy_pods=True, seed=minute)
    undisturbed, result = (
        simulate(spec_with(**scaling, maintenance=each), jobs, cluster=cluster, solutions=SOLUTIONS)
        for each in (None, maintenance)
    )
    finished = result.maintenance.phase == "Complete"
    # Scale-in may take the last pods, so the round can outlast its last vacation.
    held = result.timeline.time[np.array(result.timeline.reasons) == "Maintenance"]
    last_end = max([minute * 60, *held, *(vacation.ended or 0 for vacation in result.vacations)])
    return undisturbed.waits.sum(), Outcome(
        extra_waiting=result.waits.sum() - undisturbed.waits.sum(),
        extra_replica_hours=result.replica_hours - undisturbed.replica_hours,
        seconds=last_end - minute * 60 if finished else 30 * 60,
        busy_pods_taken=sum(vacation.busy for vacation in result.vacations),
        finished=finished,
    )


def rolling_restart(jobs, replicas, batch, surge, minute):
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
    undisturbed = simulate(spec_with(), jobs, FixedFleet(replicas)).waits.sum()
    extra_replica_hours = (fleet.replica_seconds - replicas * system.now) / 3600
    return undisturbed, Outcome(system.waits().sum() - undisturbed, extra_replica_hours, seconds, busy_pods_taken)


def ways(jobs, replicas, batches):
    """The label of each row, and its run for an opening minute."""
    for surge in (True, False):
        for batch in batches:
            label = f"{'surge' if surge else 'no room'} | {batch}"
            yield f"{label} | window", partial(window, jobs, fixed_fleet(replicas, batch * surge), batch)
            yield f"{label} | rolling restart", partial(rolling_restart, jobs, replicas, batch, surge)
    yield "surge | chosen | window", partial(window, jobs, fixed_fleet(replicas, replicas), None)
    yield "no room | chosen | window", partial(window, jobs, fixed_fleet(replicas, 0), None)
    yield "surge | chosen | window, while scaling", partial(window, jobs, {}, None)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--batch", nargs="+", type=int, default=[2, 4, 8])
    options = parser.parse_args()
    for name in ("conv", "code"):
        jobs = read_jobs(options.folder / f"AzureLLMInferenceTrace_{name}.csv")
        replicas = best_fixed_fleet(spec_with(), jobs)[0].replicas
        print(f"\n{name}: {len(jobs):,} jobs, {replicas} replicas, {jobs.durations.sum() / jobs.end:.1f} busy\n")
        print(
            "| Room | Batch | Way | Undisturbed waiting, job-s | Extra waiting | Worst | Minutes | Extra replica-hours "
            "| Busy pods taken | Finished |"
        )
        print("|---" * 10 + "|")
        for label, run in ways(jobs, replicas, options.batch):
            undisturbed, outcomes = zip(*map(run, OPENING_MINUTES), strict=True)
            waiting, hours, seconds, busy, finished = np.array(outcomes).T
            extra = waiting / undisturbed
            print(
                f"| {label} | {np.mean(undisturbed):,.0f} | {extra.mean():+.1%} | {extra.max():+.1%} "
                f"| {seconds.mean() / 60:.1f} | {hours.mean():.2f} | {busy.mean():.1f} "
                f"| {finished.sum():.0f} of {len(finished)} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
