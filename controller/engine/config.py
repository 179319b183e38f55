"""Builds the scaling rule that a spec asks for."""

from typing import Any

from controller.spec.policy import Policy, ShiftedN
from policies.multi_threshold.pinned_ladder import PinnedLadderRule
from policies.multi_threshold.rule import MultiThresholdRule
from policies.rule import Rule
from policies.shifted_n.rule import ShiftedNRule
from policies.types import Pool


def rule_for(policy: Policy, pool: Pool) -> Rule[Any]:
    if policy.type == "ShiftedN":
        pinned = policy.shifted_n or ShiftedN()
        return ShiftedNRule(pool, pinned.always_on, pinned.threshold, pinned.method, pinned.capacity)
    if (ladder := policy.multi_threshold) is not None:
        thresholds = tuple(step.waiting for step in ladder.steps)
        return PinnedLadderRule(pool, thresholds, tuple(step.replicas for step in ladder.steps), ladder.idle_time)
    return MultiThresholdRule(pool)
