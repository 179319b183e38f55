"""The best fixed fleet and the best settings for KEDA, searched for with the whole trace known."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

from controller.keda_import.settings import UNLIMITED_GROWTH, Behavior, Keda, ScalingRules, Trigger, TriggerMetric
from controller.simulator.cluster import DEFAULT_CLUSTER, Cluster, real_concurrency
from controller.simulator.drivers import FixedFleet
from controller.simulator.jobs import Jobs
from controller.simulator.result import Result
from controller.simulator.run import Progress, simulate
from controller.simulator.views import shows_arrivals, shows_held_jobs
from controller.spec import QueueScalerSpec
from controller.spec.policy_inputs import goals_of

#: The values tried for each field of `_KedaCandidate`, in the order in which the search steps through them.
_TARGETS = (0.25, 0.35, 0.5, 0.7, 0.85, 1.0, 1.25, 1.5, 2.0, 3.0, 5.0, 8.0, 12.0, 20.0, 35.0, 60.0, 120.0)
_WINDOWS = (0.0, 30.0, 60.0, 120.0, 300.0, None, 600.0, 1200.0)
_FLOORS_OVER_LOAD = (0.25, 0.5, 0.65, 0.8, 1.0, 1.15, 1.35, 1.7, 2.0, 2.5, 3.0, 4.0, 5.5, 7.0, 10.0)
_UTILISATIONS = (0.4, 0.55, 0.7, 0.85, 1.0, 1.2)
_COOLDOWNS = (0.0, 30.0, 120.0, 300.0, 900.0)
#: Maximums, as shares of the fleet beyond which replicas stop helping.
_CEILINGS_OVER_USEFUL = (0.8, 0.9, 1.0, 1.1, 1.25, 1.5)
#: Seconds between polls of a pool that can reach zero, so that it wakes promptly.
_FAST_POLLING = 5.0
#: About how many runs a search takes. It only scales the progress report.
_USUAL_RUNS = 150


class Score(NamedTuple):
    """Lower is better: serve every job, then meet the objectives, then cost least."""

    unfinished: int
    shortfall: float
    cost: float


def score(spec: QueueScalerSpec, result: Result) -> Score:
    shortfall = sum(
        max(0.0, goal.objective.percentile / 100 - (queue.within_objective or 0.0))
        for goal, queue in zip(goals_of(spec), result.queues, strict=True)
        if goal.objective
    )
    return Score(unfinished=result.unfinished, shortfall=shortfall, cost=result.cost.total)


def best_fixed_fleet(
    spec: QueueScalerSpec,
    jobs: Jobs,
    cluster: Cluster = DEFAULT_CLUSTER,
    progress: Progress | None = None,
    *,
    guess: int | None = None,
) -> tuple[FixedFleet, Result]:
    """The cheapest fixed fleet within the spec's bounds that meets its objectives, or else the closest.

    A good `guess` saves runs.
    """
    best: list[tuple[Score, int, Result]] = []

    @cache
    def score_of(replicas: int) -> Score:
        result = simulate(spec, jobs, FixedFleet(replicas), cluster)
        best[:] = [min([*best, (score(spec, result), replicas, result)])]
        return score(spec, result)

    # Cost is convex in the size of a fleet that keeps up, so bisect on its slope. One that is far too small would
    # seem cheap at a low waiting price only by running long past the end of the trace.
    high = spec.max_replicas
    low = min(high, max(1, spec.min_replicas, math.floor(_load(spec, jobs, cluster))))
    halvings, stride = (high - low).bit_length(), 1
    while low < high:
        # From a guess it moves in strides that double, until it has passed the best size.
        middle = guess if guess is not None and low <= guess < high else (low + high) // 2
        this, larger = score_of(middle), score_of(middle + 1)
        is_too_small = larger < this or (this.shortfall > 0 and this.shortfall > score_of(high).shortfall)
        low, high = (middle + 1, high) if is_too_small else (low, middle)
        guess, stride = (middle + (stride if is_too_small else -stride) if middle == guess else None), 2 * stride
        if progress:
            progress(1 - (high - low).bit_length() / halvings)
    is_kept = best and best[0][1] == low
    return FixedFleet(low), best[0][2] if is_kept else simulate(spec, jobs, FixedFleet(low), cluster)


class _KedaCandidate(NamedTuple):
    #: Jobs for each slot of a replica.
    target: float
    #: The scale-down window in seconds. None is no `behavior` block, which scales down as a window of 300 does.
    window: float | None
    floor: int
    #: The utilisation that a second trigger on the arrival rate aims at; None for no such trigger.
    utilisation: float | None = None
    cooldown: float = 120.0
    #: A maximum below the spec's; None for the spec's.
    ceiling: int | None = None
    metric: TriggerMetric = "length"


def tune_keda(
    spec: QueueScalerSpec,
    jobs: Jobs,
    cluster: Cluster = DEFAULT_CLUSTER,
    progress: Progress | None = None,
    *,
    max_runs: int | None = None,
) -> tuple[Keda, Result]:
    """Searches the target, window, ramp, minimum, cooldown and, where arrivals are counted, a trigger on their rate.

    With habits it also tries leaving held jobs out of the metric, and a lower maximum where replicas stop helping.
    It is a local search from several starts, so better settings may exist. It is never worse than the defaults.
    With `max_runs` it begins at the most promising start, and stops after trying so many settings.
    """
    scores: dict[Keda, Score] = {}

    def score_of(keda: Keda) -> Score:
        if keda not in scores:
            if len(scores) >= (max_runs or math.inf):
                return Score(unfinished=len(jobs) + 1, shortfall=math.inf, cost=math.inf)
            scores[keda] = score(spec, simulate(spec, jobs, keda, cluster, timeline_points=0))
            if progress:
                progress(1 - math.exp(-2 * len(scores) / min(max_runs or _USUAL_RUNS, _USUAL_RUNS)))
        return scores[keda]

    load, least = _load(spec, jobs, cluster), spec.min_replicas

    def floor_at(share: float) -> int:
        return min(spec.max_replicas, max(least, round(share * load)))

    sees_rate = shows_arrivals(cluster.view) and jobs.durations.any()
    slots = real_concurrency(spec, cluster)
    useful = cluster.habits.useful_slots / slots

    def ceiling_at(share: float) -> int | None:
        return max(least, math.ceil(share * useful)) if share * useful < spec.max_replicas else None

    axes: dict[str, Sequence[Any]] = {
        "target": _TARGETS,
        "floor": sorted({least, *map(floor_at, _FLOORS_OVER_LOAD), min(spec.max_replicas, least + 1)}),
        "window": _WINDOWS,
        "utilisation": (*_UTILISATIONS, None) if sees_rate else (None,),
        "cooldown": _COOLDOWNS,
        "ceiling": list(dict.fromkeys([*map(ceiling_at, _CEILINGS_OVER_USEFUL), None])),
        "metric": ("length", "waiting") if cluster.has_habits and shows_held_jobs(cluster.view) else ("length",),
    }
    without_behavior = _KedaCandidate(target=3.0, window=None, floor=least)
    starts = [
        _KedaCandidate(target=1.25, window=60.0, floor=least),
        _KedaCandidate(target=5.0, window=120.0, floor=floor_at(1.15)),
        _KedaCandidate(target=8.0, window=0.0, floor=least, utilisation=0.85) if sees_rate else without_behavior,
    ]
    starts = [start._replace(ceiling=ceiling_at(1.0)) for start in starts]
    score_of(Keda())
    if max_runs:
        starts.sort(key=lambda point: score_of(_keda(jobs, slots, point)))
    for start in starts:
        _descend(start, axes, lambda point: score_of(_keda(jobs, slots, point)))
    best = min(scores, key=scores.__getitem__)
    if progress:
        progress(1.0)
    return best, simulate(spec, jobs, best, cluster)


def _descend(point: _KedaCandidate, axes: dict[str, Sequence[Any]], score_of: Callable[..., Score]) -> None:
    """Coordinate descent. Each direction is given up after two steps in a row that do not improve the score."""
    before = None
    while point != before:
        before = point
        for name, values in axes.items():
            here = values.index(getattr(point, name))
            for direction in (values[here + 1 :], values[:here][::-1]):
                misses = 0
                for value in direction:
                    trial = point._replace(**{name: value})
                    point, misses = (trial, 0) if score_of(trial) < score_of(point) else (point, misses + 1)
                    if misses == 2:
                        break


def _keda(jobs: Jobs, slots: int, point: _KedaCandidate) -> Keda:
    triggers = [Trigger(target=point.target * slots, metric=point.metric)]
    if point.utilisation:
        arrival_rate = point.utilisation * slots / jobs.durations.mean()
        triggers.append(Trigger(target=float(f"{arrival_rate:.3g}"), metric="rate"))
    default = Keda()
    return Keda(
        triggers=tuple(triggers),
        min_replicas=min(point.floor, point.ceiling or point.floor),
        max_replicas=point.ceiling,
        polling_interval=default.polling_interval if point.floor else _FAST_POLLING,
        cooldown=default.cooldown if point.floor else point.cooldown,
        behavior=None if point.window is None else Behavior(UNLIMITED_GROWTH, ScalingRules(point.window)),
    )


def _load(spec: QueueScalerSpec, jobs: Jobs, cluster: Cluster) -> float:
    """The replicas that the jobs keep busy on average. A trace shorter than an hour is given an hour."""
    return float(jobs.durations.sum()) / max(jobs.end, 3600.0) / real_concurrency(spec, cluster)
