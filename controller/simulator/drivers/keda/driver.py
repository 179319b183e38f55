"""Runs KEDA's poll and the HPA's sync against the simulated fleet, as two loops that are not in step."""

import math

import numpy as np

from controller.keda_import.settings import SYNC_PERIOD, Keda, Trigger
from controller.simulator.cluster import Cluster, random_stream
from controller.simulator.drivers.fixed_fleet import Driver
from controller.simulator.drivers.keda.activator import Activator
from controller.simulator.drivers.keda.autoscaler import Autoscaler
from controller.simulator.fleet import SimulatedFleet
from controller.simulator.jobs import Floats, Jobs
from controller.simulator.source import Source
from controller.spec import InputError, QueueScalerSpec

_RATE_WINDOW = 60.0


class KedaDriver(Driver):
    def __init__(
        self, fleet: SimulatedFleet, settings: Keda, spec: QueueScalerSpec, jobs: Jobs, cluster: Cluster
    ) -> None:
        super().__init__(fleet)
        least, most = settings.bounds(spec)
        names = [queue.name for queue in spec.queues] or ["default"]
        for trigger in settings.triggers:
            if trigger.queue is not None and trigger.queue not in names:
                raise InputError(f"a trigger reads the queue {trigger.queue}: use one of {', '.join(names)}")
        self._settings = settings
        self._activator = Activator(settings, least)
        self._source = Source(fleet.system, jobs, len(names))
        self._indexes = {name: index for index, name in enumerate(names)}
        self._sees_in_flight = cluster.view != "waiting"
        self._arrivals = {
            trigger.queue: _arrivals_of(jobs, names.index(trigger.queue)) if trigger.queue else jobs.arrivals
            for trigger in settings.triggers
            if trigger.metric == "rate"
        }
        phases = random_stream(cluster, "KEDA's phases")
        self._next_sync = phases.random() * SYNC_PERIOD
        self._next_poll = phases.random() * settings.polling_interval
        self.next_time = min(self._next_sync, self._next_poll)
        self._autoscaler = Autoscaler(settings, least, most, self._next_sync - SYNC_PERIOD, fleet.replicas)
        self.reason = "HpaSync"

    def act(self) -> None:
        fleet, now = self.fleet, self.fleet.system.now
        metrics, replicas = [self._metric(trigger, now) for trigger in self._settings.triggers], fleet.replicas
        if now >= self._next_poll:
            self._next_poll += self._settings.polling_interval if self._activator.can_reach_zero else math.inf
            wanted = self._activator.poll(now, replicas, metrics)
            reason = "Activated" if wanted else "Cooldown"
        else:
            self._next_sync += SYNC_PERIOD
            wanted, reason = self._autoscaler.sync(now, replicas, replicas, fleet.ready, metrics), "HpaSync"
        self.next_time = min(self._next_sync, self._next_poll)
        if wanted != replicas:
            readings = zip(metrics, self._settings.triggers, strict=True)
            self.reason = reason
            self.message = "; ".join(f"{value:g} against a target of {each.target:g}" for value, each in readings)
            self.reasons[reason] += 1
            fleet.scale(wanted)

    def _metric(self, trigger: Trigger, now: float) -> float:
        if trigger.metric == "rate":
            arrivals = self._arrivals[trigger.queue]
            before, after = arrivals.searchsorted((now - _RATE_WINDOW, now), "right").tolist()
            return float(round((after - before) / _RATE_WINDOW, 3))
        counts = self._source.by_queue()[self._indexes[trigger.queue]] if trigger.queue else self._source.total()
        if trigger.metric == "in_flight":
            return counts.in_flight
        return counts.waiting + (counts.in_flight if trigger.metric == "length" and self._sees_in_flight else 0)


def _arrivals_of(jobs: Jobs, queue: int) -> Floats:
    queues = np.zeros(len(jobs), np.int8) if jobs.queues is None else jobs.queues
    return jobs.arrivals[np.equal(queues, queue)]
