"""Finds the columns of a table that hold times, and which of them is the time of arrival."""

import re
from contextlib import suppress

import numpy as np

from controller.traces.messages import TraceError
from controller.traces.parse import names
from controller.traces.parse.cells import CLOCK, CellType, common_type, is_missing
from controller.traces.parse.numbers import NumberReader
from controller.traces.series import spacing_of
from controller.traces.table import Column, Floats, Table

_KNOWN_JSON = "JSON must be records (in lines, a list or by id), or from Prometheus, CloudWatch or Datadog"
#: How well a name suits the time of arrival. Any other name is 0.
_RANKS: dict[str | None, int] = {"arrival": 3, "time": 2, "start": 1, "end": -1, "edit": -1}
_RANKS |= {"latency": -2, "duration": -2, "id": -2}
#: A written date with no time of day, or at midnight.
_DAY_ALONE = re.compile(r"^(?![\d.,]+$)[^:]*$|(?<![\d:+-])(0?0:00(:00)?(?![:\d])|12:00(:00)? ?AM)|^\d+\.\d+\.\d+$")


def column_types(table: Table, numbers: NumberReader) -> list[CellType]:
    """Numbers are times if they are dates from 1990 on, in one unit and within a few years of each other."""
    types = [common_type(cells) for cells in table.sample]
    for index, name in enumerate(table.names):
        may_be_time = not names.has_words(name, "id|total|duration|bytes")
        if types[index] == "number" and may_be_time and (values := _numbers(table, index, numbers)).any():
            low, high = np.quantile(values[values > 0], [0.1, 0.9], method="nearest")
            if any(6e8 < low / unit < 7e9 and (high - low) / unit < 1e8 for unit in (1, 1e3, 1e6, 1e9)):
                types[index] = "time"
    return types


def holds_only_days(cells: list[str]) -> bool:
    return all(is_missing(cell) or _DAY_ALONE.search(cell) for cell in cells)


def time_indices(table: Table, types: list[CellType], numbers: NumberReader, declared: str | None) -> list[int]:
    """The time column, or a date column and a column of times of day."""
    dated = [index for index, found in enumerate(types) if found == "time"]
    clocks = [index for index in dated if CLOCK.match(table.sample[index][0]) and len(table.sample[index][0]) < 24]
    days = [index for index in dated if holds_only_days(table.sample[index])]
    ranks = [_RANKS.get(names.meaning_of(name), 0) for name in table.names]
    for index in set(dated) - set(clocks):  # a `queueTime` that holds dates is no length of time
        ranks[index] = 3 if names.meaning_of(table.names[index]) == "latency" else max(-1, ranks[index])

    def merit(index: int) -> tuple[int, ...]:
        is_filled = sum(map(is_missing, table.sample[index])) < len(table.sample[index]) / 10
        return ranks[index] >= 0, index not in days, ranks[index], is_filled, -table.names[index].count("."), -index

    if declared:
        index = table.find(declared, "--time-column")
    elif usable := [index for index in dated if ranks[index] > -2]:
        index = max(usable, key=merit)
    else:
        index = _offsets_index(table, types, numbers, ranks)
    clocks = [each for each in clocks if ranks[each] >= 0]
    days = [each for each in days if ":" not in table.sample[each][0]]
    if days and clocks and index in days + clocks:
        return [index if index in days else days[0], index if index in clocks else clocks[0]]
    return [index]


def _offsets_index(table: Table, types: list[CellType], numbers: NumberReader, ranks: list[int]) -> int:
    """Small numbers are times if their name says so, or if they have none and run in order from near zero."""
    numeric = [index for index, found in enumerate(types) if found == "number"]
    names_jobs = any(names.meaning_of(name) in ("id", "series") for name in table.names)
    for index in sorted(numeric, key=lambda index: -ranks[index]):
        name, values = table.names[index], _numbers(table, index, numbers)
        if len(values) < 2 or names.role_of(name):  # `arrival` is a time, but `arrivals` is a count
            continue
        steps, grid = np.diff(values), spacing_of(values)
        is_ordered = (grid.is_regular and not grid.repeats) or max(np.mean(steps >= 0), np.mean(steps <= 0)) >= 0.95
        # A bare `time` beside a job's name is as often how long the job took.
        if ranks[index] > 0 and (is_ordered or not names_jobs or names.normalised(name) != "time"):
            return index
        if name.startswith("column ") and is_ordered and values.min() < np.ptp(values) and np.any(np.abs(steps) != 1):
            return index
    advice = "export the time at which each job arrived" + f". {_KNOWN_JSON}" * (table.delimiter is None)
    choices = table.choices("--time-column", [index for index in numeric if ranks[index] >= 0])
    choices = {flags: f"if it holds seconds from some start, {example}" for flags, example in choices.items()}
    raise TraceError(f"no column is known to hold a time: {advice}", choices)


def _numbers(table: Table, index: int, numbers: NumberReader) -> Floats:
    with suppress(TraceError):
        values = numbers.read(Column.of("", [cell for cell in table.sample[index] if cell[:1].isdigit()])).values
        return values[~np.isnan(values)]
    return np.empty(0)
