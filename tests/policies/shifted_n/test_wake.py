import math

from pytest import approx

from policies.shifted_n.cluster_model import ShiftedNParameters
from policies.shifted_n.evaluation import EvaluationProblem
from policies.types import Goal, Pool, Prices


def predict(rate, threshold, upper, service_time=10):
    pool = Pool(0, upper, service_time, startup_time=30, poll_interval=1e-3, max_wait=600)
    parameters = ShiftedNParameters(pool, rate * service_time, 1.0, Goal(Prices(1, 1)))
    return EvaluationProblem(parameters, 0, threshold, upper).solve().prediction


def test_a_threshold_out_of_reach_gives_the_m_m_1_queue_with_a_long_set_up():
    rate, set_up, second_moment = 0.02, 600, 600**2 + 30**2 / 16
    prediction = predict(rate, threshold=200, upper=1)
    # Welch's result for a server that sets up once the first job has come.
    wait = 0.2 * 10 / 0.8 + (2 * set_up + rate * second_moment) / (2 * (1 + rate * set_up))
    assert prediction.mean_wait == approx(wait, rel=1e-3)
    assert prediction.starts_per_second == approx(0.8 / (1 / rate + set_up), rel=1e-3)


def test_on_a_sparse_queue_m_starts_only_when_a_second_job_comes_before_the_first_is_done():
    rate = 1 / 10_800
    prediction, second_job = predict(rate, threshold=2, upper=50), -math.expm1(-rate * 610)
    assert prediction.starts_per_second == approx(rate * (1 + 49 * second_job) / (1 + second_job), rel=0.01)
    assert prediction.p95_wait == approx(600, rel=0.01)
