"""Turns the goals of several queues into goals for the one pool that serves them.

Weights move waiting between queues without changing its total. So a queue that waits r times the pool's mean has its
price multiplied by r, and its objective divided by r.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from policies.models import weighted_classes
from policies.models.weighted_classes import Sharing, WaitObjective
from policies.rounding import to_load_grid, to_ratio_grid
from policies.types import Estimates, Goal, Objective, Pool

_MIN_RATIO = 1e-3  # a queue's share of the load or ratio of waits; a smaller one would be divided by, or round to 0
_MIN_LOAD, _MAX_UTILISATION = 0.01, 0.98  # the model needs some arrivals, and has no steady state at full load
_SERVICE_STEPS, _SHARE_STEPS = 4, 8  # grid points for each doubling: 19% and 9% apart, so that a steady mix is cached


@dataclass(frozen=True, slots=True)
class SplitProblem:
    """Each queue's mean wait over the pool's, in the fixed fleet that suits the goals. The unit of time is a job."""

    load: float
    shares: tuple[float, ...]
    weights: tuple[float, ...]
    #: An objective, or a waiting price in replicas.
    goals: tuple[WaitObjective | float, ...]
    sharing: Sharing
    concurrency: int
    min_replicas: int
    max_replicas: int

    def solve(self) -> tuple[float, ...]:
        rates = [self.load * share / sum(self.shares) for share in self.shares]
        sizing = weighted_classes.size_pool(
            arrival_rates=rates,
            weights=self.weights,
            goals=self.goals,
            service_time=1.0,
            sharing=self.sharing,
            servers_per_replica=self.concurrency,
        )
        servers = min(max(sizing.replicas, self.min_replicas), self.max_replicas) * self.concurrency
        pool = weighted_classes.solve_pool(
            arrival_rates=rates, weights=self.weights, service_time=1.0, servers=servers, sharing=self.sharing
        )
        return tuple(pool.wait_ratios)


def split_problem(
    pool: Pool,
    estimates: Estimates,
    shares: Sequence[float],
    weights: Sequence[float],
    goals: Sequence[Goal],
    sharing: Sharing,
) -> SplitProblem:
    most = _MAX_UTILISATION * pool.max_replicas * pool.concurrency
    load = max(_MIN_LOAD, to_load_grid(min(estimates.arrival_rate * estimates.service_time, most)))
    service_time = to_ratio_grid(estimates.service_time, _SERVICE_STEPS)
    return SplitProblem(
        load=min(load, most),
        shares=tuple(to_ratio_grid(max(share, _MIN_RATIO), _SHARE_STEPS) for share in shares),
        weights=tuple(weights),
        goals=tuple(
            WaitObjective(goal.objective.wait / service_time, goal.objective.percentile / 100)
            if goal.objective
            else goal.prices.waiting_job / goal.prices.replica
            for goal in goals
        ),
        sharing=sharing,
        concurrency=pool.concurrency,
        min_replicas=pool.min_replicas,
        max_replicas=pool.max_replicas,
    )


def pool_goals(
    goals: Sequence[Goal], shares: Sequence[float], ratios: Sequence[float], tails: Sequence[float]
) -> tuple[Goal, ...]:
    """One goal for the queues with objectives and one for those with prices, where there are any of each.

    The pool takes the larger of the fleets that these ask for. `ratios` are of means, and `tails` of percentiles.
    """
    ratios = [max(ratio, _MIN_RATIO) for ratio in ratios]
    prices = goals[0].prices
    pooled = []
    if objectives := [(goal.objective, tail) for goal, tail in zip(goals, tails, strict=True) if goal.objective]:
        percentile = max(objective.percentile for objective, _ in objectives)
        # With an exponential tail, p50 within 10 s is p95 within 10 s × ln 0.05 / ln 0.5 = 43 s.
        wait = min(
            objective.wait
            / max(tail, _MIN_RATIO)
            * math.log1p(-percentile / 100)
            / math.log1p(-objective.percentile / 100)
            for objective, tail in objectives
        )
        pooled.append(Goal(replace(prices, waiting_job=0.0), Objective(wait, percentile)))
    if len(objectives) < len(goals):
        price = sum(
            goal.prices.waiting_job * share * ratio for goal, share, ratio in zip(goals, shares, ratios, strict=True)
        )
        mean_ratio = sum(share * ratio for share, ratio in zip(shares, ratios, strict=True))
        pooled.append(Goal(replace(prices, waiting_job=price / mean_ratio)))
    return tuple(pooled)
