"""Counts one scaler's decisions, errors and cost since this process began to run it."""

from collections import Counter

from controller.engine import Observation
from controller.engine.observation import count_or_none
from controller.spec import QueueScalerSpec
from controller.spec.policy_inputs import goals_of


class Counters:
    def __init__(self) -> None:
        self.decisions: Counter[str] = Counter()
        #: The decisions that were not carried out, by reason.
        self.blocked: Counter[str] = Counter()
        #: By direction and reason.
        self.scalings: Counter[tuple[str, str]] = Counter()
        #: By queue and reason.
        self.source_errors: Counter[tuple[str, str]] = Counter()
        self.cost = dict.fromkeys(("replicas", "waiting", "switching", "standby"), 0.0)


class CostMeter:
    """Prices the time between polls by the fleet that was ordered and the jobs seen waiting. Draining is not seen."""

    def __init__(self, spec: QueueScalerSpec, counters: Counters) -> None:
        self._max_replicas = spec.max_replicas
        self._prices = [goal.prices for goal in goals_of(spec)]
        self._cost = counters.cost
        self._last: Observation | None = None

    def add(self, now: Observation) -> None:
        last, self._last = self._last, now
        if last is None:
            return
        seconds, prices, cost = max(0.0, now.time - last.time), self._prices[0], self._cost
        cost["replicas"] += seconds * last.replicas * prices.replica
        cost["standby"] += seconds * max(0, self._max_replicas - last.replicas) * prices.standby
        change = now.replicas - last.replicas
        cost["switching"] += change * prices.start if change > 0 else -change * prices.stop
        waiting = [queue.waiting for queue in last.queues] or [last.waiting]
        for jobs, queue_prices in zip(waiting, self._prices, strict=False):
            cost["waiting"] += seconds * (count_or_none(jobs) or 0) * queue_prices.waiting_job
