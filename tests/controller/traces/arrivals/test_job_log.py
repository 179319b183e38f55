"""Logs with one row for each job."""

import json

import numpy as np
import pytest

from controller.spec import InputError
from tests.support.manifests import spec_of
from tests.support.traces import START, notes_of, read, table

OFFSETS = [0, 0.25, 3.5, 3.5, 11, 30.75]
SECONDS = [1.5, 0.25, 2, 90, 4, 0.75]
TIMES = [START.timestamp() + offset for offset in OFFSETS]
TWO_QUEUES = spec_of(queues=[{"name": "mail"}, {"name": "sms"}])


def log(*columns):
    return table(("timestamp", *(name for name, _ in columns)), zip(TIMES, *(c for _, c in columns), strict=True))


@pytest.mark.parametrize(
    "column",
    [
        ("duration", SECONDS),
        ("DurationMs", [seconds * 1000 for seconds in SECONDS]),
        ("Processing time (min)", [seconds / 60 for seconds in SECONDS]),
        ("took", ["1.5 s", "250 ms", "2s", "1m30s", "0:00:04", "750ms"]),
    ],
)
def test_durations_are_read_in_the_unit_that_the_file_gives(tmp_path, column):
    trace = read(tmp_path, log(column))
    assert (trace.arrivals.tolist(), trace.durations.tolist()) == (OFFSETS, SECONDS)


def test_a_duration_is_from_start_to_end_and_leaves_out_the_wait(tmp_path):
    rows = [(time + 7, time + 7 + seconds, time) for time, seconds in zip(TIMES, SECONDS, strict=True)]
    trace = read(tmp_path, table(("started_at", "finished_at", "enqueued_at"), rows))
    assert (trace.start, trace.arrivals.tolist(), trace.durations.tolist()) == (TIMES[0], OFFSETS, SECONDS)


def test_durations_with_no_unit_that_look_like_milliseconds_are_refused(tmp_path):
    content = log(("duration", [seconds * 1000 for seconds in SECONDS]))
    with pytest.raises(InputError, match="--duration-unit ms"):
        read(tmp_path, content, spec_of())
    assert read(tmp_path, content, spec_of(), duration_unit="ms").durations.tolist() == SECONDS


def test_latency_is_not_taken_for_work_unless_the_user_says_so(tmp_path):
    content = log(("latency_s", SECONDS))
    assert read(tmp_path, content).durations is None
    assert read(tmp_path, content, duration_column="LATENCY_S").durations.tolist() == SECONDS


def test_a_missing_duration_is_drawn_from_the_others_and_reported(tmp_path):
    trace = read(tmp_path, log(("duration", [2, 2, "", 2, "null", 2])))
    assert trace.durations.tolist() == [2] * 6
    assert "missing for 2 of 6 jobs" in notes_of(trace)


@pytest.mark.parametrize("name", ["tokens", "retry_count", "total_tokens", "bytes", "status", "content_length"])
def test_other_numbers_in_a_log_are_not_read_as_counts(tmp_path, name):
    assert read(tmp_path, log((name, [200, 3, 512, 7, 9, 1]))).arrivals.tolist() == OFFSETS


@pytest.mark.parametrize("name", ["value", "item_count"])
def test_uneven_rows_that_may_be_jobs_or_readings_are_refused(tmp_path, name):
    content = log((name, [200, 3, 512, 7, 9, 1]))
    with pytest.raises(InputError, match="one job, or one reading"):
        read(tmp_path, content)
    assert read(tmp_path, content, kind="jobs").arrivals.tolist() == OFFSETS


def test_evenly_spaced_rows_with_identifiers_are_still_jobs(tmp_path):
    rows = [(60 * index, f"r{index}", 512) for index in range(5)]
    assert len(read(tmp_path, table(("time", "request_id", "bytes"), rows)).arrivals) == 5


def test_a_log_with_no_header_finds_its_offsets_among_other_numbers(tmp_path):
    rows = [("job0", 9, 9, 1762), ("job1", 18, 9, 970), ("job2", 20, 2, 53088744165), ("job3", 20, 0, 404)]
    assert read(tmp_path, table(None, [*rows, ("job4", 47, 27, 5)], "\t")).arrivals.tolist() == [0, 9, 11, 11, 38]


