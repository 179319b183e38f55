"""How well ShiftedN chooses its upper fleet M, and how long the choice takes.

OPENBLAS_NUM_THREADS=1 python -m benchmarks.shifted_n_upper [sparse] [limit] [search]
"""

import argparse
import time
from itertools import product
from typing import NamedTuple

import numpy as np

from controller.simulator import Jobs, simulate
from controller.spec import QueueScalerSpec
from policies.shifted_n.cluster_model import ShiftedNParameters
from policies.shifted_n.optimiser import ThresholdSearch
from policies.types import Goal, Objective, Pool, Prices


class SparseQueue(NamedTuple):
    """Times are in seconds, and prices in replicas and replica-seconds."""

    gap: float
    service_time: float = 10
    startup_time: float = 30
    waiting_price: float = 1
    start_price: float = 5
    max_wait: float = 600
    #: The jobs that arrive together.
    cluster: int = 1
    #: Exponential gaps and durations, or constant ones.
    random: bool = True

    def jobs(self, seed):
        random, count = np.random.default_rng(seed), max(9, min(150, round(50_000 / self.gap)))
        gaps = random.exponential(size=count) if self.random else np.ones(count)
        arrivals = (self.gap * gaps.cumsum()).repeat(self.cluster)
        durations = random.exponential(size=len(arrivals)) if self.random else np.ones(len(arrivals))
        return Jobs(arrivals, self.service_time * durations)

    def spec(self, **pins):
        return spec_for(50, *self[1:6], **pins)


SPARSE_QUEUES = (
    SparseQueue(10_800, random=False),
    SparseQueue(1800),
    SparseQueue(300),
    SparseQueue(120),
    SparseQueue(1800, service_time=300),
    SparseQueue(600, service_time=120, startup_time=120),
    SparseQueue(900, startup_time=5, waiting_price=10),
    SparseQueue(600, waiting_price=30),
    SparseQueue(1800, waiting_price=0.01),
    SparseQueue(300, waiting_price=0.01),
    SparseQueue(300, waiting_price=0.05, start_price=200),
    SparseQueue(600, startup_time=120, waiting_price=0.02, max_wait=3600),
    SparseQueue(300, waiting_price=0.01, max_wait=120),
    SparseQueue(1800, cluster=3),
    SparseQueue(1800, cluster=8, random=False),
    SparseQueue(3600, service_time=120, cluster=5),
    SparseQueue(3600, service_time=60, cluster=5, random=False),
    SparseQueue(1800, service_time=60, waiting_price=0.05, cluster=4),
    SparseQueue(3600, service_time=30, waiting_price=10, cluster=4),
)


def spec_for(limit, service_time=10, startup_time=30, waiting_price=1, start_price=5, max_wait=600, **pins):
    return QueueScalerSpec.model_validate(
        {
            "scaleTargetRef": {"name": "workers"},
            "maxReplicas": limit,
            "maxWait": f"{max_wait}s",
            "workload": {"serviceTime": f"{service_time}s", "startupTime": f"{startup_time}s"},
            "costs": {"replicaPerHour": 3600, "waitingJobPerHour": 3600 * waiting_price, "replicaStart": start_price},
            "policy": {"type": "ShiftedN", "shiftedN": pins},
        }
    )


def cost(spec, jobs):
    return simulate(spec, jobs, timeline_points=0).cost.total


def sparse(seed):
    print("Sparse queues with maxReplicas 50: the cost over that of the best pinned L, N and M in hindsight")
    print(*SparseQueue._fields, "ratio", "best", sep="  ")
    for queue in SPARSE_QUEUES:
        jobs = queue.jobs(seed)
        uppers = sorted({1, 2, 3, queue.cluster, queue.cluster // 2 + 1})
        grid = [*product([0], (1, 2, 3, 5, 10), uppers), (1, 2, 1), *product([1], (2, 4), uppers[1:])]
        least, best = min(
            (cost(queue.spec(alwaysOn=always_on, threshold=threshold, upperReplicas=upper), jobs), pins)
            for pins in grid
            for always_on, threshold, upper in [pins]
        )
        cells = (f"{value:{len(name)}g}" for name, value in queue._asdict().items())
        print(*cells, f"{cost(queue.spec(), jobs) / least:5.3f}", best, sep="  ", flush=True)


def limit(seed):
    print("Poisson load: the change in cost when maxReplicas goes from twice the load plus 4 to ten times that")
    print(f"{'load':>6}{'price':>7}{'M chosen':>10}{'M = maxReplicas':>17}")
    for load, price in product((0.1, 0.5, 2, 10, 50), (0.1, 1, 10)):
        jobs, low = Jobs.poisson(load / 10, 10, round(load * 4320), seed), round(2 * load) + 4
        chosen = [cost(spec_for(most, waiting_price=price), jobs) for most in (low, 10 * low)]
        pinned = [cost(spec_for(most, waiting_price=price, upperReplicas=most), jobs) for most in (low, 10 * low)]
        print(f"{load:6g}{price:7g}{chosen[1] / chosen[0] - 1:+10.1%}{pinned[1] / pinned[0] - 1:+17.1%}", flush=True)


def search(_seed):
    loads = (0.05, 0.5, 5, 50, 500, 900)
    goals = {f"price {price:g}": Goal(Prices(1, price, start=5)) for price in (0.1, 1, 10)}
    goals |= {f"p95 {wait} s": Goal(Prices(1, 0, start=5), Objective(wait)) for wait in (30, 120)}
    print("maxReplicas 1,000: CPU time of the search for L, N and M, and its ratio to that with M pinned to 1,000")
    print(f"{'job':>5} {'goal':<10}", *(f"{f'load {load:g}':>13}" for load in loads))
    for service_time, (name, goal) in product((10, 120), goals.items()):
        cells = []
        for load in loads:
            parameters = ShiftedNParameters(Pool(0, 1000, service_time, 30), load, 1.0, goal)
            searches = [ThresholdSearch(parameters, None, None, upper) for upper in (None, 1000)]
            chosen, pinned = np.min([[seconds(each) for each in searches] for _ in range(5)], axis=0)
            cells.append(f"{chosen * 1e3:5.0f} ms {chosen / pinned:4.1f}")
        print(f"{service_time:3} s {name:<10}", *cells, flush=True)


def seconds(problem):
    start = time.process_time()
    problem.solve()
    return time.process_time() - start


def main():
    parts = {part.__name__: part for part in (sparse, limit, search)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    for name in options.parts or parts:
        parts[name](options.seed)


if __name__ == "__main__":
    main()
