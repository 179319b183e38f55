"""Telling counts, rates and counters apart."""

from itertools import accumulate

import pytest

from controller.spec import InputError
from tests.support.traces import COUNTS, STEP, TOTALS, counts_table, per_interval, read


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("value", COUNTS),
        ("total", COUNTS),
        ("rps", [count / STEP for count in COUNTS]),
        ("jobs_per_minute", [count / 5 for count in COUNTS]),
        ("value", [f"{count / 5} req/min" for count in COUNTS]),
        ("sum(rate(jobs_total[5m]))", [count / STEP for count in COUNTS]),
        ("sum(increase(jobs_total[5m]))", COUNTS),
        ("jobs_total", TOTALS),
        ("jobs_total", [*TOTALS[:5], *(total - TOTALS[4] for total in TOTALS[5:])]),
    ],
)
def test_the_kind_of_a_series_is_found_from_its_name_unit_and_values(tmp_path, name, values):
    assert per_interval(read(tmp_path, counts_table(("time", name), values))) == COUNTS


def test_a_nameless_series_that_only_rises_is_a_counter(tmp_path):
    totals = list(accumulate(COUNTS * 2, initial=0))
    assert per_interval(read(tmp_path, counts_table(("time", "value"), totals))) == COUNTS * 2


def test_fractions_that_may_be_counts_or_rates_are_refused_until_the_kind_is_given(tmp_path):
    content = counts_table(("time", "value"), [0.5, 2.5, 1.0])
    with pytest.raises(InputError, match=r"(?s)values of 'value' show what it holds.* --kind rates"):
        read(tmp_path, content)
    assert per_interval(read(tmp_path, content, kind="rates")) == [150, 750, 300]
    assert sum(per_interval(read(tmp_path, content, kind="rates", per="m"))) == 20
    assert len(read(tmp_path, content, kind="counts").arrivals) == 4


@pytest.mark.parametrize(
    "name",
    [
        *("celery_worker_tasks_active", "running_jobs", "sidekiq_scheduled_jobs", "resque_jobs", "queued_tasks"),
        *("celery", "Scheduled", "sidekiq_enqueued_jobs", "avg_over_time(jobs_sent[5m])"),
        *("failed_jobs", "error_rate", "cache_hit_rate", "job_duration_seconds_total", "jobs_total", "open_requests"),
        *("queue_waiting_time", "sum(rate(jobs_total[5m])) * 60", "increase(jobs_total[5m]) / 300", "delta(depth[5m])"),
    ],
)
def test_one_word_in_a_name_does_not_settle_what_a_series_is(tmp_path, name):
    with pytest.raises(InputError, match="--kind running"):
        read(tmp_path, counts_table(("time", name)))


@pytest.mark.parametrize(
    ("name", "options", "factor"),
    [
        ("increase(jobs_total[15m])", {}, 1 / 3),
        ("increase(jobs_total[1m])", {}, 5),
        ("increase(jobs_total[1h15m:1m])", {}, 1 / 15),
        ('"increase(jobs_total{queue=""[1h]""}[300s])"', {}, 1),
        ("increase(jobs_total[$__interval])", {}, 1),
        ("count_over_time(enqueued[10m])", {}, 1 / 2),
        ("jobs_last_10min", {}, 1 / 2),
        ("jobs:increase10m", {}, 1 / 2),
        ("rate(jobs_processed_total[15m])", {}, STEP),
        ("jobs", {"interval": 600}, 1 / 2),
        ("increase(jobs_total[15m])", {"interval": 300}, 1),
    ],
)
def test_a_count_is_of_its_window_whatever_the_step(tmp_path, name, options, factor):
    trace = read(tmp_path, counts_table(("time", name), [30, 90, 60]), **options)
    assert per_interval(trace) == [round(count * factor) for count in (30, 90, 60)]
