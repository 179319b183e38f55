"""Evict on fleets whose pods are broken, protected, or do not come back."""

import math

import pytest

from tests.support.polls import ladder
from tests.support.recycling import OPENS, Recycling


def fewest_ready(fleet):
    return min(left for _, _, left in fleet.evictions)


@pytest.mark.parametrize("replicas", [4, 20])
def test_on_a_quiet_night_no_pod_is_taken_when_the_added_ones_cannot_start(replicas):
    fleet = Recycling(replicas, room=50 - replicas)
    fleet.never_start()
    progress = fleet.finish()
    assert (progress.phase, fleet.pods, fleet.replicas) == ("Failed", fleet.first, replicas)
    assert f"w-{replicas}" in progress.message and "did not become ready within 15m" in progress.message


@pytest.mark.parametrize("rules", [{}, {"batchSize": 4}, {"maxUnavailable": "100%"}, {"repeat": True}], ids=str)
def test_without_room_one_pod_is_taken_to_prove_its_replacement_and_the_round_stops_there(rules):
    fleet = Recycling(20, **rules)
    fleet.never_start()
    assert (fleet.finish().phase, fleet.ready) == ("Failed", 19)


@pytest.mark.parametrize(
    ("rules", "batches", "floor"),
    [
        ({}, [1, 5, 5, 5, 4], 15),
        ({"maxUnavailable": 10}, [1, 10, 9], 10),
        ({"maxUnavailable": "49%"}, [1, 7, 6, 6], 11),
        ({"batchSize": 8}, [1, 8, 8, 3], 12),
        ({"batchSize": 8, "maxUnavailable": 7}, [1, 7, 7, 5], 13),
    ],
    ids=str,
)
def test_after_the_first_pod_batches_are_as_large_as_the_floor_and_the_pin_allow(rules, batches, floor):
    fleet = Recycling(20, **rules)
    assert fleet.finish().phase == "Complete"
    assert list(fleet.batches.values()) == batches
    assert fewest_ready(fleet) >= floor
    assert {decision.maintenance.min_ready for decision in fleet.decisions} == {None, floor}


@pytest.mark.parametrize(("rules", "added"), [({}, 5), ({"batchSize": 10}, 10), ({"extraReplicas": 2}, 2)], ids=str)
def test_with_room_the_replicas_come_first_no_capacity_is_lost_and_they_go_afterwards(rules, added):
    fleet = Recycling(20, room=30, **rules)
    assert fleet.finish().visited == 20
    assert (fleet.peak, fewest_ready(fleet), fleet.replicas) == (20 + added, 20, 20)
    assert set(fleet.batches.values()) == {added}


def test_the_last_pod_is_evicted_only_with_a_stand_in_or_when_the_spec_says_so():
    alone = Recycling(1, window="5m")
    progress = alone.finish()
    assert (progress.phase, alone.evicted) == ("Unfinished", [])
    assert "floor of 1 ready pod" in progress.message and "raise maxUnavailable" in progress.message
    for fleet in (Recycling(1, room=1), Recycling(1, batchSize=1), Recycling(1, maxUnavailable=1, extraWait="1h")):
        assert (fleet.finish().phase, fleet.evicted) == ("Complete", fleet.first)


def test_a_replacement_that_fails_after_it_was_ready_stops_the_round():
    fleet = Recycling(20, batchSize=2, maxUnavailable=10)
    while fleet.poll().visited < 1:
        pass
    crashed = next(pod for pod in fleet.pods if pod not in fleet.first)
    crashed.ready_at = math.inf
    progress = fleet.finish()
    assert (progress.phase, len(fleet.evicted)) == ("Failed", 3)
    assert crashed.name in progress.message


@pytest.mark.parametrize("room", [0, 46])
def test_a_pod_that_is_never_ready_is_recycled_and_does_not_count_towards_a_batch(room):
    fleet = Recycling(4, room)
    fleet.first[2].ready_at = math.inf
    assert (fleet.finish().phase, set(fleet.evicted)) == ("Complete", set(fleet.first))
    assert fewest_ready(fleet) >= 3 and fleet.peak <= 5


@pytest.mark.parametrize("shows_busy_pods", [True, False])
def test_a_pod_that_works_while_its_sidecar_keeps_it_from_being_ready_is_left(shows_busy_pods):
    fleet = Recycling(4, window="5m")
    fleet.shows_busy_pods, fleet.first[2].ready_at = shows_busy_pods, math.inf
    for pod in fleet.first:
        pod.busy = True
    assert (fleet.finish().phase, fleet.evicted) == ("Unfinished", [])


def test_an_ordered_stateful_set_loses_no_pod_above_one_that_is_not_ready_and_status_says_why():
    fleet = Recycling(3, room=3, kind="OrderedReady", maxUnavailable="100%")
    fleet.first[0].ready_at = math.inf
    fleet.never_start()
    progress = fleet.finish()
    assert (progress.phase, fleet.evicted, fleet.peak) == ("Failed", fleet.first[:1], 3)
    assert "while w-0 is not ready, an OrderedReady StatefulSet would not make" in progress.message


