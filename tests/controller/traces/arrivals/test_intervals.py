"""Counts, rates and counters: telling them apart, gaps, several series, and the replies of monitoring tools."""

import json
from itertools import accumulate

import pytest

from controller.engine import Observation, QueueReading, format_observation
from controller.spec import InputError
from tests.support.manifests import spec_of
from tests.support.traces import COUNTS, STAMPS, START, STEP, counts_table, notes_of, per_interval, read, table

TOTALS = list(accumulate(COUNTS, initial=5000))
EPOCHS = [START.timestamp() + STEP * index for index in range(len(TOTALS))]
TWO_QUEUES = spec_of(queues=[{"name": "default"}, {"name": "sms"}])


def prometheus(*series, part=slice(None)):
    result = [
        {"metric": labels, "values": [[time, str(value)] for time, value in zip(EPOCHS, values, strict=False)][part]}
        for labels, values in series
    ]
    return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}})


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
    with pytest.raises(InputError, match=r"'value' may be a count, a rate .* --kind rates"):
        read(tmp_path, content)
    assert per_interval(read(tmp_path, content, kind="rates")) == [150, 750, 300]
    assert sum(per_interval(read(tmp_path, content, kind="rates", per="m"))) == 20
    assert len(read(tmp_path, content, kind="counts").arrivals) == 4


def test_a_counter_that_dips_for_one_reading_makes_no_burst(tmp_path):
    trace = read(tmp_path, counts_table(("time", "jobs_total"), [9000, 9010, 9020, 0, 9040, 9050]))
    assert len(trace.arrivals) == 50
    assert "dips and recovers" in notes_of(trace)


def test_a_sum_of_counters_that_falls_part_way_makes_no_burst(tmp_path):
    totals = [9000, 9010, 9020, 9030, 9040, 6050, 6060]
    assert per_interval(read(tmp_path, counts_table(("time", "jobs_total"), totals))) == [10] * 6


@pytest.mark.parametrize("missing", ["", f"{STAMPS[2]},null\n"])
def test_a_missing_interval_is_reported_and_not_read_as_idle(tmp_path, missing):
    content = f"time,count\n{STAMPS[0]},50\n{STAMPS[1]},10\n{missing}{STAMPS[3]},30\n{STAMPS[4]},5\n"
    trace = read(tmp_path, content)
    assert per_interval(trace) == [50, 10, 20, 30, 5]
    assert "1 interval missing (5 min in all, the first at 2025-03-14 13:00:00 UTC)" in notes_of(trace)
    assert per_interval(read(tmp_path, content, gaps="idle")) == [50, 10, 0, 30, 5]


def test_a_trace_that_is_mostly_missing_is_not_filled_in_unasked(tmp_path):
    content = table(("minute", "count"), [(0, 5), (1, 2), (9, 4), (10, 1), (30, 3)])
    with pytest.raises(InputError, match=r"mostly missing .* --gaps idle"):
        read(tmp_path, content)
    assert len(read(tmp_path, content, gaps="idle").arrivals) == 15


def test_several_series_are_refused_until_one_is_picked_or_all_are_added(tmp_path):
    content = table(("Time", "orders", "refunds"), [(stamp, n, 1) for stamp, n in zip(STAMPS, COUNTS, strict=True)])
    with pytest.raises(InputError, match=r"several series \('orders', 'refunds'\).* --series"):
        read(tmp_path, content)
    assert per_interval(read(tmp_path, content, series=("Orders",))) == COUNTS
    assert per_interval(read(tmp_path, content, value_column="3")) == [1] * len(COUNTS)
    assert per_interval(read(tmp_path, content, sum_series=True)) == [count + 1 for count in COUNTS]


@pytest.mark.parametrize("header", [("Series", "Time", "Value"), ("queue", "time", "count"), ("lane", "time", "jobs")])
def test_series_in_rows_go_to_the_queues_that_they_name(tmp_path, header):
    rows = [("sms", stamp, count) for stamp, count in zip(STAMPS, COUNTS, strict=True)]
    trace = read(tmp_path, table(header, rows + [("default", stamp, 2) for stamp in STAMPS], ";"), TWO_QUEUES)
    assert (per_interval(trace, queue=0), per_interval(trace, queue=1)) == ([2] * len(COUNTS), COUNTS)


