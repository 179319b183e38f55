"""Turns the end state of a run into waits and costs."""

import numpy as np

from controller.simulator.fleet import SimulatedFleet
from controller.simulator.jobs import Floats, Jobs
from controller.simulator.result import Cost, QueueResult
from controller.spec import QueueScalerSpec
from controller.spec.policy_inputs import goals_of
from policies.types import Goal


def accepted(waits: Floats) -> Floats:
    lost = np.isnan(waits)
    return waits[~lost] if lost.any() else waits


def mean_and_p95(waits: Floats) -> tuple[float, float]:
    return (float(waits.mean()), float(np.percentile(waits, 95))) if len(waits) else (0.0, 0.0)


def queue_results(spec: QueueScalerSpec, jobs: Jobs, waits: Floats) -> tuple[QueueResult, ...]:
    names = [queue.name for queue in spec.queues] or ["default"]
    if jobs.queues is None or len(names) == 1:
        groups = [waits] + [waits[:0]] * (len(names) - 1)
    else:
        groups = [waits[jobs.queues == index] for index in range(len(names))]
    return tuple(map(_queue_result, names, goals_of(spec), map(accepted, groups)))


def cost_of(spec: QueueScalerSpec, fleet: SimulatedFleet, queues: tuple[QueueResult, ...]) -> Cost:
    goals = goals_of(spec)
    prices = goals[0].prices
    return Cost(
        replicas=prices.replica * fleet.replica_seconds,
        waiting=sum(
            goal.prices.waiting_job * queue.mean_wait * queue.jobs for goal, queue in zip(goals, queues, strict=True)
        ),
        switching=prices.start * fleet.starts + prices.stop * fleet.stops,
        standby=prices.standby * max(0.0, spec.max_replicas * fleet.system.now - fleet.replica_seconds),
        loss=prices.lost_job * len(fleet.system.lost),
    )


def _queue_result(name: str, goal: Goal, waits: Floats) -> QueueResult:
    within = met = None
    if goal.objective:
        within = float(np.mean(waits <= goal.objective.wait)) if len(waits) else 1.0
        met = within >= goal.objective.percentile / 100
    return QueueResult(name, len(waits), *mean_and_p95(waits), within, met)
