"""Maintenance windows in the simulator, as a cluster would see them: polls every 5 s, and no job moves."""

import numpy as np
import pytest

from controller.simulator import Cluster, Jobs, simulate
from tests.support.manifests import spec_of

BUSY_PODS = Cluster(busy_pods=True, startup_spread=0)


def fleet_of(size, schedule="10 0 * * *", **maintenance):
    return spec_of(
        minReplicas=size,
        maxReplicas=size,
        policy={"multiThreshold": {"steps": [{"waiting": 1, "replicas": size}]}},
        maintenance={"windows": [{"schedule": schedule, "duration": "30m"}], "batchSize": min(3, size)} | maintenance,
    )


def test_evict_replaces_every_pod_once_and_a_batch_is_away_until_its_replacements_are_ready():
    result = simulate(fleet_of(12), Jobs.poisson(0.5, 10, 1500), cluster=BUSY_PODS)
    assert (result.starts, result.stops, result.maintenance.phase) == (12, 12, "Complete")
    assert {(round(vacation.ended - vacation.started), vacation.busy) for vacation in result.vacations} == {(30, 0)}
    assert result.vacations[0].started >= 600
    assert (result.timeline.away.max(), result.timeline.ready.min()) == (3, 9)


@pytest.mark.parametrize(("speed", "waits"), [(0, [90, 99]), (0.5, [0, 19])])
def test_a_labelled_pod_works_at_its_speed_for_the_vacation_time(speed, waits):
    spec = fleet_of(1, action="Label", speed=speed, vacationTime="100s")
    result = simulate(spec, Jobs([610, 611], [10, 10], span=1000), cluster=BUSY_PODS)
    assert [(vacation.started, vacation.ended) for vacation in result.vacations] == [(600, 700)]
    assert (result.waits.tolist(), result.starts) == (waits, 0)


def test_a_vacation_that_the_engine_times_out_gives_its_pods_back():
    spec = fleet_of(1, action="Job", cronJob="patch", vacationTime="20m", timeout="1m")
    result = simulate(spec, Jobs([610], [10], span=1000), cluster=BUSY_PODS)
    assert (result.maintenance.phase, result.waits.tolist()) == ("Failed", [50])


def test_going_by_counts_takes_busy_pods_whose_long_jobs_are_then_killed():
    jobs = Jobs.poisson(0.02, 300, 100)
    result = simulate(fleet_of(12), jobs, cluster=Cluster(grace_period=30))
    assert 0 < result.redelivered <= sum(vacation.busy for vacation in result.vacations)
    assert result.unfinished == 0


def test_each_window_of_a_run_is_a_round_placed_by_the_start_time():
    jobs = Jobs([], [], start_time=1_700_002_800, span=3 * 3600)  # 23:00 UTC
    result = simulate(fleet_of(3, "10 * * * *"), jobs, cluster=BUSY_PODS)
    assert [(each.phase, each.visited) for each in result.rounds] == [("Complete", 3)] * 3
    assert [vacation.size for vacation in result.vacations] == [1, 2] * 3
    assert np.allclose([vacation.started for vacation in result.vacations[::2]], [600, 4200, 7800])


def test_with_room_to_surge_a_busy_fleet_is_recycled_with_no_added_waiting_and_no_busy_pod_taken():
    jobs, fixed = Jobs.poisson(1.0, 10, 2500), fleet_of(12)
    undisturbed = simulate(fixed.model_copy(update={"maintenance": None}), jobs, cluster=BUSY_PODS).waits.sum()
    cramped = simulate(fixed, jobs, cluster=BUSY_PODS)
    roomy = simulate(fixed.model_copy(update={"max_replicas": 15}), jobs, cluster=BUSY_PODS)
    assert roomy.waits.sum() <= undisturbed < cramped.waits.sum()
    assert (roomy.maintenance.phase, sum(vacation.busy for vacation in roomy.vacations)) == ("Complete", 0)


def test_a_queue_that_scaling_never_lets_empty_is_recycled_in_the_room_that_the_surge_makes():
    maintenance = {"windows": [{"schedule": "30 0 * * *", "duration": "1h"}]}
    costs = {"waitingJobPerHour": 0.001, "replicaStart": 0}
    spec = spec_of(minReplicas=10, maxReplicas=40, costs=costs, maintenance=maintenance)
    result = simulate(spec, Jobs.poisson(2.0, 10, 11_000), cluster=BUSY_PODS)
    before = (result.timeline.time > 1200) & (result.timeline.time < 1800)
    assert result.timeline.waiting[before].min() > 0
    assert (result.maintenance.phase, sum(vacation.busy for vacation in result.vacations)) == ("Complete", 0)
