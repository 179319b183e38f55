"""Keeps the decision within `minReplicas`, `maxReplicas` and `schedules`, even without a reading, and off busy pods."""

from controller.engine.config import EngineConfig
from controller.engine.decision import Decision, Reason, overrule
from controller.engine.stages.interpret import InterpretedReading
from controller.engine.stages.scale_in_guards import guard_pod_choice
from controller.engine.state import State


def bound(state: State, reading: InterpretedReading, decision: Decision, config: EngineConfig) -> Decision:
    least, most = config.pool.min_replicas, config.pool.max_replicas
    if decision.replicas > most:
        decision = overrule(decision, most, Reason.MAX_REPLICAS, f"{decision.message}, but maxReplicas is {most}")
    elif decision.replicas < least:
        decision = overrule(decision, least, Reason.MIN_REPLICAS, f"{decision.message}, but minReplicas is {least}")
    if config.schedules is not None:
        decision = config.schedules.keep_minimum(decision, reading.observation)
    return guard_pod_choice(decision, reading.observation, state.round, config)
