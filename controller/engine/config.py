"""Builds what the stages need from a spec: the pool's limits, the scaling rule, the forecast and the rest."""

from dataclasses import replace
from typing import Any

from controller.engine.forecaster import Forecaster
from controller.engine.maintenance.vacation_rule import WorkingVacationRule
from controller.engine.queue_mix import WeightedQueues
from controller.engine.schedules import Schedules
from controller.spec import QueueScalerSpec
from controller.spec.policy import Policy, ShiftedN
from controller.spec.policy_inputs import pool_of
from policies.interpretation import Interpretation, Meaning, refresh_interval
from policies.multi_threshold.pinned_ladder import PinnedLadderRule
from policies.multi_threshold.rule import MultiThresholdRule
from policies.rule import Rule
from policies.shifted_n.rule import ShiftedNRule
from policies.solutions import Solutions
from policies.types import Pool


class EngineConfig:
    """The same at every step. All that changes is in `State`."""

    def __init__(self, spec: QueueScalerSpec, solutions: Solutions, pool: Pool | None = None) -> None:
        self.spec = spec
        self.solutions = solutions
        self.pool = pool or pool_of(spec)
        self.meaning = _meaning_of_jobs_in_flight(spec)
        self._measured = self
        self.rule = _rule_for(spec.policy, self.pool)
        self.queues = WeightedQueues(spec, self.pool, solutions)
        self.forecaster = Forecaster(spec) if spec.forecasts else None
        self.schedules = Schedules(spec) if spec.schedules else None
        self.maintenance = None
        if spec.maintenance is not None:
            self.maintenance = WorkingVacationRule(spec.maintenance, self.pool, spec.mode == "DryRun", solutions)

    def as_measured(self, interpretation: Interpretation) -> "EngineConfig":
        """With the concurrency that was measured, and for a slow source with its readings' mean age as the poll."""
        concurrency, interval = interpretation.concurrency.assumed, refresh_interval(interpretation, self.pool)
        if not (concurrency or interval) or not self.spec.workload.infer:
            return self
        concurrency, interval = concurrency or self.pool.concurrency, max(interval / 2, self.pool.poll_interval)
        measured = self._measured
        if (measured.pool.concurrency, measured.pool.poll_interval) != (concurrency, interval):
            pool = replace(self.pool, concurrency=concurrency, poll_interval=interval)
            measured = self._measured = EngineConfig(self.spec, self.solutions, pool)
        return measured


def _meaning_of_jobs_in_flight(spec: QueueScalerSpec) -> Meaning:
    """Keys that workers fill with their jobs, and Celery's with acksLate, hold the running ones by definition."""
    if spec.workload.acknowledge == "BeforeJob":
        return Meaning.EARLY_ACKNOWLEDGEMENT
    is_known = spec.queues and all(queue.source and queue.source[1].in_flight_is_running for queue in spec.queues)
    return Meaning.PLAIN if spec.workload.acknowledge or is_known or not spec.workload.infer else Meaning.UNKNOWN


def _rule_for(policy: Policy, pool: Pool) -> Rule[Any]:
    if policy.type == "ShiftedN":
        pinned = policy.shifted_n or ShiftedN()
        # The spec's limits on N and the capacity are in slots, and must also hold for a measured concurrency.
        always_on = pool.min_replicas if pinned.always_on is None else pinned.always_on
        threshold = pinned.threshold and max(pinned.threshold, always_on * pool.concurrency + 1)
        capacity = pinned.capacity and max(pinned.capacity, pool.max_replicas * pool.concurrency, threshold or 0)
        return ShiftedNRule(pool, pinned.always_on, threshold, pinned.method, capacity, pinned.upper_replicas)
    if (ladder := policy.multi_threshold) is not None:
        thresholds = tuple(step.waiting for step in ladder.steps)
        return PinnedLadderRule(pool, thresholds, tuple(step.replicas for step in ladder.steps), ladder.idle_time)
    return MultiThresholdRule(pool)
