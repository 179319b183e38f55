import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import gamma

from benchmarks.ladder_optimum import Chain
from policies.multi_threshold.solver.grids import Grids, grids_for
from policies.multi_threshold.solver.optimiser import LadderProblem, cost_after_change, levels_of
from policies.multi_threshold.solver.parameters import LadderParameters
from policies.multi_threshold.solver.transitions import short_step
from policies.types import Swings

PARAMETERS = LadderParameters(0, 60, 1, startup=3.0, poll=0.5, waiting_price=1.0, switching_price=0.5)


def resting_fleet(load, swings=None, **changes):
    """The smallest fleet that does not grow with the usual number of jobs present."""
    ladder = LadderProblem(PARAMETERS._replace(**changes), load, swings).solve()
    return next(fleet for fleet in range(61) if ladder.thresholds(fleet)[1] > load)


@pytest.mark.parametrize("case", [(0.3, 10, 3, 0.1), (0.3, 10, 3, 10), (1, 10, 4, 1), (1, 60, 4, 10)])
def test_the_ladder_is_within_3_per_cent_of_a_process_that_tracks_every_pod(case):
    chain = Chain(*case)
    assert 0.998 < chain.cost_per_second(chain.ladder()) / chain.cost_per_second() < 1.03


@pytest.mark.parametrize("dispersion", [1, 9])
def test_the_sparse_grid_keeps_the_drift_of_the_queue_and_near_the_load_its_variance(dispersion):
    parameters, load, instant = PARAMETERS._replace(dispersion=dispersion), 30.0, 1e-5
    jobs = grids_for(parameters, load, load).jobs
    moves = short_step(parameters, Grids(np.array([34.0]), jobs), np.array([load]), instant)[0, 0]
    distance, busy = jobs - jobs[:, None], np.minimum(jobs, 34)
    assert ((moves * distance).sum(1) / instant)[:-1] == pytest.approx((load - busy)[:-1], abs=0.05)
    near = abs(jobs - load) < 10
    assert ((moves * distance**2).sum(1) / instant)[near] == pytest.approx((load * dispersion + busy)[near], rel=0.1)


def test_the_levels_are_the_means_of_slices_of_the_distribution():
    loads, weights = levels_of(Swings(10, 0.5, 100))
    draws = gamma(4, scale=2.5).ppf((np.arange(100_000) + 0.5) / 100_000)
    slices = np.split(draws, np.round(weights.cumsum()[:-1] * len(draws)).astype(int))
    assert loads == pytest.approx([each.mean() for each in slices], rel=1e-3)


def test_dearer_waiting_and_burstier_arrivals_keep_more_replicas():
    assert resting_fleet(20, waiting_price=0.1) < resting_fleet(20) < resting_fleet(20, waiting_price=10)
    assert resting_fleet(20) < resting_fleet(20, dispersion=8)


def test_a_lull_keeps_replicas_for_the_next_burst_unless_it_will_last():
    brief, lasting = (resting_fleet(1, Swings(15, 1, duration)) for duration in (6, 6000))
    assert brief > 10
    assert lasting == pytest.approx(resting_fleet(1), abs=1)


def test_a_burst_that_will_be_over_before_replicas_start_orders_fewer():
    brief, lasting = (LadderProblem(PARAMETERS, 40, Swings(5, 1, duration)).solve() for duration in (1, 1000))
    assert brief.grown(8, 40) < 0.6 * lasting.grown(8, 40)


def test_replicas_with_several_slots_are_sized_by_the_slot():
    assert 20 < 4 * resting_fleet(20, concurrency=4) <= 28


def test_dear_starts_widen_the_gap_between_the_thresholds():
    cheap, dear = (LadderProblem(PARAMETERS._replace(switching_price=p), 20).solve().thresholds(23) for p in (0, 30))
    assert dear[1] - dear[0] > cheap[1] - cheap[0]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.builds(
        LadderParameters,
        st.sampled_from([0, 1]),
        st.sampled_from([1, 8, 10_000]),
        st.sampled_from([1, 5, 10_000]),
        st.sampled_from([0, 1e-3, 3, 1e6]),
        st.sampled_from([1e-4, 0.5, 1e4]),
        st.sampled_from([1e-4, 1, 1e5]),
        st.sampled_from([0, 1, 1e7]),
        st.sampled_from([1, 1000]),
    ),
    st.sampled_from([1e-5, 0.1, 0.9, 1.5]),
    st.booleans(),
)
def test_every_ladder_moves_the_right_way_within_its_bounds(parameters, utilisation, swinging):
    swings = Swings(0.3 * parameters.capacity, 1.0, 10 * (parameters.startup + parameters.poll)) if swinging else None
    ladder = LadderProblem(parameters, utilisation * parameters.capacity, swings).solve()
    for fleet in map(int, ladder.fleets):
        rung = ladder.rung(fleet)
        assert (rung.up_at is None) == (fleet == parameters.max_replicas)
        assert rung.up_at is None or fleet < rung.up_to <= parameters.max_replicas
        assert rung.down_at is None or parameters.min_replicas <= rung.down_to < fleet
        assert rung.up_at is None or rung.down_at is None or rung.down_at < rung.up_at
        assert ladder.grown(fleet, 1e15) == parameters.max_replicas


def test_under_swings_an_order_is_planned_to_come_a_poll_late():
    quick, slow = (
        LadderProblem(PARAMETERS._replace(poll=poll, startup=2.0), 10, Swings(10, 0.8, 20)).solve()
        for poll in (0.1, 0.5)
    )
    assert quick.thresholds(20)[1] < slow.thresholds(20)[1]


def test_a_backlog_is_worth_a_dear_start_that_pays_off_only_beyond_the_horizon():
    dear = PARAMETERS._replace(max_replicas=4, startup=0.5, poll=1 / 12, switching_price=17.0, waiting_price=0.1)
    assert LadderProblem(dear, 1).solve().thresholds(1)[1] < 20


def test_a_large_batch_arrives_at_once_and_so_needs_replicas_that_are_already_there():
    assert resting_fleet(7, max_replicas=200, dispersion=60.0, waiting_price=10.0) > 30


def test_a_fleet_just_below_the_largest_grows_at_a_like_number_of_jobs_a_replica():
    ladder = LadderProblem(PARAMETERS._replace(max_replicas=1000), 100).solve()
    below = ladder.fleets[-2]
    assert ladder.thresholds(990)[1] / 990 == pytest.approx(ladder.thresholds(below)[1] / below, rel=0.05)


def test_the_solve_over_all_levels_needs_hardly_more_states_for_a_pool_ten_times_as_large():
    small, large = (
        cost_after_change(PARAMETERS._replace(max_replicas=most), Swings(most / 2, 0.4, 60))[1] for most in (100, 1000)
    )
    assert large.size < 1.3 * small.size


@pytest.mark.parametrize(("least", "most", "concurrency"), [(0, 60, 1), (3, 255, 4), (0, 256, 1), (2, 10_000, 2)])
def test_a_ladder_read_all_at_once_gives_the_fleets_that_a_poll_reads_one_by_one(least, most, concurrency):
    parameters = PARAMETERS._replace(min_replicas=least, max_replicas=most, concurrency=concurrency)
    ladder = LadderProblem(parameters, most / 3).solve()
    jobs = np.append(0, np.geomspace(1, 2 * ladder.jobs[-1], 80).round())
    for method, table in zip((ladder.grown, ladder.shrunk), ladder.targets(jobs), strict=True):
        assert table.tolist() == [[method(fleet, count) for count in jobs] for fleet in ladder.fleets]
    assert ladder.grown(least, jobs[-1]) == most
