import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter

from policies.estimation import History, observe
from policies.types import Pool, Sample
from tests.support.fixed_pool import POOL, arrivals_at, estimates_of, samples_of

CLEAN = samples_of(arrivals_at((4000, 2)), 26)
AT = 700
SAVED = TypeAdapter(History)


def changed(change, until=None):
    return [*CLEAN[:AT], *map(change, CLEAN[AT:until]), *(CLEAN[until:] if until else ())]


FAULTS = {
    "reset": changed(
        lambda each: each._replace(
            arrived_total=each.arrived_total - CLEAN[AT].arrived_total,
            completed_total=each.completed_total - CLEAN[AT].completed_total,
        )
    ),
    "counters read as zero once": changed(lambda each: each._replace(arrived_total=0, completed_total=0), AT + 1),
    "counters leap": changed(
        lambda each: each._replace(arrived_total=each.arrived_total + 1e12, completed_total=each.completed_total + 1e12)
    ),
    "counters vanish": changed(lambda each: each._replace(arrived_total=None, completed_total=None), AT + 20),
    "absurd queue": changed(lambda each: each._replace(waiting=1e12), AT + 1),
    "absurd queue, no counters": [Sample(*each[:5]) for each in changed(lambda s: s._replace(waiting=1e12), AT + 1)],
    "absurd jobs in flight": changed(lambda each: each._replace(in_flight=1e12), AT + 1),
    "gap": CLEAN[:AT] + CLEAN[AT + 60 :],
    "repeated time": changed(lambda each: each._replace(time=CLEAN[AT].time), AT + 5),
    "clock steps back": changed(lambda each: each._replace(time=each.time - 3000)),
    "scraped every 30 s": [CLEAN[at - at % 6]._replace(time=each.time) for at, each in enumerate(CLEAN)][12:],
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_readings_does_not_poison_the_estimates(fault):
    seen = estimates_of(FAULTS[fault])
    for estimates in seen[AT + 12 :]:
        assert estimates.arrival_rate == pytest.approx(2, rel=0.25)
        assert estimates.service_time == pytest.approx(10, rel=0.15)
    assert seen[-1].dispersion < 2
    assert seen[-1].observed_wait < 5


def test_an_implausible_inflow_that_goes_on_counts_towards_the_rate():
    samples = [Sample(5 * poll, 1, 1, 1e6 * poll, 1) for poll in range(30)]
    assert estimates_of(samples)[-1].arrival_rate == pytest.approx(2e5, rel=0.1)


def test_the_saved_history_is_small_and_reads_back_the_same():
    history = None
    for sample in CLEAN:
        history, _ = observe(history, sample, POOL)
    text = SAVED.dump_json(history)
    assert len(text) < 2000
    assert SAVED.validate_json(text) == history


COUNTS = st.sampled_from([0, 1e-300, 1, 7, 1e4, 1e15])
STEPS = st.tuples(
    st.sampled_from([-60, 0, 1e-3, 0.1, 5, 5, 5, 3600, 1e9]),
    st.sampled_from([(0, 0), (1, 0), (3, 3), (10_000, 17)]),
    COUNTS,
    *[st.none() | COUNTS] * 3,
    st.integers(1, 12),
)
POOLS = st.builds(
    Pool,
    st.just(0),
    st.sampled_from([1, 10_000]),
    st.sampled_from([1e-3, 10, 1e6]),
    st.sampled_from([0, 30, 3600]),
    st.sampled_from([1, 10_000]),
    st.sampled_from([0.1, 5, 3600]),
)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(POOLS, st.lists(STEPS, max_size=15))
def test_any_readings_give_finite_estimates_that_can_be_saved(pool, steps):
    history, time = None, 1e9
    for elapsed, fleet, *counts, repeats in steps:
        for _ in range(repeats):
            time += elapsed
            history, estimates = observe(history, Sample(time, *fleet, *counts), pool)
            numbers = [each for each in (*estimates, *(estimates.swings or ())) if isinstance(each, float)]
            assert all(0 <= each < math.inf for each in numbers)
        assert SAVED.validate_json(SAVED.dump_json(history)) == history
