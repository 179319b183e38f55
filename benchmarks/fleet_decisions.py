"""What the decisions of many scalers cost in virtual time: CPU for steps and solves, scalings, and the fleets' bill.

python -m benchmarks.fleet_decisions [--scalers 500] [--no-costs] [--replica-start 0] [--swings] [--no-budget]

The load is that of `many_scalers`, with Poisson jobs. The operator's own code decides and orders the solves, which take
no virtual time. There is no API server or broker.
"""

import argparse
import asyncio
import heapq
import time
from collections import Counter

import numpy as np

from benchmarks.fleet_load import FleetLoad
from controller.engine import Observation
from controller.operator.solver.queue import Priority, SolveQueue
from controller.spec import parse_scaler
from controller.spec.policy_inputs import default_start_seconds, goals_of
from tests.support.manifests import manifest
from tests.support.solving import engine_runner, solving

POLL = 5
#: With --swings, each rate lasts this many seconds on average, and is then drawn from this range of its first value.
LEVEL_SECONDS, LEVEL_RANGE = 300, (0.2, 1.8)


class Fleets:
    def __init__(self, options):
        self.now, self.totals, self._ready_at = 0, Counter(), []
        self.load = load = FleetLoad(options.scalers, random_jobs=True, seed=options.seed)
        self._levels, self._first_rates = options.swings and np.random.default_rng(options.seed), load.rate.copy()
        self.queue = SolveQueue(lambda: self.now)
        self.queue.size_for(options.scalers)
        self._is_charged = not options.no_budget
        source = {"url": "redis://redis", "list": "jobs", "inFlightKeys": ["held"]}
        specs = (load.spec(i, source, not options.no_costs, options.replica_start) for i in range(options.scalers))
        scalers = [parse_scaler(manifest(**spec)) for spec in specs]
        self._runners = [engine_runner(self.queue, scaler) for scaler in scalers]
        self._waiting_prices = np.array([3600 * goals_of(scaler.spec)[0].prices.waiting_job for scaler in scalers])
        self._start_prices = np.array([default_start_seconds(scaler.spec) for scaler in scalers])

    def count_solve(self, request, seconds):
        self.totals.update({"solves": 1, "solving": seconds, request.priority: seconds})
        return seconds * self._is_charged

    async def run_a_second(self):
        load = self.load
        while self._ready_at and self._ready_at[0][0] <= self.now:
            _, index, replicas = heapq.heappop(self._ready_at)
            load.ready[index] = min(load.ordered[index], max(replicas, load.ready[index]))
        self.queue.changed.set()
        await asyncio.sleep(0)
        for index in range(self.now % POLL, len(self._runners), POLL):
            await self._poll(index)
        if self._levels:
            changes, shares = self._levels.random((2, len(load.rate)))
            levels = self._first_rates * np.interp(shares, (0, 1), LEVEL_RANGE)
            load.rate = np.where(changes < 1 / LEVEL_SECONDS, levels, load.rate)
        load.advance(1)
        self.now += 1

    async def _poll(self, index):
        load, runner = self.load, self._runners[index]
        counts = (float(each[index]) for each in (load.waiting, load.held, load.arrived, load.completed))
        observation = Observation(float(self.now), int(load.ordered[index]), int(load.ready[index]), *counts)
        began = time.thread_time() - self.totals["solving"]
        decision = await runner.decide(observation)
        await runner.outlook(decision, observation.time)
        self.totals["deciding"] += time.thread_time() - self.totals["solving"] - began
        if decision.replicas != observation.replicas:
            self.totals["scalings"] += 1
            load.order(index, decision.replicas)
            load.ready[index] = min(load.ready[index], decision.replicas)
            if decision.replicas > observation.replicas:
                heapq.heappush(self._ready_at, (self.now + load.startup_time[index], index, decision.replicas))

    def so_far(self):
        """The bills are in replica-seconds."""
        replicas, waiting, starts = self.load.usage
        free = replicas.sum() + waiting @ self._waiting_prices
        return self.totals + Counter(free=free, priced=free + starts @ self._start_prices)


def figures(used, seconds, scalers):
    return {
        "scalings/s": used["scalings"] / seconds,
        "bill, free starts": used["free"] / seconds / scalers,
        "at the default price": used["priced"] / seconds / scalers,
        "ms a poll": 1000 * used["deciding"] * POLL / seconds / scalers,
        "solves/s": used["solves"] / seconds,
        "solver cores": used["solving"] / seconds,
        "of which urgent": used[Priority.URGENT] / seconds,
    }


async def run(options):
    fleets, before = Fleets(options), Counter()
    async with solving(fleets.queue, fleets.count_solve):
        print("minutes", *figures(before, 1, 1), sep="  ")
        for first, last in zip([0, *options.minutes], options.minutes, strict=False):
            while fleets.now < 60 * last:
                await fleets.run_a_second()
            used, before = fleets.so_far() - before, fleets.so_far()
            row = figures(used, 60 * (last - first), options.scalers)
            print(f"{first}-{last}".rjust(7), *(f"{value:{len(name)}.3f}" for name, value in row.items()), sep="  ")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scalers", type=int, default=500)
    parser.add_argument("--minutes", type=int, nargs="+", default=[2, 4, 10, 20], help="where each row ends")
    parser.add_argument("--no-costs", action="store_true", help="leave out the waiting prices")
    parser.add_argument("--replica-start", type=float, help="a start's price; a replica-hour costs 1")
    parser.add_argument("--swings", action="store_true", help="change each arrival rate every few minutes")
    parser.add_argument("--no-budget", action="store_true", help="solve all that is asked for, at once")
    parser.add_argument("--seed", type=int, default=1)
    asyncio.run(run(parser.parse_args()))


if __name__ == "__main__":
    main()
