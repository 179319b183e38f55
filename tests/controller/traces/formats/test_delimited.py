"""A file as people save it gives the same jobs as a clean one."""

import gzip
from datetime import timedelta, timezone

import pytest

from controller.spec import InputError
from tests.support.traces import COUNTS, STAMPS, START, counts_table, notes_of, per_interval, read, table

CLEAN = counts_table()
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)
BERLIN, NEWFOUNDLAND = timezone(timedelta(hours=1)), timezone(-timedelta(hours=2, minutes=30))

FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Western code page": counts_table(("Zeit", "Aufträge"), delimiter=";").encode("cp1252"),
    "Japanese code page": counts_table(("時刻", "表示件数")).encode("cp932"),
    "gzip": gzip.compress(CLEAN.encode()),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": counts_table(values=[f"{count},0" for count in COUNTS], delimiter=";"),
    "the same with no header": counts_table(None, [f"{count},0" for count in COUNTS], delimiter=";"),
    "spaces": counts_table(delimiter="   "),
    "psql": " time | count\n------+------\n" + BODY.replace(",", " | ") + "(8 rows)\n",
    "sep line": "sep=;\n" + counts_table(delimiter=";"),
    "title rows": "Queue report\nExported,2025-03-15\n\n" + CLEAN,
    "a padded title that is a date": "2025-03-15 08:00,\n,\n" + CLEAN,
    "CloudWatch console": "Id,m1\nStatusCode,Complete\nMessages,\nLabel,NumberOfMessagesSent\n" + BODY,
    "comments": "# exported\n# " + CLEAN + "# end\n",
    "blank rows": "\n" + CLEAN.replace("\n", "\n,\n\n"),
    "row of units": HEADER + "UTC,-\n" + BODY,
    "total row": CLEAN + f"Total,{sum(COUNTS)}\n",
    "joined files": HEADER + "".join(ROWS[:4]) + "\ufeff" + HEADER + "".join(ROWS[4:]),
    "overlapping files": CLEAN + "".join(ROWS[4:]),
    "letter case and padding": " TIME , Count \n" + BODY.replace(",", " , "),
    "trailing delimiters": HEADER + BODY.replace("\n", ",\n"),
    "row numbers": "," + HEADER + "".join(f"{index},{row}" for index, row in enumerate(ROWS)),
    "columns swapped": table(("count", "time"), zip(COUNTS, STAMPS, strict=True)),
    "date and time apart": "date," + HEADER + BODY.replace(" ", ","),
    "no header": BODY,
    "unsorted": HEADER + "".join(ROWS[1::2] + ROWS[::2]),
    "units in cells": counts_table(values=[f"{count} jobs" for count in COUNTS]),
    "Grafana's thousands": counts_table(values=[f"{count / 1000} K" if count > 999 else count for count in COUNTS]),
    "grouped by commas": counts_table(values=[f'"{count:,}"' for count in COUNTS]),
    "grouped by points": counts_table(values=[f"{count:,}".replace(",", ".") for count in COUNTS], delimiter=";"),
    "grouped by spaces": counts_table(values=[f"{count:,}".replace(",", "\u202f") for count in COUNTS]),
    "exponents": counts_table(values=[f"{count:E}" for count in COUNTS]),
}
TIMES = {
    "epoch seconds": lambda stamp: int(stamp.timestamp()),
    "epoch milliseconds": lambda stamp: int(stamp.timestamp() * 1e3),
    "epoch nanoseconds": lambda stamp: int(stamp.timestamp()) * 10**9,
    "spreadsheet serial": lambda stamp: f"{stamp.timestamp() / 86400 + 25569:.10f}",
    "Z": lambda stamp: f"{stamp:%FT%T}.000Z",
    "offset": lambda stamp: stamp.astimezone(NEWFOUNDLAND).isoformat(),
    "zone name": lambda stamp: f"{stamp.astimezone(BERLIN):%F %T} CET",
    "Go": lambda stamp: f"{stamp.astimezone(BERLIN):%F %T %z} CET",
    "American": lambda stamp: f"{stamp.month}/{stamp.day}/{stamp:%y %I:%M %p}",
    "British": lambda stamp: f"{stamp:%d/%m/%Y %H:%M}",
    "German": lambda stamp: f"{stamp:%d.%m.%Y %T}",
    "slashes": lambda stamp: f"{stamp:%Y/%m/%d %T}",
    "compact": lambda stamp: f"{stamp:%Y%m%d%H%M%S}",
    "month name": lambda stamp: f'"{stamp:%B %d, %Y %I:%M:%S %p}"',
    "Kibana": lambda stamp: f'"{stamp:%b %d, %Y @ %T}.000"',
    "Apache": lambda stamp: f"[{stamp.astimezone(BERLIN):%d/%b/%Y:%T %z}]",
    "mail": lambda stamp: f'"{stamp:%a, %d %b %Y %T} GMT"',
    "date command": lambda stamp: f"{stamp:%a %b %d %T UTC %Y}",
    "JavaScript": lambda stamp: f"{stamp.astimezone(BERLIN):%a %b %d %Y %T GMT%z} (Central European Standard Time)",
}


@pytest.mark.parametrize("form", [*FORMS, *TIMES])
def test_a_saved_form_gives_the_same_jobs_as_the_clean_file(tmp_path, form):
    trace = read(tmp_path, FORMS.get(form) or counts_table(time=TIMES[form]))
    assert (trace.start, per_interval(trace)) == (START.timestamp(), COUNTS)
    assert trace.arrivals.tolist() == read(tmp_path, CLEAN).arrivals.tolist()


def test_day_and_month_that_fit_either_way_are_refused_until_the_order_is_given(tmp_path):
    content = counts_table(time=lambda stamp: f"01/02/2025 {stamp:%T}")
    with pytest.raises(InputError, match=r"line 2: day and month .* --date-order dmy or --date-order mdy"):
        read(tmp_path, content)
    assert (
        read(tmp_path, content, date_order="dmy").start - read(tmp_path, content, date_order="mdy").start == 30 * 86400
    )


def test_rows_that_cross_midnight_settle_the_order_of_day_and_month(tmp_path):
    trace = read(tmp_path, "time,count\n01/02/2025 23:50,1\n01/02/2025 23:55,2\n02/02/2025 00:00,3\n")
    assert per_interval(trace) == [1, 2, 3]
    assert "day first" in notes_of(trace)


def test_a_point_that_may_group_thousands_is_refused_until_the_mark_is_given(tmp_path):
    content = counts_table(values=["1.234", "2.345", "1.111"])
    with pytest.raises(InputError, match=r"line 2: '1.234' .* --decimal"):
        read(tmp_path, content)
    assert per_interval(read(tmp_path, content, decimal="comma")) == [1234, 2345, 1111]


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


def test_a_gzip_file_that_is_cut_short_is_read_as_far_as_it_goes(tmp_path):
    trace = read(tmp_path, gzip.compress(CLEAN.encode(), compresslevel=0)[:-12])
    assert per_interval(trace) == COUNTS[:-1]
    assert "cut short" in notes_of(trace)
