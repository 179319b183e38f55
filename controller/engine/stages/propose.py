"""Asks the scaling rule for a number of replicas. The rules themselves are in `policies`."""

from dataclasses import replace

from controller.engine.config import EngineConfig
from controller.engine.decision import Decision, Reason
from controller.engine.recent_readings import RecentReadings
from controller.engine.stages.interpret import InterpretedReading
from controller.engine.state import LoadEstimate, State, memory_for, state_for
from controller.spec import QueueScalerSpec
from controller.spec.policy_inputs import default_start_seconds
from policies.types import Proposal

_REASONS = {reason.value: reason for reason in Reason}


def propose(
    state: State, reading: InterpretedReading, load: LoadEstimate | None, config: EngineConfig
) -> tuple[tuple[object, ...], Decision | None]:
    """The rule's new memories, and the largest fleet that any of the pool's goals asks for. Nothing without a load."""
    if load is None:
        return (), None
    rule, sample, estimates = config.rule, load.recent.sample, load.estimates
    before, mix = state_for(state, reading.readable_queues), config.queues.mix(load.queues, estimates)
    memories, largest = [], None
    are_starts_free = _has_default_start_price_lapsed(load.recent, config.spec)
    for index, goal in enumerate(mix.goals):
        if are_starts_free and goal.objective is None:
            goal = replace(goal, prices=replace(goal.prices, start=0.0))
        memory = memory_for(before, index, rule.memory_type)
        memory, proposal = rule.propose(memory, sample, estimates, goal, config.solutions)
        memories.append(memory)
        if largest is None or proposal.replicas > largest.replicas:
            largest = proposal
    if largest is None or (not mix.solved and largest.replicas < sample.replicas):
        largest = Proposal(sample.replicas, "Provisional", "working out how the queues share the pool")
    replicas, reason, message, up_at, down_at = largest
    return tuple(memories), Decision(replicas, _REASONS[reason], message, up_at, down_at, estimates)


def _has_default_start_price_lapsed(recent: RecentReadings, spec: QueueScalerSpec) -> bool:
    """Whether the last replica has shown no sign of work for as long as a start is worth, on a source with no counts.

    A job that is taken at once never shows there, so it takes a quarter of an hour to rule out a trickle of them. That
    is too long to keep a replica for a price that nobody asked for, and at zero replicas every job would be seen.
    """
    sample = recent.sample
    if sample.replicas != 1 or spec.min_replicas or spec.costs.replica_start is not None:
        return False
    return sample.shows_only_waiting and sample.time >= recent.busy_until + default_start_seconds(spec)
