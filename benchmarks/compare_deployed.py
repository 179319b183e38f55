"""QueueScaler against a model of KEDA, at its defaults and tuned in hindsight, with workers as they are deployed.

python benchmarks/compare_deployed.py DATA_FOLDER [--scene NAME] [--no-infer] [--seeds N] [--tune]

KEDA's tuned settings are kept in keda_settings_deployed.json. --tune searches from nothing, and keeps the better.
"""

import argparse
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))  # so that it also runs as a plain script

from benchmarks.deployed_scenes import SCENES
from benchmarks.seeds import SEEDS, mean_of, summary, with_spread
from benchmarks.tuned_keda import tuned_keda
from controller.simulator import Keda

SETTINGS_FILE = Path(__file__).with_name("keda_settings_deployed.json")
#: No scene counts for more than this factor either way, so that one collapse does not decide the mean.
RATIO_LIMIT = 10.0


def cost_ratio(ours, theirs):
    """A run that leaves jobs unfinished has no cost to compare, and loses by the limit."""
    if ours.unfinished or theirs.unfinished:
        return RATIO_LIMIT if ours.unfinished else 1 / RATIO_LIMIT
    return min(RATIO_LIMIT, max(1 / RATIO_LIMIT, ours.cost.total / theirs.cost.total))


def conclusion_shares(results):
    shares = Counter()
    for result in results:
        for record in result.conclusions:
            seconds = (result.duration if record.ended is None else record.ended) - record.started
            shares[record.type] += seconds / result.duration / len(results)
    return ", ".join(f"{name} {share:.0%}" for name, share in shares.most_common())


def compare(cases, tune):
    print(f"{'':19}{'Cost over KEDA':>28}{'QueueScaler':>20}{'Tuned KEDA':>20}")
    print(
        f"{'':19}{'tuned':>14}{'default':>14}" + f"{'replica-h':>11}{'wait':>9}" * 2 + "  Concluded, share of the run"
    )
    over_tuned, over_default, replica_hours = [], [], []
    for case in cases:
        ours, tuned, default = map(case.runs, (None, tuned_keda(SETTINGS_FILE, case, tune), Keda()))
        over_tuned.append(list(map(cost_ratio, ours, tuned)))
        over_default.append(list(map(cost_ratio, ours, default)))
        replica_hours.append([a.replica_hours / b.replica_hours for a, b in zip(ours, tuned, strict=True)])
        figures = f"{with_spread(over_tuned[-1]):>14}{with_spread(over_default[-1]):>14}"
        for results in (ours, tuned):
            figures += f"{mean_of(results, 'replica_hours'):11.1f}{mean_of(results, 'mean_wait'):8.1f}s"
        print(f"{case.name:19}{figures}  {conclusion_shares(ours)}".rstrip(), flush=True)
    print(f"\nCost over tuned KEDA: {summary(over_tuned)}")
    print(f"Replica-hours over tuned KEDA: {summary(replica_hours)}")
    print(f"Cost over its defaults: {summary(over_default)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="holds the traces that docs/comparison.md lists")
    parser.add_argument("--scene", action="append", choices=[scene.name for scene in SCENES])
    parser.add_argument("--no-infer", action="store_true", help="set workload.infer to false")
    parser.add_argument("--seeds", type=int, default=SEEDS)
    parser.add_argument("--tune", action="store_true", help="search KEDA's settings again, which takes some minutes")
    options = parser.parse_args()
    chosen = [scene for scene in SCENES if not options.scene or scene.name in options.scene]
    if missing := {scene.workload.file for scene in chosen if not (options.folder / scene.workload.file).is_file()}:
        parser.error(f"{options.folder} lacks {', '.join(sorted(missing))}: docs/comparison.md says where to get them")
    if options.no_infer:
        chosen = [replace(scene, declared=scene.declared | {"infer": False}) for scene in chosen]
    compare((scene.case(options.folder, options.seeds) for scene in chosen), options.tune)


if __name__ == "__main__":
    main()
