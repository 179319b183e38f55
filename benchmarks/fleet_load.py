"""Many queues with workloads of their own, served by whatever fleets the operator orders, and what those fleets use."""

import math
from typing import NamedTuple

import numpy as np

_STEP = 0.05


class Usage(NamedTuple):
    """Totals so far, for each queue. A replica counts from the time when it is ordered."""

    replica_seconds: np.ndarray
    waiting_job_seconds: np.ndarray
    starts: np.ndarray


class FleetLoad:
    """Each queue's arrival rate is constant. Jobs come at random and take random times, or else evenly."""

    def __init__(self, count, random_jobs, seed):
        draws, self._arrivals, self._completions = np.random.default_rng(seed).spawn(3)

        def spread(low, high):
            return np.exp(draws.uniform(math.log(low), math.log(high), count))

        self._random_jobs, self._unspent = random_jobs, 0.0
        self.service_time, self.startup_time = spread(1, 60).round(1), spread(5, 60).round()
        self.waiting_price, self.concurrency = spread(0.2, 20).round(2), draws.choice([1, 1, 1, 2, 4], count)
        busy_replicas = spread(0.5, 40)
        self.max_replicas = np.ceil(2 * busy_replicas + 4).astype(int)
        self.rate = busy_replicas * self.concurrency / self.service_time
        self.ready = np.ceil(busy_replicas + np.sqrt(busy_replicas)).astype(int)
        self.ordered = self.ready.copy()
        self.waiting, self.held = np.zeros(count), np.ceil(self.rate * self.service_time)
        self.arrived, self.completed = self.held.copy(), np.zeros(count)
        self.usage = Usage(np.zeros(count), np.zeros(count), np.zeros(count))

    def spec(self, index, source, waiting_prices=True, start_price=None):
        """Every fifth is ShiftedN, and every fourth has an objective in place of a waiting price."""
        spec = {
            "scaleTargetRef": {"name": f"q{index}"},
            "maxReplicas": int(self.max_replicas[index]),
            "queues": [{"redis": source}],
            "workload": {
                "serviceTime": f"{self.service_time[index]}s",
                "startupTime": f"{self.startup_time[index]}s",
                "concurrency": int(self.concurrency[index]),
            },
            "policy": {"type": "ShiftedN" if index % 5 == 4 else "MultiThreshold"},
        }
        costs = {} if start_price is None else {"replicaStart": start_price}
        if index % 4 == 3:
            spec["objective"] = {"wait": f"{2 * self.startup_time[index]}s"}
        elif waiting_prices:
            costs["waitingJobPerHour"] = float(self.waiting_price[index])
        return spec | {"costs": costs} if costs else spec

    def order(self, index, replicas):
        self.usage.starts[index] += max(0, replicas - self.ordered[index])
        self.ordered[index] = replicas

    def advance(self, seconds):
        """In steps of one length, so that two runs with one seed get the same arrivals."""
        steps, self._unspent = divmod(self._unspent + seconds, _STEP)
        for _ in range(int(steps)):
            arrivals, share = self.rate * _STEP, np.minimum(1, _STEP / self.service_time)
            if self._random_jobs:
                arrivals = self._arrivals.poisson(arrivals)
                done = self._completions.binomial(self.held.astype(int), share)
            else:
                done = self.held * share
            self.arrived, self.completed = self.arrived + arrivals, self.completed + done
            self.waiting, self.held = self.waiting + arrivals, self.held - done
            started = np.clip(self.ready * self.concurrency - self.held, 0, self.waiting)
            self.waiting, self.held = self.waiting - started, self.held + started
            self.usage.replica_seconds[:] += self.ordered * _STEP
            self.usage.waiting_job_seconds[:] += self.waiting * _STEP
