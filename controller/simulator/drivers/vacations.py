"""Carries out the engine's vacations on simulated pods, as the operator does on real ones."""

import math
from collections import Counter
from dataclasses import replace

from controller.engine import Vacation, VacationReport
from controller.simulator.cluster import Cluster, random_stream
from controller.simulator.fleet import SimulatedFleet
from controller.simulator.queueing_system import Worker
from controller.simulator.result import VacationRecord
from controller.spec.maintenance import Maintenance


class Vacations:
    """Evict replaces the pods and lasts until the new ones are ready. Job and Label slow them for a time."""

    def __init__(self, fleet: SimulatedFleet, settings: Maintenance, startup_time: float, cluster: Cluster) -> None:
        self.records: list[VacationRecord] = []
        self.report: VacationReport | None = None
        #: When the current vacation ends.
        self.end_time = math.inf
        self.away: list[Worker] = []
        self._fleet = fleet
        self._settings = settings
        self._length = settings.expected_vacation_time(startup_time)
        self._lengths = random_stream(cluster, "vacation") if cluster.exponential_vacations else None

    def follow(self, vacation: Vacation | None) -> None:
        """Start the vacation that a decision holds, unless that was done already, and end any other."""
        if self.report and (vacation is None or vacation.id != self.report.id):
            if self.report.phase == "Running":
                self.end()
            self.report = None
        if vacation and not self.report:
            self._start(vacation)

    def end(self) -> None:
        system = self._fleet.system
        if self._settings.action != "Evict":
            returning = [worker for worker in self.away if worker.name in self._fleet.workers]
            system.set_slowness(returning, 1.0)
            held = Counter(worker for _, _, worker in system.running)
            for worker in returning:
                if worker.ready and not worker.takes_jobs:
                    system.open(worker, held[worker])
        self.away, self.end_time = [], math.inf
        self.records[-1] = replace(self.records[-1], ended=system.now)
        self.report = self.report and self.report._replace(phase="Done")

    def _start(self, vacation: Vacation) -> None:
        fleet, system, settings = self._fleet, self._fleet.system, self._settings
        self.away = [fleet.workers[name] for name in vacation.pods if name in fleet.workers]
        busy = system.busy_workers().intersection(self.away)
        self.records.append(VacationRecord(system.now, None, len(self.away), len(busy)))
        self.report = VacationReport(vacation.id, "Running")
        if settings.action == "Evict":
            fleet.delete(self.away)
            self.away = fleet.add(len(self.away))
            self.end_time = max((worker.ready_at for worker in self.away), default=system.now)
            return
        self.end_time = system.now + self._length * (self._lengths.expovariate(1.0) if self._lengths else 1.0)
        if settings.speed:
            system.set_slowness(self.away, 1 / settings.speed)
        else:
            system.close(self.away)
