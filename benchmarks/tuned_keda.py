"""KEDA's best known settings for each case of a comparison, kept in a file so that the search is made only once."""

import json
import sys
from dataclasses import replace
from functools import cache
from random import Random

from pydantic import TypeAdapter

from benchmarks.seeds import mean_of
from controller.simulator import Keda, tune_keda
from controller.simulator.tuning import Score

SETTINGS = TypeAdapter(dict[str, Keda])
#: About as many settings as `tune_keda` tries.
RANDOM_TRIALS = 150
#: The standard deviation of the logarithm of a random change: about one step of `tune_keda`'s grid.
TRIAL_SPREAD = 0.3


def tuned_keda(file, case, tune):
    """A search starts from nothing, and what it finds replaces the stored settings if it is better over all seeds."""
    known = SETTINGS.validate_json(file.read_bytes())
    if tune or case.name not in known:
        score_of = _scorer(case)
        found = _search_at_random(tune_keda(case.spec, case.jobs[0], case.cluster)[0], case, score_of)
        stored, seeds = known.get(case.name, found), len(case.jobs)
        ratio = score_of(found, seeds).cost / score_of(stored, seeds).cost
        print(f"{case.name}: the search costs {ratio:.3f} of the stored settings", file=sys.stderr)
        known[case.name] = min(stored, found, key=lambda keda: score_of(keda, seeds))
        plain = SETTINGS.dump_python(known, mode="json", exclude_defaults=True)
        lines = [f" {json.dumps(name)}: {json.dumps(settings)}" for name, settings in plain.items()]
        file.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    return known[case.name]


def _scorer(case):
    """Scores settings by their mean over the first so many seeds."""

    @cache
    def run(keda, seed):
        result = case.run(keda, seed)
        return replace(result, waits=result.waits[:0].copy())  # hundreds of runs are kept

    def score_of(keda, seeds):
        results, objective = [run(keda, seed) for seed in range(seeds)], case.spec.objective
        in_time = objective and mean_of([result.queues[0] for result in results], "within_objective")
        return Score(
            unfinished=sum(result.unfinished for result in results),
            shortfall=max(0.0, objective.percentile / 100 - in_time) if objective else 0.0,
            cost=mean_of([result.cost for result in results], "total"),
        )

    return score_of


def _search_at_random(best, case, score_of):
    """`tune_keda` changes one setting at a time, on a grid and for one seed. This changes several, by any amount.

    A trial is given up as soon as it is behind on the seeds that it has run.
    """
    random, seeds = Random(0), range(1, len(case.jobs) + 1)
    for _ in range(RANDOM_TRIALS):
        trial = _nearby(best, case.spec, random)
        if all(score_of(trial, count) < score_of(best, count) for count in seeds):
            best = trial
    return best


def _nearby(keda, spec, random):
    def changed(value):
        return float(f"{value * random.choice((1, random.lognormvariate(0, TRIAL_SPREAD))):.3g}")

    least, most = keda.bounds(spec)
    floor = min(most, max(spec.min_replicas, round(changed(least)) + random.choice((-1, 0, 0, 1))))
    behavior = keda.behavior
    if behavior:
        behavior = replace(behavior, down=replace(behavior.down, window=changed(behavior.down.window)))
    triggers = tuple(replace(trigger, target=changed(trigger.target)) for trigger in keda.triggers)
    return replace(keda, triggers=triggers, min_replicas=floor, behavior=behavior)
