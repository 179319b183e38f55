"""QueueScaler with no tuning against a model of KEDA, at its defaults and tuned in hindsight, on public traces.

python benchmarks/compare_keda.py DATA_FOLDER [--check cost|guess|objective] [--workload NAME] [--seeds N] [--tune]

KEDA's tuned settings are kept in keda_settings.json. --tune searches from nothing, and keeps the better.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent))  # so that it also runs as a plain script

from benchmarks.seeds import SEEDS, Case, costs, mean_of, summary, with_spread
from benchmarks.tuned_keda import tuned_keda
from benchmarks.workloads import DAY_LONG, HOUR_LONG
from controller.simulator import Cluster, FixedFleet, Keda

#: What the source shows, and the price of a waiting job in replicas.
CASES = (("counters", 0.1), ("counters", 1), ("counters", 10), ("depth", 1), ("waiting", 1))
P95_WAITS = (15, 60)
SETTINGS_FILE = Path(__file__).with_name("keda_settings.json")


def case_of(name, workload, jobs, view="counters", guess=1, **goal):
    """The manifest declares `guess` times the true service time."""
    spec = workload.spec(guess * jobs[0].durations.mean(), **goal)
    return Case(name=f"{workload.name} {name}", spec=spec, jobs=jobs, cluster=Cluster(view=view))


def compare_cost(workloads, tune):
    print(f"{'':28}{'Cost over KEDA':>28}{'QueueScaler':>20}{'Tuned KEDA':>20}")
    print(f"{'view and waiting price':>28}{'tuned':>14}{'default':>14}" + f"{'replica-h':>11}{'wait':>9}" * 2)
    over_tuned, over_default, replica_hours, with_timestamps = [], [], [], []
    for workload, jobs in workloads:
        for view, price in CASES:
            case = case_of(f"{view} {price}", workload, jobs, view, waiting_price=price)
            ours, tuned, default = map(case.runs, (None, tuned_keda(SETTINGS_FILE, case, tune), Keda()))
            over_tuned.append(costs(ours) / costs(tuned))
            over_default.append(costs(ours) / costs(default))
            replica_hours.append([a.replica_hours / b.replica_hours for a, b in zip(ours, tuned, strict=True)])
            if workload.counts is None:
                with_timestamps.append(over_tuned[-1])
            figures = f"{with_spread(over_tuned[-1]):>14}{with_spread(over_default[-1]):>14}"
            for results in (ours, tuned):
                figures += f"{mean_of(results, 'replica_hours'):11.1f}{mean_of(results, 'mean_wait'):8.1f}s"
            print(f"{case.name:28}{figures}", flush=True)
    print(f"\nCost over tuned KEDA: {summary(over_tuned)}")
    if with_timestamps:
        print(f"The same, on the traces with a time for each job: {summary(with_timestamps)}")
    print(f"Replica-hours over tuned KEDA: {summary(replica_hours)}")
    print(f"Cost over its defaults: {summary(over_default)}")


def compare_guess(workloads, _):
    print("The change in cost when serviceTime is declared wrongly, in per cent, by factor and waiting price\n")
    prices, guesses = (0.1, 1, 10), (1 / 3, 3)
    print(f"{'':14}" + "".join(f"{f'x{guess:.2g}, {price}':>13}" for price in prices for guess in guesses))
    for workload, jobs in workloads:
        changes = []
        for price in prices:
            cases = (case_of("", workload, jobs, guess=guess, waiting_price=price) for guess in (1, *guesses))
            right, *wrong = (costs(case.runs()) for case in cases)
            changes += [with_spread(100 * (cost / right - 1), 1) for cost in wrong]
        print(f"{workload.name:14}" + "".join(f"{change:>13}" for change in changes), flush=True)


def compare_objective(workloads, tune):
    print("A goal for the p95 wait, beside the cheapest KEDA settings that meet it\n")
    print(f"{'':22}{'p95':>13}{'replica-hours':>15}{'KEDA p95':>13}{'replica-hours':>15}{'ratio':>14}")
    for workload, jobs in workloads:
        for wait in P95_WAITS:
            case = case_of(f"p95 {wait}", workload, jobs, p95_wait=wait)
            if not case.run(FixedFleet(workload.max_replicas), seed=0).objective_met:
                print(f"{case.name:22}  out of reach even with maxReplicas always on", flush=True)
                continue
            figures, hours = "", []
            for results in map(case.runs, (None, tuned_keda(SETTINGS_FILE, case, tune))):
                hours.append(np.array([result.replica_hours for result in results]))
                figures += f"{with_spread([result.p95_wait for result in results], 1):>13}{hours[-1].mean():15.1f}"
            print(f"{case.name:22}{figures}{with_spread(hours[0] / hours[1]):>14}", flush=True)


def main():
    checks = {"cost": compare_cost, "guess": compare_guess, "objective": compare_objective}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="holds the traces that docs/comparison.md lists")
    parser.add_argument("--check", choices=checks, default="cost")
    parser.add_argument("--workload", action="append", choices=[each.name for each in HOUR_LONG + DAY_LONG])
    parser.add_argument("--seeds", type=int, default=SEEDS)
    parser.add_argument("--tune", action="store_true", help="search KEDA's settings again, which takes a long time")
    options = parser.parse_args()
    if options.workload:
        chosen = [each for each in HOUR_LONG + DAY_LONG if each.name in options.workload]
    else:
        chosen = HOUR_LONG + DAY_LONG if options.check == "cost" else DAY_LONG
    if missing := [each.file for each in chosen if not (options.folder / each.file).is_file()]:
        parser.error(f"{options.folder} lacks {', '.join(missing)}: docs/comparison.md says where they come from")
    workloads = ((each, [each.jobs(options.folder, seed) for seed in range(options.seeds)]) for each in chosen)
    checks[options.check](workloads, options.tune)


if __name__ == "__main__":
    main()
