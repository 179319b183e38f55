"""Cutting and scaling a trace, its odd rows, and that no input ends in a traceback."""

import contextlib
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.spec import InputError
from controller.traces.options import TraceOptions
from controller.traces.read import open_trace
from tests.support.manifests import spec_of
from tests.support.traces import COUNTS, STAMPS, counts_table, notes_of, per_interval, read, table

CLEAN = counts_table()
SPEC = spec_of()


@pytest.mark.parametrize(
    ("content", "shown", "jobs"),
    [
        (CLEAN.replace(",35", ",lots"), "'count' is no number from 0 up: 'lots' at line 3", [1200, 600, 0]),
        (CLEAN.replace(",35", ",-35"), "'-35' at line 3", [1200, 600, 0]),
        (CLEAN.replace(",35", ",3,5"), "more than 2 cells .* at line 3", [1200, 600, 0]),
        (CLEAN.replace("2025-03-14 12:55:00", ""), "'time' is no time: '' at line 3", [1200, 600, 0]),
        (CLEAN.replace("2025-03-14 12:55:00", "0001-01-01 00:00:00"), "'0001-01-01 00:00:00' at", [1200, 600, 0]),
        (CLEAN.replace("2025-03-14 12:50:00", "yesterday"), "'yesterday' at line 2", [35, 0, 2430]),
    ],
    ids=["word", "negative", "split", "no time", "year 1", "first row"],
)
def test_an_odd_row_is_skipped_counted_and_shown(tmp_path, content, shown, jobs):
    trace = read(tmp_path, content)
    assert per_interval(trace)[:3] == jobs
    assert re.search(f"in 1 of 8 rows, .*{shown}", notes_of(trace))


@pytest.mark.parametrize("first", ["Total", "sum-invoices", "# retry", "// nightly", "average"])
@pytest.mark.parametrize("position", [0, 3, 7])
def test_a_job_whose_name_looks_like_a_comment_or_a_total_is_kept(tmp_path, first, position):
    rows = [(first if index == position else f"job{index}", stamp, 2) for index, stamp in enumerate(STAMPS)]
    assert len(read(tmp_path, table(("name", "time", "duration"), rows)).arrivals) == len(STAMPS)


def test_control_characters_do_not_reach_the_terminal(tmp_path):
    assert notes_of(read(tmp_path, CLEAN.replace(",35", ",\x1b[2J"))).replace("\n", "").isprintable()
    with pytest.raises(InputError) as refusal:
        read(tmp_path, table(("time", "a\x1b[2J", "b"), [(stamp, 1, 2) for stamp in STAMPS]))
    assert str(refusal.value).replace("\n", "").isprintable()


def test_a_file_that_is_read_once_gives_for_each_seed_the_jobs_of_reading_it_with_that_seed(tmp_path):
    rows = [(stamp, "" if index % 2 else index) for index, stamp in enumerate(STAMPS)]
    for content in (CLEAN, table(("time", "duration_s"), rows)):
        expected = [read(tmp_path, content, seed=seed) for seed in (1, 2)]
        with_seed = open_trace(tmp_path / "trace", TraceOptions(), None)
        for seed, trace in zip((1, 2), expected, strict=True):
            assert np.array_equal(with_seed(seed).arrivals, trace.arrivals)
            assert np.array_equal(with_seed(seed).durations, trace.durations)


def test_from_and_to_cut_by_date_or_duration_and_scale_multiplies(tmp_path):
    content = counts_table()
    assert per_interval(read(tmp_path, content, start="2025-03-14T13:05", end="25m")) == COUNTS[3:5]
    assert per_interval(read(tmp_path, content, start="-10m", scale=3)) == [3 * count for count in COUNTS[-2:]]
    with pytest.raises(InputError, match="leave nothing: the trace runs from 2025-03-14 12:50:00 UTC"):
        read(tmp_path, content, start="2026-01-01")


CELLS = st.sampled_from(
    [
        *("time", "count", "duration", "queue", "waiting", "replicas", "jobs_total", "start", "end", "rate", "value"),
        *("2025-03-14 12:50:00", "2025-03-14 12:55:00", "01/02/2025", "12:50", "1741956600", "1741956900", "20251399"),
        *("0", "1", "60", "1,5", "1.234", "-3", "1e300", "5 ms", "", "null", "#", '"', "Total", "é", "²", "٣"),
    ]
)


@settings(max_examples=300)
@given(
    st.integers(1, 4).flatmap(lambda n: st.lists(st.lists(CELLS, min_size=n, max_size=n + 1), max_size=6)),
    st.sampled_from(",;\t "),
)
def test_any_table_is_read_or_refused(tmp_path_factory, rows, delimiter):
    with contextlib.suppress(InputError):
        trace = read(
            tmp_path_factory.getbasetemp(),
            "\n".join(map(delimiter.join, rows)),
            SPEC,
            scale=1e-3 if "1741956600" in str(rows) else 1,
        )
        assert 0 <= trace.arrivals[0] <= trace.arrivals[-1] <= trace.span + 1e-6
