"""What the stages of a poll are given: the services that all scalers share, and each scaler's own."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from controller.engine import Decision, Observation
from controller.operator.kube.api import ScalerId
from controller.operator.kube.cache import ClusterCache
from controller.operator.maintenance.vacations import MaintenanceExecutor
from controller.operator.settings import Clock
from controller.operator.solver.queue import SolveQueue
from controller.operator.status.events import EventRecorder
from controller.operator.status.snapshot import Blocked
from controller.operator.telemetry.counters import Counters
from controller.operator.telemetry.process_metrics import ProcessMetrics
from controller.sources import Connections

#: Called at every poll with the scaler's name, and last with what kept the decision from being carried out.
OnDecision = Callable[[str, Observation, Decision, Blocked | None], None]


class SharedServices(NamedTuple):
    """These last as long as the process."""

    clock: Clock
    metrics: ProcessMetrics
    solver: SolveQueue
    connections: Connections
    journal: Path | None
    on_decision: OnDecision | None


class ScalerContext(NamedTuple):
    """A scaler keeps these when its spec changes."""

    identity: ScalerId
    services: SharedServices
    cluster: ClusterCache
    events: EventRecorder
    counters: Counters
    vacations: MaintenanceExecutor
