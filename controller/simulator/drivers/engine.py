"""Puts the real engine in charge of the simulated fleet, doing what the operator does at each poll."""

import math

from controller.engine import Engine, MaintenanceProgress, Observation, Pod, QueueReading, Reason, State
from controller.simulator.cluster import Cluster
from controller.simulator.drivers.fixed_fleet import Driver
from controller.simulator.drivers.vacations import Vacations
from controller.simulator.fleet import SimulatedFleet
from controller.simulator.jobs import Jobs
from controller.simulator.result import VacationRecord
from controller.simulator.source import Counts, Source
from controller.spec import QueueScalerSpec
from policies.solutions import Solutions

#: In the idealised world, the second reading that the engine may ask for follows the first after this long.
_MOMENT = 1e-5


class EngineDriver(Driver):
    """The manifest's `mode` is ignored: the question is always what the scaler would do if it were active."""

    def __init__(
        self, fleet: SimulatedFleet, spec: QueueScalerSpec, jobs: Jobs, cluster: Cluster, solutions: Solutions | None
    ) -> None:
        super().__init__(fleet)
        self.next_time = 0.0
        self.vacations = spec.maintenance and Vacations(fleet, spec.maintenance, spec.workload.startup_time, cluster)
        self._shows_busy_pods = cluster.busy_pods or cluster.idealised
        busy_pods = spec.busy_pods if self._shows_busy_pods else None  # or the engine would wait for its answer
        self._engine = Engine(spec.model_copy(update={"mode": "Active", "busy_pods": busy_pods}), solutions)
        self._state = State()
        self._source = Source(fleet.system, jobs, len(spec.queues))
        self._queue_names = [queue.name for queue in spec.queues] if len(spec.queues) > 1 else []
        self._poll_interval = spec.poll_interval
        self._polls = 0
        self._start_time = jobs.start_time
        self._idealised = cluster.idealised
        self._view = cluster.view

    def act(self) -> None:
        system, vacations = self.fleet.system, self.vacations
        if vacations and system.now >= vacations.end_time:
            vacations.end()
        poll_is_due = system.now >= self._polls * self._poll_interval
        self._polls += poll_is_due
        if self._idealised and self.away:
            system.move_jobs_off_slowed_workers()
        if poll_is_due or self._idealised:
            self._decide()
        self.next_time = min(self._polls * self._poll_interval, vacations.end_time if vacations else math.inf)
        if self._idealised:
            confirmation = system.now + _MOMENT if self.reason == Reason.UNCONFIRMED_READING else math.inf
            self.next_time = min(self.next_time, system.next_event, self.fleet.next_event, confirmation)
        self.away = len(vacations.away) if vacations else 0

    def vacation_records(self) -> tuple[VacationRecord, ...]:
        return tuple(self.vacations.records) if self.vacations else ()

    def _decide(self) -> None:
        self._state, decision = self._engine.step(self._state, self._observe())
        self.reason, self.message = decision.reason.value, decision.message
        self.up_at, self.down_at = decision.up_at, decision.down_at
        self.reasons[self.reason] += 1
        self.fleet.scale(decision.replicas, decision.remove_first)
        if self.vacations:
            progress = decision.maintenance
            self.vacations.follow(progress.vacation if progress else None)
            if progress and progress.phase != "Scheduled":
                self._note_round(progress)

    def _note_round(self, progress: MaintenanceProgress) -> None:
        over = ("Complete", "Unfinished", "Failed")
        last = self.rounds[-1] if self.rounds else None
        if last and (progress.window_end in (None, last.window_end) or last.phase not in over):
            self.rounds[-1] = progress
        else:
            self.rounds.append(progress)

    def _observe(self) -> Observation:
        fleet = self.fleet
        by_queue = zip(self._queue_names, self._source.by_queue(), strict=True) if self._queue_names else ()
        return Observation(
            self._start_time + fleet.system.now,
            fleet.replicas,
            fleet.ready,
            *self._shown(self._source.total()),
            queues=tuple(QueueReading(name, *self._shown(counts)) for name, counts in by_queue),
            pods=self._pods(),
            vacation=self.vacations.report if self.vacations else None,
        )

    def _shown(self, counts: Counts) -> tuple[int, int | None, int | None, int | None]:
        if self._view == "counters":
            return counts
        return counts.waiting, counts.in_flight if self._view == "depth" else None, None, None

    def _pods(self) -> tuple[Pod, ...] | None:
        workers = self.fleet.workers.values()
        if self._shows_busy_pods:
            busy = self.fleet.system.busy_workers()
            return tuple([Pod(worker.name, worker.uid, worker.ready, worker in busy) for worker in workers])
        return tuple([Pod(worker.name, worker.uid, worker.ready) for worker in workers]) if self.vacations else None
