"""Many queues with workloads of their own, kept in a real Redis and served by whatever fleets the operator orders."""

import json
import math

import numpy as np

#: Sets the two lists of each queue to the lengths given, and its two counters.
_SHOW = """
for index, row in ipairs(cjson.decode(ARGV[1])) do
  local key = 'q' .. (index - 1)
  for column, list in ipairs({key, key .. ':held'}) do
    local missing = row[column] - redis.call('LLEN', list)
    for _ = 1, missing do redis.call('RPUSH', list, 'job') end
    if missing < 0 then redis.call('LPOP', list, -missing) end
  end
  redis.call('MSET', key .. ':arrived', row[3], key .. ':completed', row[4])
end
"""
_STEP = 0.05


class FleetLoad:
    """Each queue's arrival rate is constant. Jobs come at random and take random times, or else evenly."""

    def __init__(self, count, random_jobs, seed, start_price=0.0):
        draws, self._jobs = np.random.default_rng(seed).spawn(2)

        def spread(low, high):
            return np.exp(draws.uniform(math.log(low), math.log(high), count))

        self._random_jobs, self._start_price = random_jobs, start_price
        self.service_time, self.startup_time = spread(1, 60).round(1), spread(5, 60).round()
        self.waiting_price, self.concurrency = spread(0.2, 20).round(2), draws.choice([1, 1, 1, 2, 4], count)
        busy_replicas = spread(0.5, 40)
        self.max_replicas = np.ceil(2 * busy_replicas + 4).astype(int)
        self.rate = busy_replicas * self.concurrency / self.service_time
        self.ready = np.ceil(busy_replicas + np.sqrt(busy_replicas)).astype(int)
        self.waiting, self.held = np.zeros(count), np.ceil(self.rate * self.service_time)
        self.arrived, self.completed = self.held.copy(), np.zeros(count)

    def spec(self, index, url):
        """Every fifth is ShiftedN, and every fourth has an objective in place of a waiting price."""
        key = f"q{index}"
        counters = {"arrivedCounter": f"{key}:arrived", "completedCounter": f"{key}:completed"}
        spec = {
            "scaleTargetRef": {"name": key},
            "maxReplicas": int(self.max_replicas[index]),
            "queues": [{"redis": {"url": url, "list": key, "inFlightKeys": [f"{key}:held"], **counters}}],
            "workload": {
                "serviceTime": f"{self.service_time[index]}s",
                "startupTime": f"{self.startup_time[index]}s",
                "concurrency": int(self.concurrency[index]),
            },
            "policy": {"type": "ShiftedN" if index % 5 == 4 else "MultiThreshold"},
        }
        costs = {"replicaStart": self._start_price}
        if index % 4 == 3:
            return spec | {"costs": costs, "objective": {"wait": f"{2 * self.startup_time[index]}s"}}
        return spec | {"costs": costs | {"waitingJobPerHour": float(self.waiting_price[index])}}

    def advance(self, seconds):
        steps = math.ceil(seconds / _STEP)
        for _ in range(steps):
            arrivals, share = self.rate * seconds / steps, np.minimum(1, seconds / steps / self.service_time)
            if self._random_jobs:
                arrivals, done = self._jobs.poisson(arrivals), self._jobs.binomial(self.held.astype(int), share)
            else:
                done = self.held * share
            self.arrived, self.completed = self.arrived + arrivals, self.completed + done
            self.waiting, self.held = self.waiting + arrivals, self.held - done
            started = np.clip(self.ready * self.concurrency - self.held, 0, self.waiting)
            self.waiting, self.held = self.waiting - started, self.held + started

    def show_in(self, client):
        columns = [self.waiting, self.held, self.arrived, self.completed]
        client.eval(_SHOW, 0, json.dumps(np.column_stack(columns).round().astype(int).tolist()))
