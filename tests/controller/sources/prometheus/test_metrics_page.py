"""Picking numbers from a /metrics page."""

import pytest

from controller.sources import Cause
from tests.support.readers import read_once, reason, source_at
from tests.support.sockets import Scripted, http

PAGE = r"""# HELP jobs Jobs, such as jobs 99.
# TYPE jobs gauge
jobs{queue="mail",state="ready"} 3
jobs{queue="mail-bulk",state="ready"} 4e1 1700000000000
jobs{queue="say \"}\" \\ é",state="held"} 5
jobs_total 1000
nan NaN
huge +Inf
mixed{a="1"} 5
mixed{a="2"} -1
"""


async def outcome(page, series, **more):
    with Scripted(http(page)) as server:
        reading = await read_once(source_at("metrics", server.port, waiting=series, **more))
    return reason(reading) or reading.waiting


@pytest.mark.parametrize(
    ("series", "expected"),
    [
        ({"name": "jobs", "labels": {"queue": "mail"}}, 3),
        ({"name": "jobs", "labels": {"queue": 'say "}" \\ é'}}, 5),
        ({"name": "jobs", "labels": {"state": "ready"}, "sum": True}, 43),
        ({"name": "jobs_total"}, 1000),
        ({"name": "jobs"}, Cause.SEVERAL_SERIES),
        ({"name": "job"}, Cause.EMPTY),
        ({"name": "jobs", "labels": {"queue": "ready"}, "sum": True}, Cause.EMPTY),
        ({"name": "nan"}, Cause.NOT_A_NUMBER),
        ({"name": "huge"}, Cause.INFINITE),
        ({"name": "mixed", "sum": True}, Cause.NEGATIVE),
    ],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
async def test_a_series_is_picked_by_its_whole_name_and_labels(series, expected, line_end):
    assert await outcome(PAGE.replace("\n", line_end), series) == expected


async def test_a_missing_series_is_zero_on_request_but_a_page_of_another_kind_never_is():
    assert await outcome(PAGE, {"name": "absent"}, emptyIsZero=True) == 0
    for page in ("<html>Sign in</html>", '{"status": "ok"}', "OK", "Not ready"):
        assert await outcome(page, {"name": "absent"}, emptyIsZero=True) == Cause.BAD_REPLY


async def test_one_series_is_found_among_many_but_too_many_are_not_summed():
    page = "".join(f'jobs{{queue="q{number}x"}} {number}\n' for number in range(20_000))
    assert await outcome(page, {"name": "jobs", "labels": {"queue": "q777x"}}) == 777
    assert await outcome(page, {"name": "jobs", "sum": True}) == Cause.REPLY_TOO_LARGE
