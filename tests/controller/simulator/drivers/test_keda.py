"""The model of KEDA and the HPA, on vectors worked from their rules. The target is 5 unless stated."""

from dataclasses import replace

import numpy as np
import pytest

from controller.simulator import Behavior, Cluster, Jobs, Keda, ScalingPolicy, ScalingRules, Trigger, simulate
from controller.simulator.drivers.keda import Activator, Autoscaler
from tests.support.manifests import spec_of

NO_WINDOW = Behavior(down=ScalingRules(0))


def syncs(replicas, metrics, behavior=None, least=0, **settings):
    """The count after each sync. They are 15 s apart."""
    autoscaler, counts = Autoscaler(Keda(behavior=behavior, **settings), least, 100, -15, replicas), []
    for index, metric in enumerate(metrics):
        replicas = autoscaler.sync(index * 15.0, replicas, replicas, replicas, np.atleast_1d(metric))
        counts.append(replicas)
    return counts


def proposal(metric, replicas, present=None, ready=None, trigger=None, behavior=None):
    autoscaler = Autoscaler(Keda(behavior=behavior), 0, 100, 0, replicas)
    return autoscaler.propose(trigger or Trigger(), metric, replicas, present or replicas, ready or replicas)


@pytest.mark.parametrize(
    ("pods", "jobs", "expected"), [(10, 44, 9), (10, 45, 10), (10, 55, 10), (10, 56, 12), (1, 5, 1), (1, 6, 2)]
)
def test_the_tolerance_of_a_tenth_includes_its_bounds(pods, jobs, expected):
    assert proposal(jobs, pods) == expected


@pytest.mark.parametrize("jobs", [60, 54])
def test_a_rollouts_surge_is_proposed_as_the_count_within_the_tolerance(jobs):
    assert proposal(jobs, 10, present=12) == 12


def test_each_direction_has_its_own_tolerance():
    behavior = Behavior(ScalingRules(0, tolerance=0.01), ScalingRules(0, tolerance=0.5))
    assert [proposal(jobs, 10, behavior=behavior) for jobs in (24, 25, 51)] == [5, 10, 11]


def test_a_value_metric_multiplies_the_ready_pods():
    assert [proposal(jobs, 10, ready=4, trigger=Trigger(metric_type="Value")) for jobs in (5, 15)] == [10, 12]


@pytest.mark.parametrize(
    ("behavior", "ramp"), [(None, [1, 4, 8, 16, 32, 64, 100]), (Behavior(), [1, 5, 10, 20, 40, 80, 100])]
)
def test_a_huge_backlog_wakes_one_pod_and_then_ramps_a_step_a_sync(behavior, ramp):
    jobs = Jobs(np.zeros(3000), np.full(3000, 20.0))
    result = simulate(spec_of(maxReplicas=100), jobs, Keda(behavior=behavior), Cluster(initial_replicas=0))
    woken, *steps = result.timeline.moves[:7]
    assert [move.after for move in (woken, *steps)] == ramp
    assert (woken.reason, woken.time <= 30, steps[0].time - woken.time <= 15) == ("Activated", True, True)
    assert np.allclose(np.diff([move.time for move in steps]), 15)


def test_without_behavior_one_high_sample_drives_growth_until_it_is_300_seconds_old():
    assert syncs(1, [250] + [0] * 20) == [4, 8, 16, 32] + [50] * 16 + [1]


def test_with_behavior_one_high_sample_only_blocks_scale_in():
    assert syncs(1, [250] + [0] * 20, Behavior()) == [5] * 20 + [1]


def test_the_count_at_first_sight_is_held_for_a_window():
    assert syncs(10, [0] * 20) == [10] * 19 + [1]


def test_the_autoscaler_leaves_zero_alone_and_moves_to_its_bounds_first():
    assert (syncs(0, [500]), syncs(1, [500], least=3), syncs(120, [0])) == ([0], [3], [100])


def test_the_largest_proposal_of_several_triggers_counts():
    assert syncs(4, [(10, 1.2)], NO_WINDOW, triggers=(Trigger(), Trigger(0.2, "rate"))) == [6]


def test_a_scale_up_window_takes_the_smallest_proposal():
    assert syncs(2, [20, 15, 20, 20, 20], Behavior(up=ScalingRules(45))) == [2, 2, 3, 3, 4]


@pytest.mark.parametrize(
    ("select", "expected"), [("Max", [13, 13, 8, 8]), ("Min", [18, 18, 16, 16]), ("Disabled", [20] * 4)]
)
def test_policies_limit_the_change_in_their_period(select, expected):
    down = ScalingRules(0, (ScalingPolicy("Pods", 2, 30), ScalingPolicy("Percent", 33, 30)), select)
    assert syncs(20, [0] * 4, Behavior(down=down)) == expected


def test_the_first_poll_after_the_cooldown_goes_straight_to_zero():
    activator = Activator(Keda(), 0)
    assert [activator.poll(time, 7, [jobs]) for time, jobs in ((60, 1), (330, 0), (360, 0), (390, 0))] == [7, 7, 7, 0]


def test_a_workload_that_was_never_active_goes_to_zero_after_the_initial_cooldown():
    assert [Activator(Keda(initial_cooldown=wait), 0).poll(10, 3, [0]) for wait in (0, 60)] == [0, 3]


def test_the_activation_threshold_keeps_zero_although_the_autoscaler_would_want_four():
    trigger = Trigger(10, activation=50)
    assert [Activator(Keda(triggers=(trigger,)), 0).poll(30, 0, [jobs]) for jobs in (40, 50, 51)] == [0, 0, 1]
    assert proposal(40, 1, trigger=trigger) == 4


def test_a_minimum_turns_the_cooldown_off_unless_the_idle_count_is_zero():
    idling = Activator(Keda(idles_at_zero=True), 3)
    assert [Activator(Keda(), 3).poll(999, replicas, [0]) for replicas in (0, 5)] == [3, 5]
    assert [idling.poll(999, 5, [0]), idling.poll(1029, 0, [1])] == [0, 3]


def test_blind_to_jobs_in_flight_keda_kills_a_long_job_again_and_again():
    jobs, cluster = Jobs([0.0], [1200.0]), Cluster(initial_replicas=0, grace_period=30)
    blind, seeing = (simulate(spec_of(), jobs, Keda(), replace(cluster, view=view)) for view in ("waiting", "depth"))
    assert (blind.redelivered > 10, blind.unfinished, seeing.redelivered) == (True, 1, 0)


def test_a_trigger_on_the_arrival_rate_holds_a_fleet_that_an_empty_queue_would_lose():
    jobs = Jobs(np.arange(0, 1800, 0.5), np.full(3600, 0.1))
    keda = Keda(triggers=(Trigger(), Trigger(0.25, "rate")))
    assert [simulate(spec_of(), jobs, each).timeline.replicas[-1] for each in (keda, Keda(min_replicas=1))] == [8, 1]
