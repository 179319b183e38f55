"""Turns KEDA's cron triggers, which have a start and an end, into schedules, which have a start and a duration."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from itertools import islice, pairwise, takewhile
from typing import NamedTuple

from controller.keda_import.lookup import TEMPLATE
from controller.keda_import.notes import Note
from controller.keda_import.objects import Json, KedaTrigger
from controller.spec import InputError
from controller.spec.cron import check_schedule, times_after
from controller.spec.duration import format_duration
from controller.spec.window import MAX_SCHEDULES, check_time_zone

#: Windows are measured in UTC over four years, so that a leap day is among them, and over at most this many times.
_FROM, _UNTIL, _MOST_TIMES = datetime(2023, 12, 31, 23, 59, tzinfo=UTC), datetime(2032, 3, 1, tzinfo=UTC), 2500
_CHECKS = {"start": check_schedule, "end": check_schedule, "timezone": check_time_zone}


class CronSchedules(NamedTuple):
    #: As `spec.schedules` has them.
    schedules: list[Json]
    notes: list[Note]


def cron_schedules(triggers: Sequence[KedaTrigger], max_replicas: int) -> CronSchedules:
    """A trigger that cannot be read is left out, with an action."""
    crons = {f"spec.triggers[{index}]": each for index, each in enumerate(triggers) if each.type == "cron"}
    if len(crons) > MAX_SCHEDULES:
        raise InputError(f"spec.triggers: has {len(crons)} cron triggers: keep at most {MAX_SCHEDULES}")
    found = CronSchedules([], [])
    for place, trigger in crons.items():
        try:
            start, end, zone, replicas = _parameters(trigger.parameters)
            windows, is_exact = _windows(start, end)
        except ValueError as error:
            found.notes.append(Note("Action", place, f"{error}; then import again, or write it in schedules", "spec"))
            continue
        if not is_exact:
            message = "its windows differ in length, and the commonest is used; add schedules for the others"
            found.notes.append(Note("Check", place, message, f"spec.schedules[{len(found.schedules)}]"))
        least = min(replicas, max_replicas)
        found.schedules.extend(
            {"schedule": schedule, "duration": format_duration(seconds), "timeZone": zone, "minReplicas": least}
            for schedule, seconds in windows
        )
    return found


def _parameters(given: dict[str, str]) -> tuple[str, str, str, int]:
    texts = {key: " ".join(given.get(key, "").split()) for key in (*_CHECKS, "desiredReplicas")}
    for key, text in texts.items():
        if not text or TEMPLATE.search(text) or len(text) > 100:
            raise ValueError(f"{key} is missing, too long or a template: fill it in")
        try:
            _CHECKS.get(key, _check_count)(text)
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
    return texts["start"], texts["end"], texts["timezone"], int(texts["desiredReplicas"])


def _check_count(text: str) -> str:
    if not text.isdecimal():
        raise ValueError("give a whole number")
    return text


def _windows(start: str, end: str) -> tuple[list[tuple[str, float]], bool]:
    """Each schedule with its seconds, and whether they are just the trigger's windows."""
    lengths = dict(_lengths(start, end))
    if not any(lengths.values()):
        raise ValueError("its end never follows its start: correct one of them")
    if len(set(lengths.values())) == 1:
        return [(start, max(lengths.values()))], True
    by_weekday = {(datetime.fromtimestamp(time, UTC).isoweekday() % 7, length) for time, length in lengths.items()}
    fields = start.split()
    if len(by_weekday) == len(dict(by_weekday)) and len(fields) == 5 and fields[2] in "*?":
        weekdays = defaultdict(list)
        for weekday, length in sorted(by_weekday):
            weekdays[length].append(str(weekday))
        return [(" ".join([*fields[:4], ",".join(days)]), length) for length, days in weekdays.items() if length], True
    return [(start, Counter(filter(None, lengths.values())).most_common(1)[0][0])], False


def _lengths(start: str, end: str) -> Iterator[tuple[float, float]]:
    """KEDA is active while the next end comes no later than the next start: up to the last end before that start."""
    starts, ends = (
        list(islice(takewhile(lambda time: time < _UNTIL.timestamp(), times_after(each, _FROM)), _MOST_TIMES))
        for each in (start, end)
    )
    for opens, following in pairwise(starts):
        if not ends or following > ends[-1]:
            return
        last = bisect_right(ends, following) - 1
        yield opens, max(ends[last] - opens, 0.0) if last >= 0 else 0.0
