"""Evaluates a manifest, or a variation of it, at one steady load, as the engine itself would plan it."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from controller.cli.plan.loads import SteadyLoad
from controller.engine import Engine, Outlook, QueueOutlook
from controller.simulator import Jobs, simulate
from controller.spec import QueueScalerSpec
from controller.spec.policy import Policy, ShiftedN
from controller.spec.policy_inputs import goals_of
from policies.solutions import SolutionCache
from policies.types import Plan, Prediction

#: The field of a `Prediction` for each part of the cost, by the part's name in JSON and in the simulator.
COST_PARTS = {
    "replicas": "replica_cost",
    "waiting": "waiting_cost",
    "switching": "switching_cost",
    "standby": "standby_cost",
    "loss": "loss_cost",
}
#: The most that the simulation of a pinned ladder takes, so that it ends within seconds.
_SIMULATED_JOBS, _SIMULATED_POLLS = 300_000, 40_000


@dataclass(frozen=True, slots=True)
class EvaluatedSpec:
    """The thresholds and the prediction for one manifest at one load."""

    spec: QueueScalerSpec
    plan: Plan
    queues: tuple[QueueOutlook, ...]

    @property
    def cost(self) -> float:
        """Per second, and infinite if the queue grows without bound."""
        return math.inf if self.plan.prediction is None else self.plan.prediction.cost

    @property
    def is_feasible(self) -> bool:
        return self.plan.prediction is not None and self.plan.objective_reachable


@dataclass(frozen=True, slots=True)
class Planner:
    """Every variation of one manifest at one load."""

    spec: QueueScalerSpec
    load: SteadyLoad
    solutions: SolutionCache

    def evaluate(self, **changes: Any) -> EvaluatedSpec:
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
        return EvaluatedSpec(spec=spec, plan=plan, queues=outlook.queues)

    def shifted_n(self, **settings: Any) -> Policy:
        """ShiftedN with these settings and no other pins. A capacity is a fact about the queue, so it stays."""
        block = self.spec.policy.shifted_n or ShiftedN()
        return Policy(type="ShiftedN").model_copy(
            update={"shifted_n": ShiftedN().model_copy(update={"capacity": block.capacity, **settings})}
        )

    def fixed_fleet(self, replicas: int) -> EvaluatedSpec:
        evaluation = self.evaluate(
            min_replicas=replicas, max_replicas=replicas, policy=self.shifted_n(always_on=replicas)
        )
        if (prediction := evaluation.plan.prediction) is None:
            return evaluation
        standby = max(0, self.spec.max_replicas - replicas) * self.spec.costs.standby_per_hour / 3600
        return replace(evaluation, plan=replace(evaluation.plan, prediction=replace(prediction, standby_cost=standby)))

    def best_fixed_fleet(self, max_replicas: int) -> EvaluatedSpec:
        """The cheapest that keeps up and meets the objective, or else the largest."""
        fleet = cache(self.fixed_fleet)
        min_replicas = min(
            max_replicas, max(self.spec.min_replicas, math.floor(self.load.busy_replicas(self.spec)) + 1)
        )

        def large_enough(replicas: int) -> bool:
            return fleet(replicas).is_feasible and fleet(replicas).cost <= fleet(replicas + 1).cost

        return fleet(min_replicas + bisect_left(range(min_replicas, max_replicas), True, key=large_enough))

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
        prediction = Prediction(
            replicas=run.replica_hours * 3600 / run.duration,
            mean_wait=run.mean_wait,
            p95_wait=run.p95_wait,
            starts_per_second=run.starts / run.duration,
            **{field: getattr(run.cost, part) / run.duration for part, field in COST_PARTS.items()},
        )
        note = f"Its figures come from simulating {count:,} jobs that arrive at random, without bursts."
        reachable, notes = run.objective_met is not False, (*outlook.plan.notes, note)
        plan = replace(outlook.plan, prediction=prediction, objective_reachable=reachable, notes=notes)
        pairs = zip(outlook.queues, run.queues, strict=False)
        queues = tuple(replace(queue, mean_wait=result.mean_wait, p95_wait=result.p95_wait) for queue, result in pairs)
        return Outlook(plan=plan, queues=queues)
