"""Keeps the decision within `minReplicas` and `maxReplicas`, which come last and hold even without a reading."""

from controller.engine.config import EngineConfig
from controller.engine.decision import Decision, Reason, overrule
from controller.engine.stages.validate import CheckedReading


def bound(reading: CheckedReading, decision: Decision, config: EngineConfig) -> Decision:
    least, most = config.pool.min_replicas, config.pool.max_replicas
    if decision.replicas > most:
        decision = overrule(decision, most, Reason.MAX_REPLICAS, f"{decision.message}, but maxReplicas is {most}")
    elif decision.replicas < least:
        decision = overrule(decision, least, Reason.MIN_REPLICAS, f"{decision.message}, but minReplicas is {least}")
    if decision.remove_first:  # only now is it known how many of the idle pods go
        removed = max(0, reading.observation.replicas - decision.replicas)
        decision = decision._replace(remove_first=decision.remove_first[:removed])
    return decision
