"""A model of KEDA and its HorizontalPodAutoscaler, written from their sources: two loops that are not in step."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from controller.keda_import.settings import SYNC_PERIOD, Behavior, Keda, ScalingRules, Trigger
from controller.simulator.cluster import Cluster, random_stream
from controller.simulator.drivers import Driver
from controller.simulator.fleet import SimulatedFleet
from controller.simulator.jobs import Floats, Jobs
from controller.simulator.views import shows_held_jobs
from controller.spec import InputError, QueueScalerSpec
from controller.spec.calendar import Calendar

#: Seconds over which a `rate` trigger counts arrivals, as in the usual `rate(...[1m])`.
_RATE_WINDOW = 60.0
#: Seconds, to settle ties. Real syncs are a little over a period apart, so what is as old as its window has expired.
_TIME_MARGIN = 1e-6
#: While a cron trigger is active, its metric is the replicas that it asks for.
_CRON = Trigger(target=1.0)


class KedaDriver(Driver):
    def __init__(self, fleet: SimulatedFleet, keda: Keda, spec: QueueScalerSpec, jobs: Jobs, cluster: Cluster) -> None:
        super().__init__(fleet)
        least, most = keda.bounds(spec)
        names = [queue.name for queue in spec.queues] or ["default"]
        for trigger in keda.triggers:
            if trigger.queue is not None and trigger.queue not in names:
                raise InputError(f"a trigger reads the queue {trigger.queue}: use one of {', '.join(names)}")
        self._keda = keda
        self._activator = Activator(keda, least)
        self._queue_names = names
        self._start_time = jobs.start_time
        self._calendars = [(each.min_replicas, Calendar([each])) for each in keda.schedules]
        self._sees_in_flight = shows_held_jobs(cluster.view)
        self._arrivals: dict[str | None, Floats] = {None: jobs.arrivals}
        for queue in {trigger.queue for trigger in keda.triggers if trigger.queue and trigger.metric == "rate"}:
            queue_of = np.zeros(len(jobs), np.int8) if jobs.queues is None else jobs.queues
            self._arrivals[queue] = jobs.arrivals[np.equal(queue_of, names.index(queue))]
        phases = random_stream(cluster, "KEDA's phases")
        self._next_sync = phases.random() * SYNC_PERIOD
        self._next_poll = phases.random() * keda.polling_interval
        self.next_time = min(self._next_sync, self._next_poll)
        self._autoscaler = Autoscaler(keda, least, most, self._next_sync - SYNC_PERIOD, fleet.replicas)
        self.reason = "HpaSync"

    def act(self) -> None:
        fleet, now = self.fleet, self.fleet.system.now
        metrics, replicas = [self._metric(trigger) for trigger in self._keda.triggers], fleet.replicas
        scheduled = max([n for n, times in self._calendars if times.at(self._start_time + now).closes], default=0)
        if now >= self._next_poll:
            self._next_poll += self._keda.polling_interval if self._activator.can_reach_zero else math.inf
            desired = self._activator.poll(now, replicas, metrics, scheduled)
            reason = "Activated" if desired else "Cooldown"
        else:
            self._next_sync += SYNC_PERIOD
            desired = self._autoscaler.sync(now, replicas, replicas, fleet.reported_ready, metrics, scheduled)
            reason = "HpaSync"
        self.next_time = min(self._next_sync, self._next_poll)
        if desired != replicas:
            readings = zip(metrics, self._keda.triggers, strict=True)
            self.reason = reason
            self.message = "; ".join(f"{value:g} against a target of {each.target:g}" for value, each in readings)
            self.reasons[reason] += 1
            fleet.scale(desired)

    def _metric(self, trigger: Trigger) -> float:
        system, names, queue = self.fleet.system, self._queue_names, trigger.queue
        if trigger.metric == "rate":
            arrivals, now = self._arrivals[queue], system.reported_at
            before, after = arrivals.searchsorted((now - _RATE_WINDOW, now), "right").tolist()
            return float(round((after - before) / _RATE_WINDOW, 3))
        counts = system.reported_by_queue(len(names))[names.index(queue)] if queue else system.reported()
        if trigger.metric == "in_flight":
            return counts.in_flight
        return counts.unfinished if trigger.metric == "length" and self._sees_in_flight else counts.waiting


class Activator:
    """KEDA's own polling loop, which only moves a workload to and from zero."""

    def __init__(self, keda: Keda, min_replicas: int) -> None:
        self._keda = keda
        self._least = min_replicas
        self.can_reach_zero = min_replicas == 0 or keda.idles_at_zero
        #: A trigger that has never been active counts from the object's creation.
        self._running_until = keda.initial_cooldown

    def poll(self, now: float, replicas: int, metrics: Sequence[float], scheduled: int = 0) -> int:
        keda = self._keda
        if scheduled or any(
            metric > trigger.activation for trigger, metric in zip(keda.triggers, metrics, strict=True)
        ):
            self._running_until = now + keda.cooldown
            return max(replicas, self._least, 1)
        if self.can_reach_zero:
            # Straight to zero, whatever the HPA's policies say.
            return 0 if now > self._running_until + _TIME_MARGIN else replicas
        return max(replicas, self._least)


