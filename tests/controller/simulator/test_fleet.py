"""Pods in virtual time, on cases small enough to work out by hand."""

import math
from collections import deque

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.simulator import Cluster, Jobs
from controller.simulator.cluster import startup_times
from controller.simulator.fleet import SimulatedFleet
from controller.simulator.queueing_system import QueueingSystem


def fleet_for(jobs, replicas, concurrency=1, **cluster):
    """`jobs` are pairs of arrival and duration. A pod takes exactly 30 s to start."""
    jobs = Jobs(*np.array(jobs, float).reshape(-1, 2).T)
    system = QueueingSystem(jobs, deque(), concurrency)
    fleet = SimulatedFleet(system, Cluster(**{"startup_spread": 0.0} | cluster), 30.0, replicas)
    return fleet, lambda: system.waits().tolist()


def test_a_pod_is_billed_while_it_starts_and_takes_jobs_once_ready():
    fleet, waits = fleet_for([(0, 10), (1, 10)], 0)
    fleet.advance(5)
    fleet.scale(1)
    fleet.advance(100)
    assert waits() == [35, 44]
    assert (fleet.replica_seconds, fleet.starts) == (95, 1)


def test_a_start_up_is_a_constant_plus_an_exponential_time():
    draw = startup_times(Cluster(), 40.0)
    times = np.array([draw() for _ in range(20_000)])
    assert (times.min(), times.mean(), times.std()) == pytest.approx((30, 40, 10), rel=0.03)


def test_a_replica_runs_as_many_jobs_at_once_as_its_concurrency():
    fleet, waits = fleet_for([(0, 10)] * 7, 1, concurrency=3)
    fleet.advance(100)
    assert waits() == [0, 0, 0, 10, 10, 10, 20]


def test_starting_pods_go_first_then_cheap_ones_then_the_youngest():
    fleet, _ = fleet_for([], 2)
    for time, replicas in ((1000, 3), (1100, 4)):
        fleet.advance(time)
        fleet.scale(replicas)
    left = []
    for replicas in (3, 2, 1):
        fleet.scale(replicas, remove_first=["worker-1"])
        left.append([name[-1] for name in fleet.workers])
    assert left == [["1", "2", "3"], ["2", "3"], ["2"]]


def test_a_busy_pod_is_deleted_though_an_older_one_is_idle():
    fleet, _ = fleet_for([(0, 1040), (1035, 500)], 1)
    fleet.advance(1000)
    fleet.scale(2)
    fleet.advance(1050)
    fleet.scale(1)
    assert list(fleet.workers) == ["worker-1"]
    assert [worker.name for worker in fleet.system.busy_workers()] == ["worker-2"]


def test_a_deleted_pod_finishes_its_jobs_takes_no_more_and_is_billed_until_then():
    fleet, waits = fleet_for([(0, 50), (0, 80), (20, 1)], 1, concurrency=2)
    fleet.advance(10)
    fleet.scale(0)
    fleet.advance(200)
    assert waits() == [0, 0, 180]
    assert (fleet.replica_seconds, fleet.system.redelivered, len(fleet.system.backlog)) == (80, 0, 1)


def test_a_job_past_the_grace_period_is_killed_and_starts_again_ahead_of_newer_jobs():
    fleet, waits = fleet_for([(0, 100), (5, 1)], 1, grace_period=30)
    fleet.advance(10)
    fleet.scale(0)
    fleet.advance(50)
    assert (fleet.replica_seconds, fleet.system.redelivered) == (40, 1)
    fleet.scale(1)
    fleet.advance(500)
    assert waits() == [80 - 40, 180 - 5]


def test_a_job_on_a_slowed_pod_speeds_up_when_the_pod_does():
    fleet, waits = fleet_for([(0, 10), (0, 1)], 1)
    workers = list(fleet.workers.values())
    fleet.advance(2)
    fleet.system.set_slowness(workers, 4.0)
    fleet.advance(10)
    fleet.system.set_slowness(workers, 1.0)
    fleet.advance(100)
    assert waits() == [0, 16]


@settings(max_examples=60)
@given(
    sizes=st.lists(st.integers(0, 6), min_size=1, max_size=30),
    concurrency=st.integers(1, 3),
    grace_period=st.sampled_from([0, 5, math.inf]),
)
def test_whatever_the_scaling_every_job_is_done_and_all_work_is_paid_for(sizes, concurrency, grace_period):
    jobs = Jobs.poisson(0.3, 12, 100, seed=len(sizes))
    pairs = list(zip(jobs.arrivals, jobs.durations, strict=True))
    fleet, waits = fleet_for(pairs, 1, concurrency, grace_period=grace_period, startup_spread=1.0)
    system = fleet.system
    for step, size in enumerate([*sizes, 1]):
        fleet.advance(step * 17.0)
        fleet.scale(size)
        assert not (system.backlog and system.idle)
        assert len(system.idle) + sum(job[2].takes_jobs for job in system.running) == fleet.ready * concurrency
    while (time := min(system.next_event, fleet.next_event)) < math.inf:
        fleet.advance(time)
    assert not system.backlog
    assert min(waits()) > -1e-9
    assert fleet.replica_seconds * concurrency >= jobs.durations.sum() + sum(system.wasted.values()) - 1e-6
