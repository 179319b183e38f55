"""Written dates and times that could be read in more than one way."""

import pytest

from controller.spec import InputError
from tests.support.traces import COUNTS, START, counts_table, notes_of, per_interval, read, table


def test_day_and_month_that_fit_either_way_are_refused_until_the_order_is_given(tmp_path):
    content = counts_table(time=lambda stamp: f"01/02/2025 {stamp:%T}")
    with pytest.raises(InputError, match=r"(?s)day and month .* --date-order dmy .* --date-order mdy"):
        read(tmp_path, content)
    assert (
        read(tmp_path, content, date_order="dmy").start - read(tmp_path, content, date_order="mdy").start == 30 * 86400
    )


def test_rows_that_cross_midnight_settle_the_order_of_day_and_month(tmp_path):
    trace = read(tmp_path, "time,count\n01/02/2025 23:50,1\n01/02/2025 23:55,2\n02/02/2025 00:00,3\n")
    assert per_interval(trace) == [1, 2, 3]
    assert "day first" in notes_of(trace)


def test_the_hour_that_a_clock_change_repeats_is_laid_out_in_order(tmp_path):
    clock = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    content = table(("time", "count"), [(f"2025-10-26 {time}", index + 1) for index, time in enumerate(clock)])
    assert per_interval(read(tmp_path, content, time_zone="Europe/Berlin"), 1800) == [1, 2, 3, 4, 5, 6]
    assert "--time-zone" in read(tmp_path, content).understanding.warnings[0]


def test_times_of_day_run_on_past_midnight(tmp_path):
    assert per_interval(read(tmp_path, "time,count\n23:50,4\n23:55,2\n00:00,3\n")) == [4, 2, 3]


def test_a_time_pattern_reads_what_nothing_else_does(tmp_path):
    content = counts_table(time=lambda stamp: f"{stamp:%Hh%M on day %j of %Y}")
    trace = read(tmp_path, content, time_column="time", time_format="%Hh%M on day %j of %Y")
    assert (trace.start, per_interval(trace)) == (START.timestamp(), COUNTS)


@pytest.mark.parametrize("odd", ["2025-13-45 99:00:00Z", "2025-03-14T12:00:0éZ", "2025-03-14T12:00:00Z" + "x" * 40])
def test_one_bad_cell_in_a_long_column_of_plain_times_costs_only_its_row(tmp_path, odd):
    times = [f"2025-03-14T12:00:{step / 1000:06.3f}Z" for step in range(10_000)]
    assert len(read(tmp_path, table(("time",), zip([*times[:700], odd, *times[700:]]))).arrivals) == 10_000
