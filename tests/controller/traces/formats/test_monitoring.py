"""The JSON replies of monitoring tools."""

import json

import pytest

from controller.spec import InputError
from tests.support.traces import COUNTS, EPOCHS, STAMPS, TOTALS, TWO_QUEUES, notes_of, per_interval, read


def prometheus(*series, part=slice(None)):
    result = [
        {"metric": labels, "values": [[time, str(value)] for time, value in zip(EPOCHS, values, strict=False)][part]}
        for labels, values in series
    ]
    return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}})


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


def datadog(query, *scopes):
    points = [[time * 1000, count] for time, count in zip(EPOCHS, COUNTS, strict=False)]
    series = [
        {"metric": "jobs.new", "scope": scope, "expression": query.replace("*", scope), "pointlist": points}
        for scope in scopes
    ]
    return json.dumps({"status": "ok", "res_type": "time_series", "query": query, "series": series})


def test_datadog_series_are_counts_or_rates_as_their_query_says_and_go_to_the_queue_in_their_tags(tmp_path):
    trace = read(tmp_path, datadog("sum:jobs.new{*}.as_count()", "queue:sms", "env:a,queue:default"), TWO_QUEUES)
    assert per_interval(trace, queue=0) == per_interval(trace, queue=1) == COUNTS
    assert per_interval(read(tmp_path, datadog("sum:jobs.new{*}.as_rate()", "*"))) == [300 * n for n in COUNTS]
    with pytest.raises(InputError, match="--kind counts"):
        read(tmp_path, datadog("avg:jobs.new{*}", "*"))


def test_a_datadog_table_does_not_say_what_it_holds_and_is_read_once_the_kind_is_given(tmp_path):
    table = {"series": [{"group_tags": []}], "times": [1000 * time for time in EPOCHS[:-1]], "values": [COUNTS]}
    reply = json.dumps({"data": {"type": "timeseries_response", "attributes": table}})
    with pytest.raises(InputError, match="--kind counts"):
        read(tmp_path, reply)
    assert per_interval(read(tmp_path, reply, kind="counts")) == COUNTS


def test_a_negative_reading_is_reported_only_in_the_series_that_is_used(tmp_path):
    content = prometheus(({"__name__": "a"}, [10, -1, 30, 4, 5, 6]), ({"__name__": "b"}, [-5] * 6))
    trace = read(tmp_path, content, series=("a",), kind="counts")
    assert per_interval(trace)[:3] == [10, 20, 30]
    assert "in 1 of 6 rows, 'a' is negative: '-1'" in notes_of(trace)


def test_datadogs_csv_is_read_by_its_query(tmp_path):
    rows = "".join(f"sum:jobs.new{{*}}.as_rate(),,{stamp},2\n" for stamp in STAMPS)
    assert per_interval(read(tmp_path, "query,group,time,value\n" + rows)) == [600] * len(STAMPS)
