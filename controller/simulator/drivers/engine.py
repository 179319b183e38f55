"""Runs the real engine on the simulated fleet, and carries out its decisions and vacations as the operator does."""

import math
from collections import Counter
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from controller.engine import Engine, Observation, Pod, QueueReading, Reason, State, Vacation, VacationReport
from controller.simulator.cluster import Cluster, random_stream
from controller.simulator.drivers import Driver
from controller.simulator.fleet import SimulatedFleet
from controller.simulator.jobs import Jobs
from controller.simulator.queueing_system import Worker
from controller.simulator.result import VacationRecord
from controller.simulator.views import shown
from controller.spec import QueueScalerSpec
from controller.spec.maintenance import Maintenance
from policies.solutions import Solutions

#: In an idealised cluster, the seconds until the second reading that the engine may ask for: next to none.
_CONFIRMATION_DELAY = 1e-5
_FINAL_PHASES = ("Complete", "Unfinished", "Failed")


class EngineDriver(Driver):
    """The manifest's `mode` is ignored: the question is always what the scaler would do if it were active."""

    def __init__(
        self, fleet: SimulatedFleet, spec: QueueScalerSpec, jobs: Jobs, cluster: Cluster, solutions: Solutions | None
    ) -> None:
        super().__init__(fleet)
        self.next_time = 0.0
        self._runner = None
        if spec.maintenance:
            self._runner = VacationRunner(fleet, spec.maintenance, spec.workload.startup_time, cluster)
            self.vacations = self._runner.records
        self._shows_busy_pods = cluster.busy_pods or cluster.idealised
        busy_pods = spec.busy_pods if self._shows_busy_pods else None  # or the engine would wait for its answer
        self._engine = Engine(spec.model_copy(update={"mode": "Active", "busy_pods": busy_pods}), solutions)
        self._state = State()
        self._queue_names = [queue.name for queue in spec.queues] if len(spec.queues) > 1 else []
        self._poll_interval = spec.poll_interval
        self._polls = 0
        self._start_time = jobs.start_time
        self._cluster = cluster
        # Every poll lists every pod, so they are looked up only when the fleet changes.
        self._fleet_version: tuple[int, int, int] | None = None
        self._pod_states: list[_PodStates] = []

    def act(self) -> None:
        system, runner, idealised = self.fleet.system, self._runner, self._cluster.idealised
        if runner and system.now >= runner.end_time:
            runner.end()
        poll_is_due = system.now >= self._polls * self._poll_interval
        self._polls += poll_is_due
        if idealised and self.away:
            system.move_jobs_off_slowed_workers()
        if poll_is_due or idealised:
            self._decide()
        self.next_time = min(self._polls * self._poll_interval, runner.end_time if runner else math.inf)
        if idealised:
            confirmation = system.now + _CONFIRMATION_DELAY if self.reason == Reason.UNCONFIRMED_READING else math.inf
            self.next_time = min(self.next_time, system.next_event, self.fleet.next_event, confirmation)
        self.away = len(runner.away) if runner else 0

    def _decide(self) -> None:
        self._state, decision = self._engine.step(self._state, self._observe())
        self.reason, self.message = decision.reason.value, decision.message
        self.up_at, self.down_at = decision.up_at, decision.down_at
        self.reasons[self.reason] += 1
        self.conclusions.follow(self.fleet.system.now, decision.conclusions)
        self.expected, now = decision.expected or self.expected, self._start_time + self.fleet.system.now
        for batch in decision.expected.batches if decision.expected else ():
            if batch.order_time is not None and now >= batch.order_time:
                self.prepared[batch.time] = batch
        self.fleet.scale(decision.replicas, decision.remove_first)
        progress = decision.maintenance
        if self._runner:
            self._runner.follow(progress.vacation if progress else None)
        if progress and progress.phase != "Scheduled":
            last = self.rounds[-1] if self.rounds else None
            if last and (progress.window_end in (None, last.window_end) or last.phase not in _FINAL_PHASES):
                self.rounds.pop()
            self.rounds.append(progress)

    def _observe(self) -> Observation:
        system, names, view = self.fleet.system, self._queue_names, self._cluster.view
        queues: tuple[QueueReading, ...] = ()
        if names:
            by_queue = zip(names, system.reported_by_queue(len(names)), strict=True)
            queues = tuple([QueueReading(name, **shown(view, counts)) for name, counts in by_queue])
        return Observation(
            self._start_time + system.now,
            self.fleet.replicas,
            self.fleet.reported_ready,
            queues=queues,
            pods=self._pods(),
            vacation=self._runner.report if self._runner else None,
            **shown(view, system.reported()),
        )

    def _pods(self) -> tuple[Pod, ...] | None:
        if not (self._shows_busy_pods or self._runner):
            return None
        fleet, busy = self.fleet, self.fleet.system.busy_workers() if self._shows_busy_pods else ()
        if self._fleet_version != (version := (fleet.starts, fleet.stops, fleet.reported_ready)):
            states = (_pod_states(each, fleet.is_reported_ready(each)) for each in fleet.workers.values())
            self._fleet_version, self._pod_states = version, list(states)
        if not self._shows_busy_pods:
            return tuple([states.unknown for states in self._pod_states])
        return tuple([if_busy if worker in busy else if_idle for worker, if_busy, if_idle, _ in self._pod_states])


class _PodStates(NamedTuple):
    """A worker as it is reported when it is busy, when it is idle, and when that is not known."""

    worker: Worker
    busy: Pod
    idle: Pod
    unknown: Pod


@lru_cache(maxsize=1024)
def _pod_states(worker: Worker, is_ready: bool) -> _PodStates:
    return _PodStates(worker, *(Pod(worker.name, worker.uid, is_ready, busy) for busy in (True, False, None)))


class VacationRunner:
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
        self.records.append(VacationRecord(started=system.now, ended=None, size=len(self.away), busy=len(busy)))
        self.report = VacationReport(id=vacation.id, phase="Running")
        if settings.action == "Evict":
            fleet.delete(self.away)
            self.away = fleet.add(len(self.away))
            self.end_time = max(map(fleet.reported_ready_at, self.away), default=system.now)
            return
        self.end_time = system.now + self._length * (self._lengths.expovariate(1.0) if self._lengths else 1.0)
        if settings.speed:
            system.set_slowness(self.away, 1 / settings.speed)
        else:
            system.close(self.away)
