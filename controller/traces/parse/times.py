"""Reads a column of times: written dates, epoch numbers in any unit, spreadsheet serials, or offsets."""

import re
from dataclasses import replace

import numpy as np

from controller.traces.messages import TraceError, is_calendar_time
from controller.traces.options import SECONDS_PER, UNIT_NAMES
from controller.traces.parse.cells import common_type
from controller.traces.parse.dates import read_dates
from controller.traces.parse.names import unit_in
from controller.traces.parse.numbers import NumberReader
from controller.traces.table import SAMPLE_ROWS, Column, Floats

_COMPACT = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
#: 1 January 1970, as a spreadsheet numbers it.
_SPREADSHEET_EPOCH_DAYS = 25569
#: Epoch seconds. Numbers between these are taken as dates.
_YEAR_1989, _YEAR_2200 = 6e8, 7.3e9


def read_times(column: Column, numbers: NumberReader) -> tuple[Floats, str]:
    """Seconds, since the epoch where the file says so, and how they were read. NaN is a cell that holds no time."""
    times, description = np.full(len(column.cells), np.nan), ""
    if (is_filled := (column.cells != "") & ~np.strings.isalpha(column.cells)).any():
        times[is_filled], description = _read(column.take(is_filled), numbers)
    # Among dates, the year 1 or 1970 is what a program writes for no time at all.
    is_placeholder = (times < 86400) & (np.mean(times > _YEAR_1989) > 0.1)
    times[is_placeholder | (np.abs(times) >= _YEAR_2200)] = np.nan
    return times, description


def _read(column: Column, numbers: NumberReader) -> tuple[Floats, str]:
    options, time_format = numbers.options, numbers.options.time_format
    if time_format and "%" not in time_format and time_format not in (*SECONDS_PER, "excel"):
        raise TraceError(f"--time-format takes {', '.join(SECONDS_PER)}, excel, or a pattern such as '%d/%m/%Y %H:%M'")
    sample = column.cells[:SAMPLE_ROWS]
    if not time_format and all(re.fullmatch(r"20\d\d[01]\d[0-3]\d(\d{4}(\d\d)?)?", cell) for cell in sample):
        time_format = _COMPACT[len(sample[0])]
    if "%" in time_format if time_format else common_type(sample) != "number":
        return read_dates(column, replace(options, time_format=time_format))
    values, cells_unit = numbers.read(column)
    if not len(known := values[values > 0]):
        return values, "offsets"
    # A spreadsheet saves a long number as it shows it, and 1.7E+12 is no longer a time.
    if known.min() > _YEAR_1989 and all(re.fullmatch(r"\d([.,]\d{0,5})?[eE]\+?\d+", cell) for cell in sample):
        raise column.error(0, "has lost its last digits: format the column as a whole number and save it again")
    time_format = time_format or ("s" if cells_unit == "s" else _unit_of(column, known))
    if time_format == "excel":
        seconds = np.round((values - _SPREADSHEET_EPOCH_DAYS) * 86400, 3)
        whole = np.round(seconds)
        seconds = whole if np.nanmax(np.abs(seconds - whole)) < 0.005 else seconds
        written = np.datetime_as_string(np.clip(seconds * 1e3, 0, _YEAR_2200 * 1e3).round().astype("datetime64[ms]"))
        times, description = read_dates(replace(column, cells=written), replace(options, time_format=None))
        return times, f"spreadsheet {description}"
    unit = SECONDS_PER[time_format]
    times = values * unit if unit >= 1 else values / round(1 / unit)
    return times, f"{'epoch' if is_calendar_time(np.nanmax(times)) else 'offsets in'} {UNIT_NAMES[time_format]}s"


def _unit_of(column: Column, values: Floats) -> str:
    middle = float(np.median(values))
    epochs = (unit for unit in ("s", "ms", "us", "ns") if _YEAR_1989 <= middle * SECONDS_PER[unit] < _YEAR_2200)
    if unit := next(epochs, None) or unit_in(column.name):
        return unit
    # Spreadsheets count days: these numbers would be the years 2000 to 2050.
    if values.min() > 36526 and values.max() < 54789 and np.ptp(values) < 400 and np.any(values % 1):
        if np.any(np.abs(values - values.round(4)) > 1e-9):
            return "excel"
        choices = {"--time-format excel": "days, as a spreadsheet counts them", "--time-format s": "seconds"}
        raise column.error(0, "may be a date or an offset", choices)
    return "s"
