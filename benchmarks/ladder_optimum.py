"""How much more the ladder costs than the best possible policy, for small pools on Poisson load.

python -m benchmarks.ladder_optimum [--closed-loop]

The best policy comes from a decision process that knows the load, decides at every poll, tracks the age of each
starting pod and may cancel any of them. The rule is scored exactly on the same chain. Pods take a constant 30 s to
start, and only idle ones are removed. With --closed-loop, the engine also runs in the simulator and learns the load.
"""

import argparse
import itertools
import math

import numpy as np
from scipy.linalg import expm

from controller.simulator import Cluster, Jobs, simulate
from controller.spec import QueueScalerSpec
from policies.multi_threshold.rule import MultiThresholdRule
from policies.solutions import SolutionCache
from policies.types import Estimates, Goal, Pool, Prices, Sample

POLL, STARTUP_POLLS, START_PRICE = 5.0, 6, 5.0
#: Load, service time and largest fleet.
POOLS = ((0.3, 10, 3), (1, 10, 4), (2.5, 10, 6), (1, 2, 4), (1, 60, 5), (2.5, 60, 6))
PRICES = (0.1, 1, 10)


class Chain:
    """A fleet is the ready pods and those due in 1, 2, ... polls. A state is a fleet and the jobs present."""

    def __init__(self, load, service_time, largest, price, polls=STARTUP_POLLS):
        self.pool = Pool(0, largest, service_time, polls * POLL, poll_interval=POLL)
        self.rate, self.price = load / service_time, price
        self.jobs = np.arange(30 + math.ceil(3 * self.rate * polls * POLL))
        self.fleets = [f for f in itertools.product(range(largest + 1), repeat=polls) if sum(f) <= largest]
        self._index = {fleet: at for at, fleet in enumerate(self.fleets)}
        self._polls = [self._poll(ready) for ready in range(largest + 1)]

    def _poll(self, ready):
        """The moves in one poll, and the cost of waiting. A job lost at the top is charged an hour's wait."""
        count = len(self.jobs)
        generator = np.diag(np.full(count, self.rate), 1)
        generator[self.jobs[1:], self.jobs[:-1]] = np.minimum(self.jobs[1:], ready) / self.pool.service_time
        generator[count - 1, count] = 0.0
        generator -= np.diag(generator.sum(axis=1))
        generator[:count, count] = self.price * np.maximum(self.jobs - ready, 0)
        generator[count - 1, count] += self.price * self.rate * 3600
        whole = expm(generator * POLL)
        return whole[:count, :count], whole[:count, count]

    def move(self, fleet, replicas):
        """The ready pods and the fleet at the next poll, after scaling to `replicas`. The newest pods go first."""
        pods = [*fleet, max(0, replicas - sum(fleet))]
        for age in reversed(range(len(pods))):
            pods[age] -= min(pods[age], sum(pods) - replicas)
        return pods[0], self._index[(pods[0] + pods[1], *pods[2:])]

    def cost_per_second(self, decide=None):
        """Of the policy `decide(fleet, jobs)`, or of the best one. Relative value iteration, until its bounds meet."""
        sizes = np.arange(self.pool.max_replicas + 1)
        ready, following = np.array([[self.move(fleet, size) for size in sizes] for fleet in self.fleets]).T
        ordered = np.array([sum(fleet) for fleet in self.fleets])
        bill = (POLL * sizes[:, None] + START_PRICE * np.maximum(sizes[:, None] - ordered, 0))[..., None]
        busy = np.minimum(self.jobs, np.array([fleet[0] for fleet in self.fleets])[:, None])
        bill = np.where(sizes[:, None, None] < busy, np.inf, bill)
        if decide is not None:
            chosen = np.array([[decide(fleet, jobs) for jobs in self.jobs] for fleet in self.fleets])
            bill = np.where(sizes[:, None, None] == np.maximum(chosen, busy), bill, np.inf)
        value = np.zeros((len(self.fleets), len(self.jobs)))
        for _ in range(20_000):
            ahead = np.array([value @ moves.T + waiting for moves, waiting in self._polls])
            gain = (bill + ahead[ready, following]).min(axis=0) - value
            value += 0.9 * (gain - gain[0, 0])
            if np.ptp(gain) < 1e-3 * gain.max():
                return gain.mean() / POLL
        raise ArithmeticError("the iteration did not converge")

    def ladder(self):
        """The rule's decisions when its estimates are the truth."""
        rule, solutions, goal = MultiThresholdRule(self.pool), SolutionCache(), Goal(Prices(1, self.price, START_PRICE))
        known, memory = Estimates(self.rate, self.pool.service_time, self.pool.startup_time), None

        def decide(fleet, jobs):
            nonlocal memory
            held = min(jobs, fleet[0])
            progress = sum(count * (1 - due / len(fleet)) for due, count in enumerate(fleet) if due)
            estimates = known._replace(in_flight=held, held_by_fleet=held, startup_progress=progress)
            sample = Sample(0.0, sum(fleet), fleet[0], float(jobs - held), held)
            memory, proposal = rule.propose(memory, sample, estimates, goal, solutions)
            return proposal.replicas

        return decide


def closed_loop_cost(load, service_time, largest, price):
    spec = QueueScalerSpec.model_validate(
        {
            "scaleTargetRef": {"name": "workers"},
            "maxReplicas": largest,
            "workload": {"serviceTime": f"{service_time}s", "startupTime": f"{STARTUP_POLLS * POLL:g}s"},
            "costs": {"replicaPerHour": 3600, "waitingJobPerHour": 3600 * price, "replicaStart": START_PRICE},
        }
    )
    jobs = Jobs.poisson(load / service_time, service_time, round(load / service_time * 7 * 86_400))
    result = simulate(spec, jobs, None, Cluster(busy_pods=True, startup_spread=0.0), timeline_points=0)
    return result.cost.total / result.duration


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--closed-loop", action="store_true", help="also simulate a week of each case")
    options = parser.parse_args()
    print(f"{'load':>5} {'service':>8} {'largest':>8} {'price':>6} {'optimum':>8} {'ladder':>7}", end="")
    print(f" {'closed loop':>12}" if options.closed_loop else "")
    excesses = []
    for (load, service_time, largest), price in itertools.product(POOLS, PRICES):
        chain = Chain(load, service_time, largest, price)
        best = chain.cost_per_second()
        excesses.append(chain.cost_per_second(chain.ladder()) / best - 1)
        line = f"{load:5g} {service_time:7g}s {largest:8} {price:6g} {best:8.3f} {excesses[-1]:+7.1%}"
        if options.closed_loop:
            line += f" {closed_loop_cost(load, service_time, largest, price) / best - 1:+12.1%}"
        print(line, flush=True)
    print(f"the ladder's excess: mean {np.mean(excesses):.1%}, largest {max(excesses):.1%}")


if __name__ == "__main__":
    main()
