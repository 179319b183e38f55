"""What sets the number of replicas in a simulation: the real `engine`, the model of `keda`, or a `fixed_fleet`."""

import math
from collections import Counter
from typing import TYPE_CHECKING

from controller.simulator.fleet import SimulatedFleet
from controller.simulator.result import VacationRecord

if TYPE_CHECKING:
    from controller.engine import MaintenanceProgress


class Driver:
    """The base class never acts. The attributes after `next_time` are read by the timeline and the result."""

    def __init__(self, fleet: SimulatedFleet) -> None:
        self.fleet = fleet
        self.next_time = math.inf
        self.reason = "Fixed"
        self.message = ""
        self.up_at: float | None = None
        self.down_at: float | None = None
        self.away = 0
        self.reasons: Counter[str] = Counter()
        self.vacations: list[VacationRecord] = []
        self.rounds: list[MaintenanceProgress] = []

    def act(self) -> None:
        """Called at `next_time`, which it must advance."""
