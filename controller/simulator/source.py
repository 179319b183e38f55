"""What a broker would report of the simulated queues."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from controller.simulator.backlog import WeightedBacklog
from controller.simulator.jobs import Jobs
from controller.simulator.queueing_system import QueueingSystem


class Counts(NamedTuple):
    """A job that a full queue turned away has not arrived, as far as the broker knows."""

    waiting: int
    in_flight: int
    arrived: int
    completed: int


class Source:
    def __init__(self, system: QueueingSystem, jobs: Jobs, queue_count: int) -> None:
        self._system = system
        self._queue_of = jobs.queues
        self._arrived = np.zeros(queue_count, np.int64)
        self._jobs_counted = self._losses_counted = 0

    def total(self) -> Counts:
        system = self._system
        waiting, in_flight, arrived = len(system.backlog), len(system.running), system.arrived - len(system.lost)
        return Counts(waiting, in_flight, arrived, arrived - waiting - in_flight)

    def by_queue(self) -> list[Counts]:
        system, queue_of, queue_count = self._system, self._queue_of, len(self._arrived)
        if queue_of is None or not isinstance(system.backlog, WeightedBacklog):
            return [self.total()] + [Counts(0, 0, 0, 0)] * (queue_count - 1)
        self._arrived += np.bincount(queue_of[self._jobs_counted : system.arrived].astype(int), minlength=queue_count)
        for job in system.lost[self._losses_counted :]:
            self._arrived[queue_of[job]] -= 1
        self._jobs_counted, self._losses_counted = system.arrived, len(system.lost)
        held = Counter(queue_of[[job for _, job, _ in system.running]].tolist())
        return [
            Counts(len(waiting), held[index], arrived, arrived - len(waiting) - held[index])
            for index, (waiting, arrived) in enumerate(zip(system.backlog.queues, self._arrived.tolist(), strict=True))
        ]
