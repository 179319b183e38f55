"""Asks the scaling rule for a number of replicas. The rules themselves are in `policies`."""

from dataclasses import replace

from controller.engine.config import EngineConfig
from controller.engine.decision import Decision, Reason
from controller.engine.recent_readings import RecentReadings
from controller.engine.stages.expected_batches import prepare_for_batches
from controller.engine.stages.interpret import InterpretedReading
from controller.engine.state import LoadEstimate, State, memory_for, state_for
from controller.spec import QueueScalerSpec
from controller.spec.policy_inputs import default_start_seconds
from policies.types import Estimates, Proposal

_REASONS = {reason.value: reason for reason in Reason}


def propose(
    state: State, reading: InterpretedReading, load: LoadEstimate | None, config: EngineConfig
) -> tuple[tuple[object, ...], Decision | None]:
    """The rule's new memories, and the fleet for the load of now and the load that is expected. Nothing without one."""
    if load is None:
        return (), None
    before, estimates, forecaster = state_for(state, reading.readable_queues), load.estimates, config.forecaster
    expected = forecaster.expected(load.learnt.forecast, load.plans, estimates) if forecaster and load.learnt else None
    rate = expected and expected.arrival_rate
    if rate is None or rate <= estimates.arrival_rate:
        memories, proposal = _ask_rule(before, load, estimates, config)
    else:
        memories, proposal = _ask_rule_ahead(before, load, rate, config)
    replicas, reason, message, up_at, down_at = proposal
    decision = Decision(replicas, _REASONS[reason], message, up_at, down_at, estimates, expected=expected)
    if config.schedules is not None:  # `bound` insists on it, and maintenance must know the fleet that is to stay
        decision = config.schedules.keep_minimum(decision, reading.observation)
    return memories, prepare_for_batches(decision, load, config) if load.plans.batches else decision


def _ask_rule_ahead(
    before: State, load: LoadEstimate, rate: float, config: EngineConfig
) -> tuple[tuple[object, ...], Proposal]:
    """For the rate that replicas ordered now will meet. An order is the forecast's if the rate now asks for less."""
    memories, proposal = _ask_rule(before, load, load.estimates._replace(arrival_rate=rate), config)
    if proposal.replicas <= load.recent.sample.replicas:
        return memories, proposal
    if (without := _ask_rule(before, load, load.estimates, config)[1].replicas) >= proposal.replicas:
        return memories, proposal
    message = (
        f"{without} would do for now, but at this time of day arrivals usually rise: "
        f"from {load.estimates.arrival_rate:.3g} to {rate:.3g} jobs a second by the time that new replicas are ready"
    )
    return memories, proposal._replace(reason="Forecast", message=message)


def _ask_rule(
    before: State, load: LoadEstimate, estimates: Estimates, config: EngineConfig
) -> tuple[tuple[object, ...], Proposal]:
    """The largest fleet that any of the pool's goals asks for."""
    rule, sample, mix = config.rule, load.recent.sample, config.queues.mix(load.queues, load.estimates)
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
    return tuple(memories), largest


def _has_default_start_price_lapsed(recent: RecentReadings, spec: QueueScalerSpec) -> bool:
    """Whether the last replica has shown no sign of work for as long as a start is worth, on a source with no counts.

    A job that is taken at once never shows there, so it takes a quarter of an hour to rule out a trickle of them. That
    is too long to keep a replica for a price that nobody asked for, and at zero replicas every job would be seen.
    """
    sample = recent.sample
    if sample.replicas != 1 or spec.min_replicas or spec.costs.replica_start is not None:
        return False
    return sample.shows_only_waiting and sample.time >= recent.busy_until + default_start_seconds(spec)
