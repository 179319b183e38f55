from datetime import UTC, datetime

import pytest

from controller.simulator import Jobs, read_scaled_object, simulate
from controller.spec import InputError
from controller.spec.calendar import Calendar
from controller.spec.cron import times_after
from controller.spec.window import Schedule
from tests.controller.keda_import.documents import LIST, convert, imported, scaled, trigger
from tests.support.batches import MONDAY
from tests.support.manifests import spec_of


def with_cron(start="0 6 * * *", end="0 20 * * *", **more):
    cron = trigger("cron", **{"start": start, "end": end, "timezone": "UTC", "desiredReplicas": "10"} | more)
    return scaled(trigger("redis", **LIST), cron)


def test_a_cron_trigger_becomes_a_schedule_and_gives_the_forecast_its_time_zone():
    spec, notes = convert(with_cron(timezone="Asia/Kolkata", desiredReplicas=500))
    schedule = {"schedule": "0 6 * * *", "duration": "14h", "timeZone": "Asia/Kolkata", "minReplicas": 100}
    assert (spec["schedules"], spec["forecast"]) == ([schedule], {"timeZone": "Asia/Kolkata"})
    assert "triggers[1]" not in notes


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("30 * * * *", "45 * * * *"),
        ("0 22 * * *", "0 6 * * *"),
        ("0 8 * * 1-5", "0 18 * * 1-5"),
        ("0 8 * * mon", "0 18 * * fri"),
        ("0 8 * * 1-5", "0 18 * * *"),
        ("0 8 * * *", "0 18 * * 1-5"),
        ("0 0 1 * *", "0 0 3 * *"),
    ],
)
def test_the_schedules_are_open_just_when_kedas_next_end_comes_before_its_next_start(start, end):
    spec, notes = convert(with_cron(start, end))
    calendar = Calendar([Schedule.model_validate(each) for each in spec["schedules"]])
    assert "triggers[1]" not in notes
    for time in range(int(MONDAY) + 7, int(MONDAY) + 14 * 86400, 5023):
        next_start, next_end = (next(times_after(each, datetime.fromtimestamp(time, UTC))) for each in (start, end))
        assert (calendar.at(time).closes is not None) == (next_end <= next_start)


def test_windows_of_several_lengths_get_the_commonest_and_a_check():
    spec, notes = convert(with_cron("0 0 28 * *", "0 0 1 * *"))
    assert (spec["schedules"][0]["duration"], notes["triggers[1]"]) == ("96h", "Check")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"end": ""}, "end is missing"),
        ({"start": "{{ .Values.start }}"}, "template"),
        ({"start": "0 6 * *"}, "start: needs five fields"),
        ({"timezone": "CEST"}, "timezone: unknown time zone"),
        ({"desiredReplicas": "-1"}, "desiredReplicas: give a whole number"),
    ],
)
def test_a_cron_trigger_that_cannot_be_read_is_an_action_that_names_the_cause(fields, cause):
    manifest, notes = imported(with_cron(**fields))
    assert "schedules" not in manifest["spec"]
    assert [note.kind for note in notes if cause in note.message] == ["Action"]


def test_more_cron_triggers_than_a_scaler_has_schedules_are_refused():
    with pytest.raises(InputError, match="at most 16"):
        imported(scaled(*[with_cron()["spec"]["triggers"][1]] * 17))


def test_the_model_of_keda_runs_the_trigger_from_its_start_until_the_cooldown():
    keda, notes = read_scaled_object(with_cron("0 1 * * *", "0 2 * * *"))
    timeline = simulate(spec_of(), Jobs([], [], start_time=MONDAY, span=3 * 3600), keda).timeline
    spans = [(0, 3599), (3700, 7200), (7600, 10800)]
    assert [set(timeline.replicas[(timeline.time > a) & (timeline.time < b)]) for a, b in spans] == [{0}, {10}, {0}]
    assert (notes, "cron trigger for 10" in keda.describe()) == ((), True)