def test_a_first_row_that_may_be_broken_data_is_not_dropped_in_silence(tmp_path):
    content = table(None, [("?", 9, 1762), (18, 9, 970), (20, 2, 5308), (21, 0, 404), (47, 27, 5)])
    assert "'? 9 1762' is taken as the header" in notes_of(read(tmp_path, content, time_column="1"))


def test_a_busy_log_stamped_to_the_second_is_one_job_a_row(tmp_path):
    rows = [(f"2025-03-14 12:00:{index // 3:02}", f"/item/{index}", 200) for index in range(90)]
    assert len(read(tmp_path, table(("time", "path", "status"), rows)).arrivals) == 90


def test_times_with_a_comma_before_the_milliseconds_are_one_column(tmp_path):
    trace = read(tmp_path, "time\n2025-03-14 12:00:00,250\n2025-03-14 12:00:01,750\n2025-03-14 12:00:09,000\n")
    assert trace.arrivals.tolist() == [0, 1.5, 8.75]


@pytest.mark.parametrize("join", ["\n".join, lambda lines: '{"rows": [' + ",\n".join(lines) + "]}"])
def test_json_records_are_read_like_rows(tmp_path, join):
    records = [{"job": {"createdAt": t * 1000, "duration_s": s}} for t, s in zip(TIMES, SECONDS, strict=True)]
    trace = read(tmp_path, join(list(map(json.dumps, records))))
    assert (trace.arrivals.tolist(), trace.durations.tolist()) == (OFFSETS, SECONDS)


def test_the_order_of_the_rows_has_no_effect(tmp_path):
    header, *rows = log(("duration", SECONDS)).splitlines(keepends=True)
    assert read(tmp_path, header + "".join(reversed(rows))).durations.tolist() == SECONDS


def test_a_queue_column_gives_each_job_its_queue(tmp_path):
    content = log(("Queue", ["sms", "mail", "MAIL", "mail", "sms", "mail"]))
    assert read(tmp_path, content, TWO_QUEUES).queues.tolist() == [1, 0, 0, 0, 1, 0]
    assert read(tmp_path, content, series=("sms",)).arrivals.tolist() == [0, 11]
    assert "served as one queue" in notes_of(read(tmp_path, content, spec_of()))


def test_a_queue_that_the_manifest_lacks_is_refused_until_it_is_assigned(tmp_path):
    content = log(("queue", ["text", "mail", "mail", "mail", "text", "mail"]))
    with pytest.raises(InputError, match="--queue sms=text"):
        read(tmp_path, content, TWO_QUEUES)
    assert read(tmp_path, content, TWO_QUEUES, queue=("sms=text",)).queues.tolist() == [1, 0, 0, 0, 1, 0]


def test_a_long_silence_is_reported(tmp_path):
    times = np.random.default_rng(0).exponential(1, 100).cumsum() + np.repeat([0, 7200], 50)
    assert "No job arrives for 2 h" in notes_of(read(tmp_path, table(("time",), zip(times))))


@pytest.mark.parametrize("scale", [0.3, 2.5])
def test_scaling_a_log_multiplies_its_load_and_forms_no_batches(tmp_path, scale):
    times = np.random.default_rng(0).exponential(1, 5000).cumsum()
    trace = read(tmp_path, table(("time",), zip(times)), scale=scale)
    assert len(trace.arrivals) == pytest.approx(5000 * scale, rel=0.06)
    assert np.all(np.diff(trace.arrivals) >= 0)
    assert len(np.unique(trace.arrivals)) > 0.99 * len(trace.arrivals)


def test_a_log_without_durations_names_the_numbers_that_it_did_not_use(tmp_path):
    content = log(("id", "abcdef"), ("effort", SECONDS))
    assert read(tmp_path, content).understanding.as_json()["findings"]["unused"] == "'effort'"
    trace = read(tmp_path, content, duration_column="effort")
    assert "unused" not in trace.understanding.findings
    assert sorted(trace.durations) == sorted(SECONDS)
