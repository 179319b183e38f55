"""What sets the number of replicas in a simulation: the real `engine`, the model of `keda`, or a `FixedFleet`."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING

from controller.simulator.drivers.conclusions import ConclusionRecorder
from controller.simulator.fleet import SimulatedFleet
from controller.simulator.result import VacationRecord
from controller.spec import InputError
from controller.spec.base import REPLICA_LIMIT

if TYPE_CHECKING:
    from controller.engine import ExpectedBatch, ExpectedLoad, MaintenanceProgress


class Driver:
    """The base class never acts, and so runs a `FixedFleet`. The timeline and the result read the attributes."""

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
        self.conclusions = ConclusionRecorder()
        self.expected: ExpectedLoad | None = None
        #: By the time at which each was due.
        self.prepared: dict[float, ExpectedBatch] = {}

    def act(self) -> None:
        """Called at `next_time`, which it must advance."""


@dataclass(frozen=True, slots=True)
class FixedFleet:
    """The same number of replicas from start to end."""

    replicas: int

    def __post_init__(self) -> None:
        if not 1 <= self.replicas <= REPLICA_LIMIT:
            raise InputError(f"a fixed fleet needs between 1 and {REPLICA_LIMIT} replicas")
