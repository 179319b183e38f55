"""Finds which column of a table is which, and whether its rows are single jobs or readings of a series."""

import re
from dataclasses import dataclass, replace

import numpy as np

from controller.spec import InputError
from controller.traces.messages import TraceNotes, listed, quoted
from controller.traces.options import TraceOptions
from controller.traces.parse import names
from controller.traces.parse.cells import CLOCK, CellType, common_type, is_missing
from controller.traces.parse.numbers import NumberReader
from controller.traces.parse.times import read_times
from controller.traces.series import Spacing, spacing_of
from controller.traces.table import Column, Floats, Table

#: With a larger share of repeated times, the rows are not one series.
_MAX_REPEATS = 0.05


@dataclass(frozen=True, slots=True)
class Layout:
    """A table whose times are read. Columns are given by their index."""

    table: Table
    numbers: NumberReader
    types: list[CellType]
    time_index: int
    times: Floats
    #: Columns of numbers, other than the time and identifiers.
    values: list[int]
    #: The column that names each row's queue or series.
    group: Column | None
    is_job_log: bool = False


def find_layout(table: Table, options: TraceOptions, notes: TraceNotes) -> Layout:
    types = [common_type(cells) for cells in table.sample]
    numbers = NumberReader(table, options, notes)
    time_indices = _time_indices(table, types, numbers, options)
    others = [index for index in range(len(types)) if index not in time_indices]
    named_group = _named_group(table, others, types, options)
    labels = [index for index in others if types[index] == "text" and not _is_unique(table.sample[index])]
    groups = list(dict.fromkeys(([] if named_group is None else [named_group]) + labels[:4]))
    columns = table.read(time_indices + groups)
    time_column = columns[time_indices[0]]
    if len(time_indices) == 2:
        time_column = replace(time_column, cells=time_column.cells + " " + columns[time_indices[1]].cells)
    times, description = read_times(time_column, numbers, options)
    source = " and ".join(quoted(table.names[index]) for index in time_indices)
    flags = "--time-column, " + ("--time-zone, --date-order" if "dates" in description else "--time-format")
    notes.found("time", f"{source}: {description}", flags)

    values = [
        index
        for index in others
        if types[index] in ("number", "missing")
        and index != named_group
        and not names.is_identifier(table.names[index])
        and not _is_row_number(table, index)
        and not (names.time_rank(table.names[index]) and _is_epoch(_sample_numbers(table, index, numbers)))
    ]
    spacing, group = _best_grouping(times, [columns[index] for index in groups], named_group is not None)
    layout = Layout(
        table=table, numbers=numbers, types=types, time_index=time_indices[0], times=times, values=values, group=group
    )
    if not _is_job_log(layout, spacing, options):
        return layout
    queue = None if named_group is None else columns[named_group]
    is_queue = queue is not None and (options.queue_column or names.is_queue(queue.name))
    return replace(layout, group=queue if is_queue else None, is_job_log=True)


def _time_indices(table: Table, types: list[CellType], numbers: NumberReader, options: TraceOptions) -> list[int]:
    """The time column, or a date column and a column of times of day."""
    if options.time_column:
        index = table.find(options.time_column, "--time-column")
    else:
        index = _guess_time_index(table, types, numbers)
    dates = [
        index for index, found in enumerate(types) if found == "time" and not any(":" in c for c in table.sample[index])
    ]
    clocks = [
        index
        for index, found in enumerate(types)
        if found == "time" and CLOCK.match(table.sample[index][0]) and names.time_rank(table.names[index]) >= 0
    ]
    if dates and clocks and index in dates + clocks and len(table.sample[clocks[0]][0]) < 24:
        return [index if index in dates else dates[0], index if index in clocks else clocks[0]]
    return [index]


def _guess_time_index(table: Table, types: list[CellType], numbers: NumberReader) -> int:
    ranks = [names.time_rank(name) for name in table.names]
    samples = {index: _sample_numbers(table, index, numbers) for index, found in enumerate(types) if found == "number"}
    dated = [index for index, found in enumerate(types) if found == "time" and ranks[index] > -2]
    dated += [index for index, values in samples.items() if _is_epoch(values) and ranks[index] > -2]
    dated = [index for index in dated if not names.is_identifier(table.names[index])]
    if dated:
        return max(dated, key=lambda index: (ranks[index], types[index] == "time", -index))
    # `arrival` is a time, but `arrivals` is a count.
    named = [index for index in samples if ranks[index] > 0 and names.role_of(table.names[index]) is None]
    if named:
        return max(named, key=lambda index: (ranks[index], -index))
    ordered = [
        index
        for index, values in samples.items()
        if _is_ordered(values)
        and ranks[index] >= 0
        and not names.is_identifier(table.names[index])
        and names.role_of(table.names[index]) is None
    ]
    if len(ordered) == 1 or (ordered and np.any(np.abs(np.diff(samples[ordered[0]])) != 1)):
        return ordered[0]
    if len(types) == 1 and ranks[0] == 0 and names.role_of(table.names[0]) is None:
        return 0
    raise InputError(f"cannot tell which column holds the time: pass --time-column with one of {listed(table.names)}")


