"""Reads written dates and times. The order of day and month is chosen for a whole column, never cell by cell."""

import re
import warnings
from collections.abc import Callable
from datetime import date, datetime, timedelta, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from dateutil import parser

from controller.traces.messages import TraceError, quoted
from controller.traces.options import TraceOptions
from controller.traces.table import SAMPLE_ROWS, Column, Floats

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
_ZONE_CHOICES = {"--time-zone UTC": "or the zone that they were written in, such as Asia/Kolkata"}

#: Seconds on the writer's clock, and that clock's offset from UTC, or NaN if it is not written.
_Timestamp = tuple[float, float]


def read_dates(column: Column, options: TraceOptions) -> tuple[Floats, str]:
    """Seconds since the epoch, NaN for a cell that holds no time, and a description of how they were read."""
    try:
        zone, description = None if options.time_zone is None else ZoneInfo(options.time_zone), "dates"
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise TraceError("--time-zone is unknown: use a name such as Europe/Berlin") from None
    if pattern := options.time_format:
        timestamps = _timestamps(column, lambda cell: _timestamp_of(datetime.strptime(cell, pattern)))
    elif (plain := _plain_iso(column)) is not None:
        timestamps = plain
    else:
        timestamps, description = _in_best_order(column, options.date_order, zone is not None)
    clock, offsets = timestamps[:, 0], timestamps[:, 1]
    if not np.any(clock >= _DAY):
        # Times of day alone: a step back of over 12 hours is midnight.
        return clock + _DAY * np.cumsum(np.diff(clock, prepend=clock[0]) < -_DAY / 2), "times of day with no date"
    if not (no_zone := np.isnan(offsets) & ~np.isnan(clock)).any():
        return clock - offsets, f"{description} with their zone"
    if zone is None and np.any(np.abs(offsets) > 0):
        raise column.error(np.argmax(no_zone), "has no zone, while other rows have one", _ZONE_CHOICES)
    offsets[no_zone] = _zone_offsets(clock[no_zone], zone) if zone else 0.0
    return clock - offsets, f"{description} " + (f"in {zone}" if zone else "with no zone, taken as UTC")


def _plain_iso(column: Column) -> Floats | None:
    """The commonest spelling in large logs, all in UTC or all with no zone, which numpy reads ten times as fast."""
    lengths = np.strings.str_len(cells := column.cells)
    if not re.fullmatch(r"\d{4}-\d\d-\d\d[T ][\d:.]{8,18}Z?", cells[0]) or np.any((lengths < 19) | (lengths > 30)):
        return None
    try:
        is_utc = np.strings.endswith(text := cells.astype("S30"), b"Z")  # bytes are searched twenty times as fast
        if np.any((is_utc != is_utc[0]) | (np.strings.find(text, b"+") >= 0) | (np.strings.rfind(text, b"-") != 7)):
            return None
        with warnings.catch_warnings(action="error"):
            parts = (np.strings.rstrip(part, b"Z").astype(cells.dtype) for part in np.array_split(text, 16))
            moments = np.concatenate([part.astype("datetime64[us]") for part in parts])  # from bytes, numpy can crash
    except (ValueError, TypeError, Warning):
        return None
    return np.column_stack([moments.astype(np.int64) / 1e6, np.full(len(cells), 0.0 if is_utc[0] else np.nan)])


def _in_best_order(column: Column, declared: str | None, zone_is_given: bool) -> tuple[Floats, str]:
    def attempt(order: str) -> Floats:
        return _timestamps(column, lambda cell: _parse(cell, order, zone_is_given))

    parts = _PARTS.fullmatch(first := column.cells[len(column.cells) // 2][:100].strip("'[]"))
    numeric = _NUMERIC_DATE.search((parts["before"] + (parts["after"] or "")) if parts else first)
    if declared or not numeric or len(numeric[1]) == 4:
        return attempt(declared or "ymd"), "dates"
    orders = ["dmy"] + ["mdy"] * (numeric[2] != ".") + ["ymd"] * (numeric[2] == "-" and len(numeric[4]) == 2)
    parsed = {order: attempt(order) for order in orders}
    clocks = {order: found[~np.isnan(found[:, 0]), 0] for order, found in parsed.items()}
    orders = [order for order in orders if len(clocks[order]) == max(map(len, clocks.values()))]
    # Rows that run from 01/02 into 02/02 cover two days in one order, and jump a month in the other.
    spans = {order: np.ptp(clocks[order]) if len(clocks[order]) else 0 for order in orders}
    best = min(orders, key=spans.__getitem__)
    rivals = [order for order in orders if spans[order] <= 10 * spans[best] + _DAY]
    if not all(np.array_equal(clocks[best], clocks[order]) for order in rivals):
        choices = {f"--date-order {order}": _ORDERS[order] for order in orders}
        raise TraceError(f"day and month cannot be told apart in {quoted(first)}", choices)
    return parsed[best], f"dates, {_ORDERS[best]},"


def _timestamps(column: Column, parse: Callable[[str], _Timestamp]) -> Floats:
    def parse_cell(cell: str) -> _Timestamp:
        try:
            return parse(cell)
        except TraceError:
            raise
        except (ValueError, OverflowError, re.error):
            return np.nan, np.nan

    # A failure is slow, so a column that starts with nothing else is given up.
    if all(np.isnan(parse_cell(cell)[0]) for cell in column.cells[:SAMPLE_ROWS]):
        return np.full((len(column.cells), 2), np.nan)
    return np.fromiter(map(parse_cell, column.cells), np.dtype((np.float64, 2)), len(column.cells))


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
        raise TraceError(f"the zone {quoted(name)} is unknown or has several meanings", _ZONE_CHOICES)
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
    first, second = (np.array([zone.utcoffset(at.replace(fold=fold)) for at in moments]) for fold in (0, 1))
    first, second = (offsets.astype("timedelta64[s]").astype(float) for offsets in (first, second))
    offsets: Floats = first[indices]
    repeated = np.flatnonzero((first > second)[indices])
    repeated = repeated if clock[0] <= clock[-1] else repeated[::-1]
    for day in np.unique(clock[repeated] // _DAY):
        rows = repeated[clock[repeated] // _DAY == day]
        again = rows[np.cumsum(np.diff(clock[rows], prepend=-np.inf) <= -_QUARTER) > 0]
        offsets[again] = second[indices[again]]
    return offsets