@pytest.mark.parametrize(("kind", "largest"), [("OrderedReady", 1), ("Parallel", 3)])
def test_a_stateful_set_is_recycled_in_batches_only_if_it_makes_its_pods_in_parallel(kind, largest):
    fleet = Recycling(12, kind=kind)
    assert (fleet.finish().visited, max(fleet.batches.values())) == (12, largest)


@pytest.mark.parametrize(("needed", "rules"), [(4, {}), (6, {}), (4, {"repeat": True, "batchSize": 1})], ids=str)
def test_replicas_are_added_until_a_disruption_budget_allows_an_eviction(needed, rules):
    fleet = Recycling(4, room=46, window="10m", extraReplicas=4, maxUnavailable=2, **{"batchSize": 1} | rules)
    fleet.min_available = needed
    assert fleet.finish().phase == "Complete"
    assert (fewest_ready(fleet), fleet.peak, fleet.replicas) == (needed, needed + 1, 4)


def test_a_budget_that_allows_nothing_fails_the_round_within_extra_replicas():
    fleet = Recycling(4, room=46)
    fleet.min_available = 1000
    progress = fleet.finish()
    assert (progress.phase, fleet.peak, fleet.replicas) == ("Failed", 5, 4)
    assert "refused" in progress.message


def test_a_pod_that_asks_not_to_be_disrupted_is_skipped_and_named_until_it_stops_asking():
    fleet = Recycling(4, room=1)
    fleet.first[1].do_not_disrupt = True
    progress = fleet.finish()
    assert (progress.phase, progress.visited, progress.skipped) == ("Complete", 3, ("w-1",))
    assert "skipping w-1" in progress.message and fleet.first[1] in fleet.pods
    fleet.first[1].do_not_disrupt = False
    assert (fleet.finish().visited, fleet.first[1] in fleet.pods) == (4, False)


def test_giving_back_the_surge_does_not_remove_a_skipped_pod_although_it_alone_is_idle():
    fleet = Recycling(4, room=1)
    fleet.first[1].do_not_disrupt = True
    while fleet.poll().visited < 2 or len(fleet.evicted) < 3:
        pass
    for pod in fleet.pods:
        pod.busy = not pod.do_not_disrupt
    assert (fleet.finish().phase, fleet.replicas) == ("Complete", 5)
    fleet.pods[-1].busy = False
    fleet.run(60)
    assert (fleet.replicas, fleet.first[1] in fleet.pods) == (4, True)


def test_the_scaler_can_ignore_that_request():
    fleet = Recycling(4, ignoreDoNotDisrupt=True)
    fleet.first[1].do_not_disrupt = True
    progress = fleet.finish()
    assert (progress.visited, progress.skipped) == (4, ())


def test_a_pod_that_is_annotated_while_its_eviction_is_refused_leaves_the_batch():
    fleet = Recycling(4)
    fleet.min_available = 4
    (name,) = fleet.run(90).vacation.pods
    (pod,) = (pod for pod in fleet.pods if pod.name == name)
    pod.do_not_disrupt, fleet.min_available = True, 0
    assert (fleet.finish().visited, pod in fleet.pods) == (3, True)


def test_a_queue_that_is_never_empty_loses_no_busy_pod_and_the_round_says_what_held_it():
    fleet = Recycling(4, window="10m")
    fleet.waiting = 30
    for pod in fleet.first:
        pod.busy = True
    progress = fleet.finish()
    assert (progress.phase, fleet.evicted) == ("Unfinished", [])
    assert "it was held by a backlog" in progress.message


def test_a_round_that_waits_for_one_long_job_gives_back_the_replicas_that_it_does_not_need():
    fleet = Recycling(20, room=30, spec={"minReplicas": 2, "policy": ladder((50, 20))})
    for pod in fleet.first[:16]:
        pod.busy = True
    fleet.replicas, fleet.time = 20, OPENS - 5
    fleet.run(120)
    for pod in fleet.first[1:]:
        pod.busy = False
    progress = fleet.run(1200)
    assert (progress.remaining, fleet.replicas, fleet.first[0] in fleet.pods) == (1, 3, True)


def test_a_surge_that_scale_out_limits_slow_down_is_waited_for():
    fleet = Recycling(8, room=8, timeout="3m", batchSize=4, spec={"scaleOut": {"maxStep": 1, "period": "2m"}})
    assert (fleet.finish().phase, fewest_ready(fleet)) == ("Complete", 8)


def test_a_surge_that_is_never_ordered_fails_the_round():
    fleet = Recycling(4, room=1)
    fleet._reconcile = lambda *_: setattr(fleet, "replicas", 4)
    assert "the target was not scaled to 5 within 15m" in fleet.finish().message


def test_a_dry_run_shows_the_surge_and_does_not_wait_for_it():
    fleet = Recycling(1, room=1, spec={"mode": "DryRun"})
    fleet._reconcile = lambda *_: setattr(fleet, "replicas", 1)
    fleet._carry_out = lambda _: None
    assert (fleet.finish().phase, fleet.peak) == ("Complete", 2)
