"""What every scaler shares for the life of the process."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from controller.engine import Decision, Observation
from controller.operator.settings import Clock
from controller.operator.solver.client import Solver
from controller.operator.telemetry.process_metrics import ProcessMetrics
from controller.sources import Connections

#: Called at every poll with the scaler's namespace and name.
OnDecision = Callable[[str, str, Observation, Decision], None]


@dataclass(frozen=True, slots=True)
class SharedServices:
    clock: Clock
    metrics: ProcessMetrics
    solver: Solver
    connections: Connections
    journal: Path | None
    on_decision: OnDecision | None