def _sample_numbers(table: Table, index: int, numbers: NumberReader) -> Floats:
    try:
        return numbers.read(Column.of("", [cell for cell in table.sample[index] if cell[:1].isdigit()])).values
    except InputError:
        return np.empty(0)


def _is_epoch(values: Floats) -> bool:
    """True if all are dates from 1990 on, in one unit and within a few years of each other."""
    return len(values) > 0 and any(
        6e8 < values.min() / unit < 7e9 and np.ptp(values) / unit < 1e8 for unit in (1, 1e3, 1e6, 1e9)
    )


def _is_ordered(values: Floats) -> bool:
    """True if they rise or fall throughout, or lie on a grid in any order."""
    if len(values) < 2 or not np.ptp(values):
        return False
    rising, falling, spacing = np.mean(np.diff(values) >= 0), np.mean(np.diff(values) <= 0), spacing_of(values)
    on_grid = spacing.is_regular and not spacing.repeats and len(values) > 4
    return bool(on_grid or (max(rising, falling) >= 0.95 and spacing.repeats < 0.95))


def _named_group(table: Table, others: list[int], types: list[CellType], options: TraceOptions) -> int | None:
    if options.queue_column:
        return table.find(options.queue_column, "--queue-column")
    queues = [index for index in others if names.is_queue(table.names[index]) and types[index] == "text"]
    series = [index for index in others if names.is_series(table.names[index]) and types[index] == "text"]
    return next(iter(queues + [index for index in series if not _is_unique(table.sample[index])]), None)


def _is_unique(cells: list[str]) -> bool:
    return len(cells) > 2 and len(set(cells)) == len(cells) and not any(map(is_missing, cells))


def _is_row_number(table: Table, index: int) -> bool:
    """As pandas and R write it: a first column with no name that counts the rows."""
    cells = table.sample[index]
    return table.names[index] == "column 1" and cells[1:3] in (["1", "2"], ["2", "3"])


def _best_grouping(times: Floats, candidates: list[Column], is_named: bool) -> tuple[Spacing, Column | None]:
    """A column with an unrecognised name groups the rows only if that explains their repeated times, as `pod` may."""
    named = candidates[0] if is_named else None
    spacing = _spacing_within(times, named)
    for column in candidates[is_named:] if spacing.repeats > _MAX_REPEATS else []:
        column = replace(named, cells=named.cells + " " + column.cells) if named else column
        finer = _spacing_within(times, column)
        if finer.is_regular and finer.repeats <= _MAX_REPEATS:
            return finer, column
    return spacing, named


def _spacing_within(times: Floats, group: Column | None) -> Spacing:
    """The spacing of the largest group."""
    if group is None:
        return spacing_of(times)
    indices = group.groups()[1]
    return spacing_of(times[indices == np.bincount(indices).argmax()])


def _is_job_log(layout: Layout, spacing: Spacing, options: TraceOptions) -> bool:
    if options.kind:
        return options.kind == "jobs"
    if options.value_column or options.interval or options.duration_column:
        return bool(options.duration_column)
    table = layout.table
    if any(map(names.is_start, table.names)):
        layout = replace(layout, values=[index for index in layout.values if not names.is_end(table.names[index])])
    numeric = [table.names[index] for index in layout.values if layout.types[index] == "number"]
    series_like = [table.names[index] for index in layout.values if _is_named_like_series(table.names[index])]
    is_even = spacing.is_regular and spacing.repeats <= _MAX_REPEATS
    if series_like and is_even:
        return False
    if not numeric or any(map(names.is_duration, table.names)):
        return True
    has_identifier = any(
        found == "text" and (names.is_identifier(name) or _is_unique(cells))
        for name, found, cells in zip(table.names, layout.types, table.sample, strict=True)
    )
    if has_identifier:
        return True
    # A table of times and a `count` is a series. A log may well have an `item_count` or a `status`.
    texts = [table.names[index] for index, found in enumerate(layout.types) if found == "text"]
    has_no_text = not set(texts) - {layout.group and layout.group.name}
    is_plain = all(names.role_of(name) and len(names.normalised(name).split()) == 1 for name in series_like)
    if has_no_text and (is_even or (series_like == numeric and (spacing.is_regular or is_plain))):
        return False
    if is_even or (has_no_text and (series_like or spacing.is_regular)):
        raise InputError(
            "a row may be one job or one reading: pass --kind jobs, or "
            f"--kind counts, rates, counter or depth with --value-column and one of {listed(numeric)}"
        )
    return True


def _is_named_like_series(name: str) -> bool:
    if names.has_words(name, r"retry|retries|attempts?|tokens?|bytes?|receive count"):
        return False
    return names.role_of(name) is not None or names.has_words(name, "^values?$") or bool(re.search(r'\{\w+="', name))
