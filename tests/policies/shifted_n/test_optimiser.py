import numpy as np
import pytest

from policies.shifted_n.cluster_model import ShiftedNParameters
from policies.shifted_n.evaluation import EvaluationProblem
from policies.shifted_n.optimiser import ThresholdSearch
from policies.shifted_n.threshold import largest_threshold
from policies.types import Goal, Objective, Pool, Prices

pytestmark = pytest.mark.filterwarnings("error")
GOAL = Goal(Prices(replica=1, waiting_job=1, start=5))


def small_pool(seed):
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    most = int(random.integers(3, 8))
    pool = Pool(0, most, between(20, 200), between(5, 60), int(random.integers(1, 3)), max_wait=180)
    goal = Goal(Prices(1, between(0.02, 20), between(1, 100)))
    if seed % 2:
        goal = Goal(Prices(1, 0, between(1, 100)), Objective(between(30, 150), 90))
    return ShiftedNParameters(pool, most * pool.concurrency * between(0.02, 0.7), 1.0, goal)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_the_search_agrees_with_evaluating_every_l_n_and_m(seed):
    parameters = small_pool(seed)
    most, slots = parameters.pool.max_replicas, parameters.pool.concurrency
    evaluations = [
        EvaluationProblem(parameters, always_on, threshold, upper).solve()
        for always_on in range(most + 1)
        for upper in range(min(always_on + 1, most), most + 1)
        if not parameters.overloads(upper)
        for threshold in range(always_on * slots + 1, largest_threshold(parameters, always_on, upper) + 1)
    ]
    least = min((each.prediction.cost for each in evaluations if each.meets_objective), default=np.inf)
    assert ThresholdSearch(parameters, None, None, None).solve().best.cost == pytest.approx(least, rel=1e-3)


def test_a_higher_limit_leaves_the_choice_as_it_is():
    close, far = (
        ThresholdSearch(ShiftedNParameters(Pool(0, most, 10, 30), 30, 1.0, GOAL), None, None, None).solve().best
        for most in (60, 6000)
    )
    assert close[:3] == far[:3] and 30 < close.always_on < close.upper_replicas < 45


def test_m_keeps_up_with_the_load_although_a_full_queue_would_turn_jobs_away_for_nothing():
    parameters = ShiftedNParameters(Pool(0, 30, 10, 30), 20, 1.0, Goal(Prices(1, 0.01)), capacity=40)
    assert ThresholdSearch(parameters, None, None, None).solve().best.upper_replicas > 20


@pytest.mark.parametrize(
    ("load", "always_on", "uppers", "is_met"), [(20, 5, range(24, 35), True), (0.01, 0, [1], False)]
)
def test_a_pinned_l_too_low_for_the_objective_gets_the_m_that_helps_and_no_more(load, always_on, uppers, is_met):
    parameters = ShiftedNParameters(Pool(0, 100, 10, 30), load, 1.0, Goal(Prices(1, 0), Objective(3)))
    best = ThresholdSearch(parameters, always_on, None, None).solve().best
    assert best.upper_replicas in uppers and np.isfinite(best.cost) == is_met
