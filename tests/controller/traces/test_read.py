"""Cutting and scaling a trace, and refusing one with its cause and its line, never with a traceback."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.spec import InputError
from tests.support.manifests import spec_of
from tests.support.traces import COUNTS, counts_table, per_interval, read

CLEAN = counts_table()
SPEC = spec_of()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("time,count\n", "has no rows"),
        (b"PK\x03\x04rest", "save the sheet as CSV"),
        (bytes(range(1, 128)), "not a text file"),
        (b"\x1f\x8b" + b"x" * 40, "damaged gzip"),
        (CLEAN.replace(",35", ",lots"), "line 3: 'lots' in 'count' is not a number"),
        (CLEAN.replace(",35", ",-35"), "line 3: -35 in 'count' is negative"),
        (CLEAN.replace(",35", ",3,5"), "line 3: has 3 cells where 2 are expected"),
        (CLEAN.replace(",35", ',"35'), "line 3: .*quotation mark"),
        (CLEAN.replace(",35", ",35 MB").replace(",64", ",64 kB"), "not in the unit"),
        (CLEAN.replace("2025-03-14 12:50:00", "yesterday"), "line 2: 'yesterday' in 'time' is no time"),
        (CLEAN.replace("2025-03-14 12:55:00", ""), "line 3: '' in 'time' is no time"),
        (CLEAN.replace("12:55:00", "12:55:00+02:00"), "line 2: .* has no zone, while other rows have one"),
        (CLEAN.replace(":00,", ":00 IST,"), "line 2: the zone 'IST' .* --time-zone"),
        (CLEAN.replace("2025-03-14 12:50", "2020-03-14 12:50"), "longer than the limit of 400 days"),
        (CLEAN.replace(",35", ",35000000"), "more than the limit of 10,000,000: .* --scale 0.27"),
        (counts_table(values=[0, 0, 0]), "holds no jobs"),
        ("time,count\n1.74196E+12,5\n1.74196E+12,6\n", "lost its last digits"),
        ("count\n5\n3\n9\n", "cannot tell which column holds the time"),
        ('{"time": 1}\n{"time": \n{"time": 3}\n', "line 2: not JSON"),
        ('{"a":' * 100_000, "nested too deeply"),
        ('{"status": "error", "errorType": "bad_data", "error": "parse error"}', "Prometheus answered with an error"),
        ('{"data": {"resultType": "matrix", "result": []}}', "holds no readings"),
        ('{"data": {"resultType": "vector", "result": []}}', "use /api/v1/query_range"),
        ('{"MetricDataResults": [{"Id": "a"}]}', "not a whole CloudWatch reply"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 and "\n" not in value else "",
)
def test_a_bad_trace_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"trace(, |: ).*{message}"):
        read(tmp_path, content)


def test_control_characters_in_a_cell_do_not_reach_the_terminal(tmp_path):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, CLEAN.replace(",35", ",\x1b[2J"))
    assert str(refusal.value).isprintable()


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
