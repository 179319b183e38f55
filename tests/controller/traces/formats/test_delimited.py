"""A file as people save it gives the same jobs as a clean one."""

import gzip
from datetime import timedelta, timezone

import pytest

from tests.support.traces import COUNTS, STAMPS, START, counts_table, per_interval, read, table

CLEAN = counts_table()
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)
BERLIN, NEWFOUNDLAND = timezone(timedelta(hours=1)), timezone(-timedelta(hours=2, minutes=30))

FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Western code page": counts_table(("Größte Zeit", "count"), delimiter=";").encode("cp1252"),
    "Japanese code page": counts_table(("表示時刻", "count")).encode("cp932"),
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
