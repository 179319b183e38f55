import numpy as np
import pytest

from policies.estimation.forecast import DAY, HOUR
from tests.support.batches import MONDAY, arrivals_of, learnt

END = MONDAY + 2 * HOUR


@pytest.mark.parametrize("rate", [0, 0.01, 1, 10])
def test_a_batch_is_measured_apart_from_the_usual_arrivals(rate):
    batch = MONDAY + HOUR + np.linspace(0.1, 19.9, 1000)
    arrivals = np.concatenate([arrivals_of([], MONDAY, END, rate=rate), batch])
    found = max(learnt(arrivals, MONDAY, END, step=5).unexplained, key=lambda each: each.jobs * (each.length < 60))
    assert found.time == pytest.approx(MONDAY + HOUR, abs=5)
    assert found.jobs == pytest.approx(1000, rel=0.05)
    assert found.length == pytest.approx(20, abs=8)


def test_a_stray_job_just_before_a_batch_does_not_set_its_time():
    arrivals = MONDAY + HOUR + np.array([-40] + [1] * 300)
    assert learnt(arrivals, MONDAY, END, step=5).unexplained[-1] == (MONDAY + HOUR, 300, 5)


def test_one_job_on_an_idle_queue_is_a_batch():
    assert learnt([MONDAY + HOUR + 1], MONDAY, END, step=5).unexplained == ((MONDAY + HOUR, 1, 5),)


@pytest.mark.parametrize("rate", [0.2, 5])
def test_a_poisson_stream_has_hardly_a_batch_in_a_day(rate):
    forecast = learnt(arrivals_of([], MONDAY, MONDAY + DAY, rate=rate), MONDAY, MONDAY + DAY, step=5)
    assert len([batch for batch in forecast.unexplained if batch.time > MONDAY + HOUR]) <= 2
    assert forecast.usual_rate == pytest.approx(rate, rel=0.3)
