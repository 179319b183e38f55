"""Turns the end state of a run into its `Result`: waits, objectives and costs."""

from collections.abc import Iterator

import numpy as np

from controller.simulator.drivers import Driver
from controller.simulator.fleet import SimulatedFleet
from controller.simulator.jobs import Floats, Jobs
from controller.simulator.result import Cost, QueueResult, Result, Timeline
from controller.spec import QueueScalerSpec
from controller.spec.policy_inputs import goals_of


def summarise(spec: QueueScalerSpec, jobs: Jobs, driver: Driver, timeline: Timeline) -> Result:
    fleet, system = driver.fleet, driver.fleet.system
    waits = system.waits()
    queues = tuple(_queue_results(spec, jobs, waits))
    served = _accepted(waits)
    mean_wait, p95_wait = mean_and_p95(served) if len(queues) > 1 else (queues[0].mean_wait, queues[0].p95_wait)
    work = float(jobs.durations.sum() - jobs.durations[system.lost].sum())
    on_workers = work + system.slowed_seconds + sum(system.wasted.values())
    verdicts = [queue.objective_met for queue in queues if queue.objective_met is not None]
    return Result(
        jobs=len(jobs),
        unfinished=0 if fleet.is_settled else system.waiting + len(system.running),
        lost=len(system.lost),
        redelivered=system.redelivered,
        duration=system.now,
        cost=_cost(spec, fleet, queues),
        replica_hours=fleet.replica_seconds / 3600,
        peak_replicas=fleet.peak_replicas,
        starts=fleet.starts,
        stops=fleet.stops,
        waits=waits,
        mean_wait=mean_wait,
        p95_wait=p95_wait,
        max_wait=float(served.max(initial=0)),
        mean_sojourn=mean_wait + on_workers / max(1, len(served)),
        objective_met=all(verdicts) if verdicts else None,
        queues=queues,
        reasons=dict(driver.reasons),
        vacations=tuple(driver.vacations),
        rounds=tuple(driver.rounds),
        timeline=timeline,
        conclusions=driver.conclusions.records(),
        dropped=system.dropped,
        prepared=tuple(driver.prepared.values()),
        expected=driver.expected,
    )


def _accepted(waits: Floats) -> Floats:
    lost = np.isnan(waits)
    return waits[~lost] if lost.any() else waits


def mean_and_p95(waits: Floats) -> tuple[float, float]:
    return (float(waits.mean()), float(np.percentile(waits, 95))) if len(waits) else (0.0, 0.0)


def _queue_results(spec: QueueScalerSpec, jobs: Jobs, waits: Floats) -> Iterator[QueueResult]:
    names = [queue.name for queue in spec.queues] or ["default"]
    if jobs.queues is None or len(names) == 1:
        groups = [waits] + [waits[:0]] * (len(names) - 1)
    else:
        groups = [waits[jobs.queues == index] for index in range(len(names))]
    for name, goal, served in zip(names, goals_of(spec), map(_accepted, groups), strict=False):
        within = met = None
        if goal.objective:
            within = float(np.mean(served <= goal.objective.wait)) if len(served) else 1.0
            met = within >= goal.objective.percentile / 100
        mean, p95 = mean_and_p95(served)
        yield QueueResult(name, len(served), mean_wait=mean, p95_wait=p95, within_objective=within, objective_met=met)


def _cost(spec: QueueScalerSpec, fleet: SimulatedFleet, queues: tuple[QueueResult, ...]) -> Cost:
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
