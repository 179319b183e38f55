"""The optimiser against the dense method, and a decision against parsing its line. All are ratios of CPU time.

OPENBLAS_NUM_THREADS=1 python -m benchmarks.ladder_speed
"""

import json
import time

import numpy as np

from benchmarks.dense_ladder import solve_dense
from controller.engine import Engine, Observation, State, format_observation, parse_observation
from controller.spec import QueueScalerSpec
from policies.multi_threshold.solver.optimiser import LadderProblem, cost_after_change
from policies.multi_threshold.solver.parameters import LadderParameters
from policies.types import Swings

STARTUP, POLL, START_PRICE = 3.0, 0.5, 0.5  # in service times of 10 s
ROUNDS = 9


def fastest(*tasks):
    """The least CPU time of each task, taking turns so that all see the same machine."""
    times = np.empty((ROUNDS, len(tasks)))
    for attempt, at in np.ndindex(times.shape):
        started = time.process_time()
        tasks[at]()
        times[attempt, at] = time.process_time() - started
    return times.min(axis=0)


def solves(largest):
    load = largest / 2
    steady = LadderProblem(LadderParameters(0, largest, 1, STARTUP, POLL, 1.0, START_PRICE), load)
    swinging = steady._replace(swings=Swings(load, 0.4, 60.0))

    def first_level():
        cost_after_change.cache_clear()
        swinging.solve()

    return fastest(
        lambda: solve_dense(load, STARTUP, 1.0, START_PRICE, largest), steady.solve, first_level, swinging.solve
    )


def recorded_lines(engine, rates):
    """The observations of a closed loop with a roughly modelled queue, which also fills the engine's cache."""
    random, state, lines = np.random.default_rng(1), State(), []
    jobs = arrived = 0
    orders = [20] * 6
    for poll, rate in enumerate(rates):
        ready, new = min(orders), int(random.poisson(5 * rate))
        jobs, arrived = jobs + new, arrived + new
        jobs -= int(random.binomial(min(jobs, ready), 0.5))
        held = min(jobs, ready)
        observation = Observation(1.7e9 + 5 * poll, orders[-1], ready, jobs - held, held, arrived, arrived - jobs)
        lines.append(format_observation(observation))
        state, decision = engine.step(state, observation)
        orders = [*orders[1:], decision.replicas]
    return lines


def decisions(rates):
    spec = {"scaleTargetRef": {"name": "workers"}, "maxReplicas": 100, "workload": {"serviceTime": "10s"}}
    engine = Engine(QueueScalerSpec.model_validate(spec))
    lines = recorded_lines(engine, rates)
    observations = [parse_observation(line) for line in lines]

    def decide():
        state = State()
        for observation in observations:
            state, _ = engine.step(state, observation)

    def parse_with(parser):
        for line in lines:
            parser(line)

    return fastest(decide, lambda: parse_with(parse_observation), lambda: parse_with(json.loads)) / len(lines)


def main():
    small, large = solves(100), solves(1000)
    print(f"{'solve':34}{'100 replicas':>13}{'/ dense':>9}{'1,000 replicas':>16}{'growth':>8}")
    names = ("dense method", "steady load", "swinging load, first level", "swinging load, each further level")
    for name, at_100, at_1000 in zip(names, small, large, strict=True):
        print(
            f"{name:34}{at_100 * 1e3:10.1f} ms{at_100 / small[0]:9.2f}{at_1000 * 1e3:13.1f} ms{at_1000 / at_100:8.2f}"
        )
    print(f"\n{'whole engine step':34}{'time':>13}{'/ parse_observation':>21}{'/ json.loads':>14}")
    swings = np.random.default_rng(2).gamma(3, 2 / 3, 80).repeat(60)
    for name, rates in (("steady load", np.full(len(swings), 2.0)), ("swinging load", swings)):
        decide, parse, loads = decisions(rates)
        print(f"{name:34}{decide * 1e6:10.1f} µs{decide / parse:21.1f}{decide / loads:14.1f}")


if __name__ == "__main__":
    main()
