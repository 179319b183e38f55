import pytest

from policies.estimation import observe
from policies.types import Sample
from tests.support.fixed_pool import POOL, estimates_of


def fleet(orders, until):
    """Samples for pods given as (ordered, ready or None, cancelled or None)."""
    samples = []
    for time in range(0, until, 5):
        pods = [ready for ordered, ready, cancelled in orders if ordered < time <= (cancelled or until)]
        samples.append(Sample(time, len(pods), sum(ready is not None and ready <= time for ready in pods), 0, 0))
    return samples


@pytest.mark.parametrize("true_time", [7.5, 92.5, 182.5])
def test_the_measured_startup_time_replaces_the_declared_one(true_time):
    last = estimates_of(fleet([(time, time + true_time, None) for time in range(0, 12_000, 500)], 12_000))[-1]
    assert last.startup_time_measured
    assert last.startup_time == pytest.approx(true_time, rel=0.07)


def test_pods_stuck_pending_and_cancelled_orders_do_not_poison_the_startup_time():
    stuck = [(0, None, None), (0, 2900, None)]
    cancelled = [(time + 100, None, time + 110) for time in range(200, 3000, 200)]
    healthy = [(time, time + 32.5, None) for time in range(200, 3000, 200)]
    last = estimates_of(fleet(stuck + cancelled + healthy, 3000))[-1]
    assert last.startup_time == pytest.approx(32.5, rel=0.1)
    assert last.startup_progress == 0


def test_starting_pods_count_by_how_far_along_they_are():
    assert estimates_of(fleet([(0, 60, None)] * 4, 20))[-1].startup_progress == pytest.approx(2)


def test_orders_that_never_become_ready_are_merged_so_that_the_history_stays_small():
    history = None
    for sample in fleet([(time, None, None) for time in range(0, 200, 5)], 205):
        history, _ = observe(history, sample, POOL)
    assert len(history.startups.orders) <= 6
    assert sum(order.replicas for order in history.startups.orders) == 40
