"""Builds the scaling rule that a spec asks for."""

from typing import Any

from controller.spec._policy import Policy, ShiftedN
from policies._rules.multi_threshold import MultiThresholdRule
from policies._rules.pinned_ladder import PinnedLadderRule
from policies._rules.rule import Rule
from policies._rules.shifted_n import ShiftedNRule
from policies._terms import Pool


def rule_for(policy: Policy, pool: Pool) -> Rule[Any]:
    if policy.type == "ShiftedN":
        pinned = policy.shifted_n or ShiftedN()
        return ShiftedNRule(pool, pinned.always_on, pinned.threshold, pinned.method, pinned.capacity)
    if (ladder := policy.multi_threshold) is not None:
        thresholds = tuple(step.waiting for step in ladder.steps)
        return PinnedLadderRule(pool, thresholds, tuple(step.replicas for step in ladder.steps), ladder.idle_time)
    return MultiThresholdRule(pool)