def test_counters_of_several_pods_are_separate_series_within_their_queue(tmp_path):
    rows = [(time, pod, "sms", total) for pod in "ab" for time, total in zip(EPOCHS, TOTALS, strict=True)]
    trace = read(tmp_path, table(("time", "pod", "queue", "jobs_total"), rows), TWO_QUEUES)
    assert per_interval(trace, queue=1) == [2 * count for count in COUNTS]


def test_from_and_to_cut_by_date_or_duration_and_scale_multiplies(tmp_path):
    content = counts_table()
    assert per_interval(read(tmp_path, content, start="2025-03-14T13:05", end="25m")) == COUNTS[3:5]
    assert per_interval(read(tmp_path, content, start="-10m", scale=3)) == [3 * count for count in COUNTS[-2:]]
    with pytest.raises(InputError, match="leave nothing: the trace runs from 2025-03-14 12:50:00 UTC"):
        read(tmp_path, content, start="2026-01-01")


def test_prometheus_pages_are_joined_and_a_shared_point_counts_once(tmp_path):
    pages = [prometheus(({"__name__": "jobs_total"}, TOTALS), part=part) for part in (slice(5), slice(4, None))]
    for content in ("\n".join(pages), f"[{','.join(pages)}]"):
        assert per_interval(read(tmp_path, content)) == COUNTS


def test_prometheus_series_go_to_queues_by_their_queue_label_alone(tmp_path):
    labels = {"__name__": "jobs_total", "namespace": "default"}
    content = prometheus((labels | {"queue": "sms"}, TOTALS), (labels | {"queue": "default"}, range(9)))
    trace = read(tmp_path, content, TWO_QUEUES)
    assert (per_interval(trace, queue=0), per_interval(trace, queue=1)) == ([1] * len(COUNTS), COUNTS)


@pytest.mark.parametrize("labels", [{}, {"__name__": "celery_tasks"}])
def test_a_prometheus_gauge_is_never_taken_for_counts(tmp_path, labels):
    with pytest.raises(InputError, match="--kind depth"):
        read(tmp_path, prometheus((labels, COUNTS)))


def test_cloudwatch_pages_are_joined_newest_first_and_an_unfinished_reply_is_reported(tmp_path):
    def page(part, status):
        times, values = [stamp.isoformat() for stamp in STAMPS][part], COUNTS[part]
        result = {"Id": "a", "Label": "NumberOfMessagesSent", "Timestamps": times, "Values": values}
        return {"MetricDataResults": [result | {"StatusCode": status}]}

    pages = [page(slice(None, 3, -1), "PartialData"), page(slice(3, None, -1), "Complete")]
    whole = read(tmp_path, json.dumps(pages, indent=2))
    assert (per_interval(whole), whole.understanding.warnings) == (COUNTS, [])
    assert "incomplete" in notes_of(read(tmp_path, json.dumps(pages[0])))


def test_cloudwatch_statistics_need_the_sum_of_messages_sent(tmp_path):
    points = [{"Timestamp": s.isoformat(), "Average": 1, "Sum": n} for s, n in zip(STAMPS, COUNTS, strict=True)]
    content = json.dumps({"Label": "NumberOfMessagesSent", "Datapoints": points})
    assert per_interval(read(tmp_path, content)) == COUNTS
    with pytest.raises(InputError, match="needs the statistic Sum"):
        read(tmp_path, content.replace("Sum", "Maximum"))


def recording():
    def line(index, time, total):
        queues = (QueueReading("default", 9, 1, index), QueueReading("sms", 9, 1, total))
        return format_observation(Observation(time, 3, 3, 18, 2, total + index, None, queues)) + "\n"

    return "".join(map(line, range(len(TOTALS)), EPOCHS, TOTALS))


def test_a_recording_gives_its_arrivals_and_not_its_depth(tmp_path):
    assert per_interval(read(tmp_path, recording(), spec_of())) == [count + 1 for count in COUNTS]
    assert per_interval(read(tmp_path, recording(), TWO_QUEUES), queue=1) == COUNTS
    assert per_interval(read(tmp_path, recording(), spec_of(), series=("sms",))) == COUNTS


def test_an_interrupted_recording_is_read_up_to_its_last_whole_line(tmp_path):
    trace = read(tmp_path, recording()[:-40], TWO_QUEUES)
    assert per_interval(trace, queue=1) == COUNTS[:-1]
    assert "The last line, 9, is cut short" in notes_of(trace)
