import numpy as np
import pytest

from policies.multi_threshold import lateness
from policies.types import Estimates, Objective
from tests.support.fixed_pool import arrivals_at, samples_of, served


@pytest.mark.parametrize(
    ("rate", "batch", "replicas", "service_time", "wait"),
    [(0.15, 1, 2, 10, 12), (0.15, 1, 2, 10, 2), (1, 5, 14, 10, 15), (1, 1, 11, 10, 20), (4, 1, 1, 0.2, 1.5)],
)
def test_the_readings_tell_how_many_jobs_were_late(monkeypatch, rate, batch, replicas, service_time, wait):
    monkeypatch.setattr(lateness, "TARGET_SHARE", 0.0)
    monkeypatch.setattr(lateness, "_MIN_LATE_JOBS", 1e6)  # the debt is then the late jobs, in millions
    arrivals = arrivals_at((20_000, rate), batch=batch)
    record, before = lateness.Lateness(), 0
    for sample in samples_of(arrivals, replicas, service_time):
        estimates = Estimates(rate, service_time, 30, arrived=sample.arrived_total - before)
        record, before = lateness.updated_lateness(record, sample, estimates, Objective(wait), 5), sample.arrived_total
    late = np.sum(served(arrivals, replicas, service_time)[0] - arrivals > wait)
    assert record.debt * 1e6 == pytest.approx(late, rel=0.2)
