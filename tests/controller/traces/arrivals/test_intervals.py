"""The jobs in each interval, where a counter falls or readings are missing."""

import pytest

from controller.spec import InputError
from tests.support.traces import STAMPS, counts_table, notes_of, per_interval, read, table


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
    with pytest.raises(InputError, match=r"(?s)mostly missing .* --gaps idle"):
        read(tmp_path, content)
    assert len(read(tmp_path, content, gaps="idle").arrivals) == 15
