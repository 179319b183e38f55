"""The order for a batch, against a simulation of its jobs one by one."""

import heapq
from dataclasses import replace

import numpy as np
import pytest

from policies.order_ahead import BatchForecast, best_order
from policies.types import Goal, Objective, Pool, Prices

POOL = Pool(min_replicas=0, max_replicas=200, service_time=10, startup_time=90)
BATCH = BatchForecast(sizes=(150, 300, 450), length=10, jitter=0, chance=1, period=3600, patience=30)


def priced(waiting=1.0, start=5.0):
    return Goal(Prices(replica=1, waiting_job=waiting, start=start))


def order(batch=BATCH, pool=POOL, goal=None, most_ahead=200):
    return best_order(batch, pool, goal or priced(), pool.max_replicas, most_ahead)


def simulated_waits(jobs, ahead, lead, later, pool, random):
    """Start-ups and jobs take random times, and `later` replicas are ordered a poll after the batch begins."""
    ready = pool.startup_time * (0.75 + 0.25 * random.exponential(size=ahead + later))
    ready += np.repeat([-lead, pool.poll_interval], [ahead, later])
    free, waits = sorted(np.repeat(ready, pool.concurrency).tolist()), []
    for arrival, duration in zip(np.linspace(0, 10, jobs), random.exponential(pool.service_time, jobs), strict=True):
        begin = max(free[0], arrival)
        heapq.heapreplace(free, begin + duration)
        waits.append(begin - arrival)
    return np.array(waits)


def simulated_cost(ahead, lead, pool, goal):
    """With the best later order for each size. The work itself costs the same in every plan, and is left out."""

    def cost(jobs, later):
        random = np.random.default_rng(0)
        waited = np.mean([simulated_waits(jobs, ahead, lead, later, pool, random).sum() for _ in range(4)])
        return goal.prices.waiting_job * waited + later * (goal.prices.start + pool.startup_time)

    once_come = [min(cost(jobs, later) for later in (0, 10, 30, 60) if ahead + later) for jobs in BATCH.sizes]
    return ahead * (goal.prices.start + lead) + np.mean(once_come)


@pytest.mark.parametrize(
    ("pool", "goal"),
    [(POOL, priced()), (POOL, priced(0.1)), (replace(POOL, service_time=60, concurrency=4), priced(1, 120))],
)
def test_no_other_fleet_or_lead_is_much_cheaper_in_a_simulation(pool, goal):
    replicas, lead = order(pool=pool, goal=goal)
    others = [(round(replicas * share), lead) for share in (0, 0.5, 0.75, 1.4, 2)]
    others += [(replicas, lead * share) for share in (0.6, 0.8, 1.2, 1.6)]
    assert simulated_cost(replicas, lead, pool, goal) < 1.08 * min(simulated_cost(*each, pool, goal) for each in others)


def test_an_objective_is_met_with_few_replicas_to_spare():
    replicas, lead = order(goal=Goal(Prices(replica=1, waiting_job=0), Objective(wait=30, percentile=95)))

    def late_share(ahead):
        random = np.random.default_rng(0)
        waits = [simulated_waits(jobs, ahead, lead, 0, POOL, random) for jobs in BATCH.sizes * 5]
        return np.mean(np.concatenate(waits) > 30)

    assert late_share(replicas) <= 0.05 < late_share(round(0.7 * replicas))


def test_dearer_waiting_orders_more_and_earlier():
    cheap, dear = order(goal=priced(0.1)), order(goal=priced(10))
    assert cheap.replicas < order().replicas < dear.replicas
    assert cheap.lead < order().lead < dear.lead


def test_doubt_about_the_batch_orders_fewer_and_doubt_about_its_time_orders_earlier():
    assert order(BATCH._replace(chance=0.55)).replicas < order().replicas
    assert order(BATCH._replace(jitter=60)).lead > order().lead + 30


@pytest.mark.parametrize(
    "case",
    [
        {"goal": priced(0.001), "batch": BATCH._replace(chance=0.6)},
        {"goal": Goal(Prices(replica=1, waiting_job=0), Objective(wait=600)), "batch": BATCH._replace(chance=0.6)},
        {"most_ahead": 0},
    ],
)
def test_nothing_is_ordered_where_a_cold_start_does_as_well(case):
    assert order(**case).replicas == 0


def test_no_more_are_ordered_than_the_bounds_or_the_jobs_allow():
    assert order(goal=priced(1e4), most_ahead=17).replicas == 17
    assert order(BATCH._replace(sizes=(3,), length=0), goal=priced(1e4)).replicas == 3
