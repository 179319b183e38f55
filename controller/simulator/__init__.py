"""A fake cluster in virtual time, to test settings against: `simulate(spec, jobs)`. See docs/simulator.md."""

from controller.simulator.cluster import Cluster
from controller.simulator.drivers.fixed_fleet import FixedFleet
from controller.simulator.drivers.keda import Behavior, Keda, ScalingPolicy, ScalingRules, Trigger, read_scaled_object
from controller.simulator.jobs import Jobs
from controller.simulator.result import Cost, Move, QueueResult, Result, Timeline, VacationRecord
from controller.simulator.run import simulate
from controller.simulator.tuning import best_fixed_fleet, tune_keda

__all__ = [
    "Behavior",
    "Cluster",
    "Cost",
    "FixedFleet",
    "Jobs",
    "Keda",
    "Move",
    "QueueResult",
    "Result",
    "ScalingPolicy",
    "ScalingRules",
    "Timeline",
    "Trigger",
    "VacationRecord",
    "best_fixed_fleet",
    "read_scaled_object",
    "simulate",
    "tune_keda",
]
