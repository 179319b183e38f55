"""Reads written dates and times. The order of day and month is chosen for a whole column, never cell by cell."""

import re
import warnings
from collections.abc import Callable
from datetime import date, datetime, timedelta, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from dateutil import parser

from controller.spec import InputError
from controller.traces.messages import quoted
from controller.traces.options import TraceOptions
from controller.traces.table import Column, Floats, LineError

_EPOCH = datetime(1970, 1, 1)
_DAY = 86400
#: Seconds. Every zone changes its clocks on a quarter of an hour.
_QUARTER = 900
_PARTS = re.compile(
    r"(?P<before>.*?)(?:^|[\sT_:,@]+|(?<=\d)-(?=\d\d:))"
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[AP]\.?M\b\.?)?\s*(?P<zone>[A-Z]{1,5}\b)?\s*(?P<offset>[-+−]\d{1,2}(?::?\d\d)?)?"
    r"(?:\s*(?:\(.*\)|\[.*\]|[A-Z]{3,5}))?(?P<after>,?\s+\d[-/.\d]{3,9})?",
    re.IGNORECASE,
)
_NUMERIC_DATE = re.compile(r"(\d{1,4})\s?([-/.年년])\s?(\d{1,2})\s?[-/.月월]\s?(\d{1,4})[.日일]?")
#: Hours east of UTC, for the abbreviations that mean one thing only.
_ZONES = {"Z": 0, "UTC": 0, "UT": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "MSK": 3}
_ZONES |= {"SGT": 8, "HKT": 8, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
_ZONES |= {"EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

#: Seconds on the writer's clock, and that clock's offset from UTC, or NaN if it is not written.
_Timestamp = tuple[float, float]


def read_dates(column: Column, options: TraceOptions) -> tuple[Floats, str]:
    """Seconds since the epoch, and a description of how they were read."""
    zone = _zone_named(options.time_zone)
    description = "dates"
    if pattern := options.time_format:
        timestamps = _timestamps(column, lambda cell: _timestamp_of(datetime.strptime(cell, pattern)))
    elif (plain := _plain_iso(column)) is not None:
        timestamps = plain
    else:
        timestamps, description = _in_best_order(column, options.date_order, zone is not None)
    clock, offsets = timestamps[:, 0], timestamps[:, 1]
    if clock.max() < _DAY:
        # Times of day alone: a step back of over 12 hours is midnight.
        return clock + _DAY * np.cumsum(np.diff(clock, prepend=clock[0]) < -_DAY / 2), "times of day with no date"
    no_zone = np.isnan(offsets)
    if not no_zone.any():
        return clock - offsets, f"{description} with their zone"
    if zone is None and np.any(offsets[~no_zone]):
        raise column.error(np.argmax(no_zone), "has no zone, while other rows have one: pass --time-zone")
    offsets[no_zone] = _zone_offsets(clock[no_zone], zone) if zone else 0.0
    return clock - offsets, f"{description} " + (f"in {zone}" if zone else "with no zone, taken as UTC")


def _zone_named(name: str | None) -> tzinfo | None:
    try:
        return None if name is None else ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"--time-zone {quoted(name or '')} is unknown: use a name such as Europe/Berlin") from None


def _plain_iso(column: Column) -> Floats | None:
    """The commonest spelling in large logs, all in UTC or all with no zone, which numpy reads ten times as fast."""
    cells = column.cells
    if not re.fullmatch(r"\d{4}-\d\d-\d\d[T ][\d:.]{8,18}Z?", cells[0]):
        return None
    is_utc = np.strings.endswith(cells, "Z")
    has_offset = (np.strings.find(cells, "+") >= 0) | (np.strings.rfind(cells, "-") != 7)
    if is_utc.any() != is_utc.all() or has_offset.any() or np.strings.str_len(cells).min() < 19:
        return None
    try:
        with warnings.catch_warnings(action="error"):
            moments = (np.strings.rstrip(cells, "Z") if is_utc[0] else cells).astype("datetime64[us]")
    except (ValueError, Warning):
        return None
    return np.column_stack([moments.astype(np.int64) / 1e6, np.full(len(cells), 0.0 if is_utc[0] else np.nan)])


def _in_best_order(column: Column, declared: str | None, zone_is_given: bool) -> tuple[Floats, str]:
    def attempt(order: str) -> Floats:
        return _timestamps(column, lambda cell: _parse(cell, order, zone_is_given))

    parts = _PARTS.fullmatch(first := column.cells[0].strip("'[]"))
    numeric = _NUMERIC_DATE.search((parts["before"] + (parts["after"] or "")) if parts else first)
    if declared or not numeric or len(numeric[1]) == 4:
        return attempt(declared or "ymd"), "dates"
    orders = ["dmy"] if numeric[2] == "." else ["dmy", "mdy"]
    parsed, errors = {}, []
    for order in orders + (["ymd"] if numeric[2] == "-" and len(numeric[4]) == 2 else []):
        try:
            parsed[order] = attempt(order)
        except LineError as error:
            errors.append(error)
    if not parsed:
        raise max(errors, key=lambda error: error.line)
    # Rows that run from 01/02 into 02/02 cover two days in one order, and jump a month in the other.
    best, *others = sorted(parsed, key=lambda order: float(np.ptp(parsed[order][:, 0])))
    clock = parsed[best][:, 0]
    for other in (parsed[order][:, 0] for order in others):
        if not np.array_equal(clock, other) and np.ptp(other) <= 10 * np.ptp(clock) + _DAY:
            flags = " or ".join(f"--date-order {order}" for order in parsed)
            raise LineError(column.lines[0], f"day and month cannot be told apart in {quoted(first)}: pass {flags}")
    return parsed[best], f"dates, {_ORDERS[best]},"


def _timestamps(column: Column, parse: Callable[[str], _Timestamp]) -> Floats:
    def parse_row(row: int, cell: str) -> _Timestamp:
        try:
            return parse(cell)
        except InputError as error:
            raise LineError(column.lines[row], str(error)) from None
        except (ValueError, OverflowError, re.error):
            advice = "fix the cell, or pass --time-column, --date-order or --time-format"
            raise column.error(row, f"is no time: {advice}") from None

    count = len(column.cells)
    return np.fromiter(map(parse_row, range(count), column.cells), np.dtype((np.float64, 2)), count)


def _timestamp_of(moment: datetime) -> _Timestamp:
    if (offset := moment.utcoffset()) is None:
        return (moment - _EPOCH).total_seconds(), np.nan
    return (moment.replace(tzinfo=None) - _EPOCH).total_seconds(), offset.total_seconds()


def _parse(cell: str, order: str, zone_is_given: bool) -> _Timestamp:
    try:
        return _timestamp_of(datetime.fromisoformat(cell))
    except ValueError:
        cell = cell[:100].strip("'").removeprefix("[")
        cell = cell if "[" in cell else cell.removesuffix("]")
    parts = _PARTS.fullmatch(cell)
    if parts is None:
        return _midnight(cell, order), np.nan
    hour, minute, second = int(parts["hour"]), int(parts["minute"]), float((parts["second"] or "0").replace(",", "."))
    if hour > (12 if parts["half"] else 24) or minute > 59 or second >= 61:
        raise ValueError(cell)
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"][0] in "pP")
    day = (parts["before"] + (parts["after"] or "")).strip()
    clock = (_midnight(day, order) if day else 0.0) + hour * 3600 + minute * 60 + second
    return clock, _offset(parts["zone"], parts["offset"], zone_is_given)


@cache
def _offset(name: str | None, offset: str | None, zone_is_given: bool) -> float:
    if offset:
        digits = offset[1:].replace(":", "")
        hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
        return (1 if offset[0] == "+" else -1) * (int(hours) * 3600.0 + int(minutes) * 60)
    if name and name.upper() in _ZONES:
        return _ZONES[name.upper()] * 3600.0
    if name and not zone_is_given:
        raise InputError(f"the zone {quoted(name)} is unknown or has several meanings: pass --time-zone")
    return np.nan


@cache
def _midnight(text: str, order: str) -> float:
    if numeric := _NUMERIC_DATE.fullmatch(re.sub(r"^[A-Za-z]+\.?,? +", "", text)):
        fields = dict(zip("ymd" if len(numeric[1]) == 4 else order, map(int, numeric.group(1, 3, 4)), strict=True))
        day = date(fields["y"] + (2000 if fields["y"] < 100 else 0), fields["m"], fields["d"])
    elif re.search(r"[A-Za-z]{3}", text) and re.search(r"\d", text):
        # System logs write no year. A leap year accepts every day.
        day = parser.parse(text, default=datetime(2000, 1, 1), ignoretz=True).date()
    else:
        day = date.fromisoformat(text)
    return float((day - _EPOCH.date()).days * _DAY)


def _zone_offsets(clock: Floats, zone: tzinfo) -> Floats:
    """In the hour that a clock change repeats, the rows after the step back belong to its second pass."""
    quarters, indices = np.unique(clock // _QUARTER, return_inverse=True)
    moments = [(_EPOCH + timedelta(seconds=_QUARTER * quarter)).replace(tzinfo=zone) for quarter in quarters]
    first, second = (
        np.array([(moment.replace(fold=fold).utcoffset() or timedelta()).total_seconds() for moment in moments])
        for fold in (0, 1)
    )
    offsets: Floats = first[indices]
    repeated = np.flatnonzero((first > second)[indices])
    repeated = repeated if clock[0] <= clock[-1] else repeated[::-1]
    for day in np.unique(clock[repeated] // _DAY):
        rows = repeated[clock[repeated] // _DAY == day]
        again = rows[np.cumsum(np.diff(clock[rows], prepend=-np.inf) <= -_QUARTER) > 0]
        offsets[again] = second[indices[again]]
    return offsets