class Autoscaler:
    """The HPA: each sync proposes, stabilises and limits. The `replicas` found at `now` are its first proposal."""

    def __init__(self, keda: Keda, min_replicas: int, max_replicas: int, now: float, replicas: int) -> None:
        self._keda = keda
        self._rules = keda.behavior or Behavior()
        self._least, self._most = max(1, min_replicas), max_replicas
        self._highest = _SlidingExtremum(self._rules.down.window, 1)
        self._lowest = _SlidingExtremum(self._rules.up.window, -1)
        self._longest_period = max(policy.period for policy in self._rules.up.policies + self._rules.down.policies)
        self._changes: deque[tuple[float, int]] = deque()
        self._highest.add(now, replicas)
        self._lowest.add(now, replicas)

    def sync(
        self, now: float, replicas: int, present: int, ready: int, metrics: Sequence[float], scheduled: int = 0
    ) -> int:
        """The new `spec.replicas`. `present` is `status.replicas`, which a rollout's surge raises."""
        if replicas == 0:
            return 0
        desired = replicas
        if self._least <= replicas <= self._most:
            pairs = zip(self._keda.triggers, metrics, strict=True)
            proposal = max([self.propose(trigger, metric, replicas, present, ready) for trigger, metric in pairs])
            if scheduled:
                proposal = max(proposal, self.propose(_CRON, scheduled, replicas, present, ready))
            desired = self._stabilised_and_limited(now, replicas, proposal)
        desired = min(self._most, max(self._least, desired))
        if desired != replicas and self._keda.behavior:
            self._changes.append((now, desired - replicas))
        return desired

    def propose(self, trigger: Trigger, metric: float, replicas: int, present: int, ready: int) -> int:
        low, high = 1 - self._rules.down.tolerance, 1 + self._rules.up.tolerance
        ratio = metric / trigger.target
        if trigger.metric_type == "Value":
            return replicas if low <= ratio <= high else math.ceil(ratio * ready)
        return present if present and low <= ratio / present <= high else math.ceil(ratio)

    def _stabilised_and_limited(self, now: float, replicas: int, proposal: int) -> int:
        highest = self._highest.add(now, proposal)
        if self._keda.behavior is None:
            # Not capped at the current count: one high sample drives growth after the queue has emptied.
            return min(highest, max(2 * replicas, 4))
        while self._changes and now - self._changes[0][0] >= self._longest_period - _TIME_MARGIN:
            self._changes.popleft()
        stabilised = min(highest, max(self._lowest.add(now, proposal), replicas))
        if stabilised > replicas:
            return min(stabilised, replicas + self._max_change(now, replicas, self._rules.up, 1))
        if stabilised < replicas:
            return max(stabilised, replicas - self._max_change(now, replicas, self._rules.down, -1))
        return replicas

    def _max_change(self, now: float, replicas: int, rules: ScalingRules, direction: int) -> int:
        """The most pods that the policies let this sync add (direction 1) or remove (-1)."""
        if rules.select == "Disabled":
            return 0
        changes = []
        for policy in rules.policies:
            base = replicas - sum(size for time, size in self._changes if now - time < policy.period - _TIME_MARGIN)
            if policy.type == "Pods":
                limit = base + direction * policy.value
            else:
                limit = (math.ceil if direction > 0 else math.trunc)(base * (1 + direction * policy.value / 100))
            changes.append(direction * (limit - replicas))
        return max(0, max(changes) if rules.select == "Max" else min(changes))


class _SlidingExtremum:
    """The largest (sign 1) or smallest (-1) value of a sliding window."""

    def __init__(self, window: float, sign: int) -> None:
        self._window = window - _TIME_MARGIN
        self._sign = sign
        self._candidates: deque[tuple[float, int]] = deque()

    def add(self, now: float, value: int) -> int:
        candidates = self._candidates
        while candidates and now - candidates[0][0] >= self._window:
            candidates.popleft()
        while candidates and self._sign * (value - candidates[-1][1]) >= 0:
            candidates.pop()
        candidates.append((now, value))
        return candidates[0][1]
