"""Ways to run one load, each as the engine itself would plan it: a policy, or a fixed fleet."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from controller.cli.plan.loads import Load
from controller.engine import Engine, Outlook, QueueOutlook
from controller.simulator import Jobs, simulate
from controller.spec import QueueScalerSpec
from controller.spec.policy import Policy, ShiftedN
from controller.spec.policy_inputs import goals_of
from policies.solutions import SolutionCache
from policies.types import Plan, Prediction

_SIMULATED_JOBS, _SIMULATED_POLLS = 300_000, 40_000


@dataclass(frozen=True, slots=True)
class Option:
    """`spec` is the manifest that would run it."""

    spec: QueueScalerSpec
    plan: Plan
    queues: tuple[QueueOutlook, ...]

    @property
    def cost(self) -> float:
        """Per second, and infinite if the queue grows without bound."""
        return math.inf if self.plan.prediction is None else self.plan.prediction.cost

    @property
    def works(self) -> bool:
        return self.plan.prediction is not None and self.plan.objective_reachable


class Planner:
    """Every variation of one manifest at one load."""

    def __init__(self, spec: QueueScalerSpec, load: Load, solutions: SolutionCache) -> None:
        self.spec, self.load, self.solutions = spec, load, solutions

    def option(self, **changes: Any) -> Option:
        """The manifest, with these fields of its spec changed."""
        spec = self.spec.model_copy(update=changes)
        outlook = Engine(spec, self.solutions).outlook_at(self.load.rates, self.load.dispersion)
        assert outlook is not None  # this cache solves on a miss
        if spec.policy.multi_threshold and 0 < self.load.busy_replicas(spec) < spec.max_replicas:
            outlook = self._simulated(spec, outlook)
        plan = outlook.plan
        if plan.prediction is not None and outlook.queues:
            # The engine's prediction is for one pooled goal, which may leave some queues' prices out.
            waiting = sum(
                goal.prices.waiting_job * queue.arrival_rate * (queue.mean_wait or 0.0)
                for goal, queue in zip(goals_of(spec), outlook.queues, strict=True)
            )
            plan = replace(plan, prediction=replace(plan.prediction, waiting_cost=waiting))
        return Option(spec, plan, outlook.queues)

    def shifted_n(self, **settings: Any) -> Policy:
        """ShiftedN with these settings and no other pins. A capacity is a fact about the queue, so it stays."""
        block = self.spec.policy.shifted_n or ShiftedN()
        return Policy(type="ShiftedN").model_copy(
            update={"shifted_n": ShiftedN().model_copy(update={"capacity": block.capacity, **settings})}
        )

    def fixed_fleet(self, replicas: int) -> Option:
        option = self.option(min_replicas=replicas, max_replicas=replicas, policy=self.shifted_n(always_on=replicas))
        if (prediction := option.plan.prediction) is None:
            return option
        standby = max(0, self.spec.max_replicas - replicas) * self.spec.costs.standby_per_hour / 3600
        return replace(option, plan=replace(option.plan, prediction=replace(prediction, standby_cost=standby)))

    def best_fixed_fleet(self, most: int) -> Option:
        """The cheapest that keeps up and meets the objective, or else the largest."""
        fleet = cache(self.fixed_fleet)
        least = min(most, max(self.spec.min_replicas, math.floor(self.load.busy_replicas(self.spec)) + 1))

        def large_enough(replicas: int) -> bool:
            return fleet(replicas).works and fleet(replicas).cost <= fleet(replicas + 1).cost

        return fleet(least + bisect_left(range(least, most), True, key=large_enough))

    def _simulated(self, spec: QueueScalerSpec, outlook: Outlook) -> Outlook:
        """A pinned ladder's idle time is constant, which no chain describes, so its figures come from a run."""
        count = max(1, min(_SIMULATED_JOBS, round(self.load.rate * spec.poll_interval * _SIMULATED_POLLS)))
        if count / self.load.rate > 10 * spec.poll_interval * _SIMULATED_POLLS:
            return outlook
        jobs = Jobs.poisson(self.load.rate, spec.workload.service_time, count)
        if len(self.load.rates) > 1:
            shares = [rate / self.load.rate for rate in self.load.rates]
            jobs = replace(jobs, queues=np.random.default_rng(1).choice(len(shares), count, p=shares))
        run = simulate(spec.model_copy(update={"mode": "Active", "maintenance": None}), jobs, timeline_points=0)
        costs = (run.cost.replicas, run.cost.waiting, run.cost.switching, run.cost.standby, run.cost.loss)
        per_second = [total / run.duration for total in (run.starts, *costs)]
        note = f"Its figures come from simulating {count:,} jobs that arrive at random, without bursts."
        plan = replace(
            outlook.plan,
            prediction=Prediction(run.replica_hours * 3600 / run.duration, run.mean_wait, run.p95_wait, *per_second),
            objective_reachable=run.objective_met is not False,
            notes=(*outlook.plan.notes, note),
        )
        queues = zip(outlook.queues, run.queues, strict=False)
        return Outlook(plan, tuple(replace(ours, mean_wait=it.mean_wait, p95_wait=it.p95_wait) for ours, it in queues))
