from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.spec.calendar import Calendar
from controller.spec.window import Window


def at(text):
    return datetime.fromisoformat(text).timestamp()


def calendar(*windows):
    keys = ("schedule", "duration", "timeZone")
    return Calendar([Window.model_validate(dict(zip(keys, window, strict=False))) for window in windows])


def open_spells(windows, first, last):
    """(opens, closes) as found by looking every minute."""
    spells = {}
    for time in range(int(at(first)), int(at(last)), 60):
        if (closes := windows.at(time).closes) is not None:
            spells.setdefault(closes, time)
    return [(opens, closes) for closes, opens in spells.items()]


def test_a_friday_night_window_runs_into_saturday_and_none_opens_that_night():
    spells = open_spells(calendar(("0 22 * * 1-5", "4h")), "2026-01-09T12:00Z", "2026-01-12T12:00Z")
    assert spells == [(at("2026-01-09T22:00Z"), at("2026-01-10T02:00Z"))]


def test_a_start_in_the_skipped_hour_happens_when_that_hour_ends():
    spells = open_spells(calendar(("30 2 * * *", "1h", "Europe/Berlin")), "2026-03-28T12:00Z", "2026-03-29T12:00Z")
    assert spells == [(at("2026-03-29T03:00+02:00"), at("2026-03-29T04:00+02:00"))]


@pytest.mark.parametrize("minutes", [10, 45, 120])
def test_a_start_in_the_repeated_hour_happens_once_and_lasts_its_duration(minutes):
    windows = calendar(("30 2 * * *", f"{minutes}m", "Europe/Berlin"))
    opens = at("2026-10-25T02:30+02:00")
    assert open_spells(windows, "2026-10-24T12:00Z", "2026-10-25T12:00Z") == [(opens, opens + 60 * minutes)]


def test_overlapping_windows_count_as_one_and_touching_ones_as_two():
    windows = calendar(("0 1 * * *", "2h"), ("0 2 * * *", "2h"), ("0 4 * * *", "1h"))
    assert open_spells(windows, "2026-01-01T00:00Z", "2026-01-01T12:00Z") == [
        (at("2026-01-01T01:00Z"), at("2026-01-01T04:00Z")),
        (at("2026-01-01T04:00Z"), at("2026-01-01T05:00Z")),
    ]


def test_windows_that_always_overlap_are_always_open():
    windows, start = calendar(("* * * * *", "8760h")), at("2026-01-01T00:00Z")
    assert all(windows.at(start + days * 86400).closes > start + days * 86400 for days in (0, 400, 4000))


@given(st.sampled_from(["2026-03-29T00:00Z", "2026-10-25T00:00Z"]), st.integers(0, 4 * 3600))
def test_a_restart_inside_a_window_finds_the_window_that_was_being_followed(night, seconds):
    windows = ("30 2 * * *", "40m", "Europe/Berlin"), ("0 3 * * 0", "15m", "Europe/Berlin")
    followed = calendar(*windows)
    for time in range(0, seconds, 300):
        followed.at(at(night) + time)
    assert calendar(*windows).at(at(night) + seconds) == followed.at(at(night) + seconds)


@pytest.mark.parametrize(
    ("schedule", "opens"),
    [
        ("@hourly", "2026-01-07T11:00Z"),
        ("@daily", "2026-01-07T23:00Z"),
        ("@midnight", "2026-01-07T23:00Z"),
        ("@weekly", "2026-01-10T23:00Z"),
        ("@monthly", "2026-01-31T23:00Z"),
        ("@yearly", "2026-12-31T23:00Z"),
        ("@annually", "2026-12-31T23:00Z"),
        ("@every 6h", "2026-01-07T12:00Z"),
        ("0 2 ? * SUN", "2026-01-11T01:00Z"),
        ("0 2 15 * ?", "2026-01-15T01:00Z"),
    ],
)
def test_a_schedule_may_be_written_as_for_a_cron_job(schedule, opens):
    windows = calendar((schedule, "10m", "Europe/Berlin"))
    assert windows.at(at("2026-01-07T10:30Z")).next_opens == at(opens)
    assert windows.at(at(opens) + 1).closes == at(opens) + 600
