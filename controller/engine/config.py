"""Builds what the stages need from a spec: the pool's limits, the scaling rule and the maintenance rule."""

from typing import Any

from controller.engine.maintenance.vacation_rule import WorkingVacationRule
from controller.engine.queue_mix import WeightedQueues
from controller.spec import QueueScalerSpec
from controller.spec.policy import Policy, ShiftedN
from controller.spec.policy_inputs import pool_of
from policies.multi_threshold.pinned_ladder import PinnedLadderRule
from policies.multi_threshold.rule import MultiThresholdRule
from policies.rule import Rule
from policies.shifted_n.rule import ShiftedNRule
from policies.solutions import Solutions
from policies.types import Pool


class EngineConfig:
    """The same at every step. All that changes is in `State`."""

    def __init__(self, spec: QueueScalerSpec, solutions: Solutions) -> None:
        self.spec = spec
        self.solutions = solutions
        self.pool = pool_of(spec)
        self.rule = _rule_for(spec.policy, self.pool)
        self.queues = WeightedQueues(spec, self.pool, solutions)
        self.maintenance = None
        if spec.maintenance is not None:
            self.maintenance = WorkingVacationRule(spec.maintenance, self.pool, spec.mode == "DryRun", solutions)


def _rule_for(policy: Policy, pool: Pool) -> Rule[Any]:
    if policy.type == "ShiftedN":
        pinned = policy.shifted_n or ShiftedN()
        return ShiftedNRule(pool, pinned.always_on, pinned.threshold, pinned.method, pinned.capacity)
    if (ladder := policy.multi_threshold) is not None:
        thresholds = tuple(step.waiting for step in ladder.steps)
        return PinnedLadderRule(pool, thresholds, tuple(step.replicas for step in ladder.steps), ladder.idle_time)
    return MultiThresholdRule(pool)
