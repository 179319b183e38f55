"""Finds which column of a table is which, and whether its rows are single jobs or readings of a series."""

import re
from dataclasses import dataclass, replace

import numpy as np

from controller.spec import InputError
from controller.traces.detect.grid import Grid, grid_of
from controller.traces.messages import Understanding, listed, quoted
from controller.traces.options import TraceOptions
from controller.traces.parse import names
from controller.traces.parse.cells import CLOCK, CellType, common_type, is_missing
from controller.traces.parse.numbers import NumberReader
from controller.traces.parse.times import read_times
from controller.traces.table import Column, Floats, Table


@dataclass(frozen=True, slots=True)
class Layout:
    """A table whose times are read. Columns are given by their place."""

    table: Table
    numbers: NumberReader
    types: list[CellType]
    time_place: int
    times: Floats
    #: Columns of numbers, other than the time and identifiers.
    values: list[int]
    #: The column that names each row's queue or series.
    group: Column | None
    is_job_log: bool


def find_layout(table: Table, options: TraceOptions, understanding: Understanding) -> Layout:
    types = [common_type(cells) for cells in table.sample]
    numbers = NumberReader(table, options, understanding)
    time_places = _time_places(table, types, numbers, options)
    others = [place for place in range(len(types)) if place not in time_places]
    named_group = _named_group(table, others, types, options)
    labels = [place for place in others if types[place] == "text" and not _is_unique(table.sample[place])]
    groups = list(dict.fromkeys(([] if named_group is None else [named_group]) + labels[:4]))
    columns = table.read(time_places + groups)
    time_column = columns[time_places[0]]
    if len(time_places) == 2:
        time_column = replace(time_column, cells=time_column.cells + " " + columns[time_places[1]].cells)
    times, phrase = read_times(time_column, numbers, options)
    source = " and ".join(quoted(table.names[place]) for place in time_places)
    flags = "--time-column, " + ("--time-zone, --date-order" if "dates" in phrase else "--time-format")
    understanding.found("time", f"{source}: {phrase}", flags)

    values = [
        place
        for place in others
        if types[place] in ("number", "missing")
        and place != named_group
        and not names.is_identifier(table.names[place])
        and not _is_row_number(table, place)
        and not (names.time_rank(table.names[place]) and _is_epoch(_sample_numbers(table, place, numbers)))
    ]
    grid, group = _best_grouping(times, [columns[place] for place in groups], named_group is not None)
    layout = Layout(table, numbers, types, time_places[0], times, values, group, is_job_log=False)
    if not _is_job_log(layout, grid, options):
        return layout
    queue = None if named_group is None else columns[named_group]
    is_queue = queue is not None and (options.queue_column or names.is_queue(queue.name))
    return replace(layout, group=queue if is_queue else None, is_job_log=True)


def _time_places(table: Table, types: list[CellType], numbers: NumberReader, options: TraceOptions) -> list[int]:
    """The time column, or a date column and a column of times of day."""
    if options.time_column:
        place = table.find(options.time_column, "--time-column")
    else:
        place = _guess_time_place(table, types, numbers)
    dates = [at for at, found in enumerate(types) if found == "time" and not any(":" in c for c in table.sample[at])]
    clocks = [
        at
        for at, found in enumerate(types)
        if found == "time" and CLOCK.match(table.sample[at][0]) and names.time_rank(table.names[at]) >= 0
    ]
    if dates and clocks and place in dates + clocks and len(table.sample[clocks[0]][0]) < 24:
        return [place if place in dates else dates[0], place if place in clocks else clocks[0]]
    return [place]


def _guess_time_place(table: Table, types: list[CellType], numbers: NumberReader) -> int:
    ranks = [names.time_rank(name) for name in table.names]
    samples = {place: _sample_numbers(table, place, numbers) for place, found in enumerate(types) if found == "number"}
    dated = [place for place, found in enumerate(types) if found == "time" and ranks[place] > -2]
    dated += [place for place, values in samples.items() if _is_epoch(values) and ranks[place] > -2]
    dated = [place for place in dated if not names.is_identifier(table.names[place])]
    if dated:
        return max(dated, key=lambda place: (ranks[place], types[place] == "time", -place))
    # `arrival` is a time, but `arrivals` is a count.
    named = [place for place in samples if ranks[place] > 0 and names.role_of(table.names[place]) is None]
    if named:
        return max(named, key=lambda place: (ranks[place], -place))
    ordered = [
        place
        for place, values in samples.items()
        if _is_ordered(values)
        and ranks[place] >= 0
        and not names.is_identifier(table.names[place])
        and names.role_of(table.names[place]) is None
    ]
    if len(ordered) == 1 or (ordered and np.any(np.abs(np.diff(samples[ordered[0]])) != 1)):
        return ordered[0]
    if len(types) == 1 and ranks[0] == 0 and names.role_of(table.names[0]) is None:
        return 0
    raise InputError(f"cannot tell which column holds the time: pass --time-column with one of {listed(table.names)}")


def _sample_numbers(table: Table, place: int, numbers: NumberReader) -> Floats:
    try:
        values = numbers.read(Column.of("", [cell for cell in table.sample[place] if cell[:1].isdigit()])).values
    except InputError:
        return np.empty(0)
    return values


def _is_epoch(values: Floats) -> bool:
    """True if all are dates from 1990 on, in one unit and within a few years of each other."""
    return len(values) > 0 and any(
        6e8 < values.min() / unit < 7e9 and np.ptp(values) / unit < 1e8 for unit in (1, 1e3, 1e6, 1e9)
    )


def _is_ordered(values: Floats) -> bool:
    """True if they rise or fall throughout, or lie on a grid in any order."""
    if len(values) < 2 or not np.ptp(values):
        return False
    rising, falling, grid = np.mean(np.diff(values) >= 0), np.mean(np.diff(values) <= 0), grid_of(values)
    on_grid = grid.is_regular and not grid.repeats and len(values) > 4
    return bool(on_grid or (max(rising, falling) >= 0.95 and grid.repeats < 0.95))


def _named_group(table: Table, others: list[int], types: list[CellType], options: TraceOptions) -> int | None:
    if options.queue_column:
        return table.find(options.queue_column, "--queue-column")
    queues = [place for place in others if names.is_queue(table.names[place]) and types[place] == "text"]
    series = [place for place in others if names.is_series(table.names[place]) and types[place] == "text"]
    return next(iter(queues + [place for place in series if not _is_unique(table.sample[place])]), None)


def _is_unique(cells: list[str]) -> bool:
    return len(cells) > 2 and len(set(cells)) == len(cells) and not any(map(is_missing, cells))


def _is_row_number(table: Table, place: int) -> bool:
    """As pandas and R write it: a first column with no name that counts the rows."""
    cells = table.sample[place]
    return table.names[place] == "column 1" and cells[1:3] in (["1", "2"], ["2", "3"])


def _best_grouping(times: Floats, candidates: list[Column], is_named: bool) -> tuple[Grid, Column | None]:
    """A column without a telling name groups the rows only if that explains their repeated times, as `pod` may."""
    named = candidates[0] if is_named else None
    grid = _grid_within(times, named)
    for column in candidates[is_named:] if grid.repeats > 0.05 else []:
        column = replace(named, cells=named.cells + " " + column.cells) if named else column
        finer = _grid_within(times, column)
        if finer.is_regular and finer.repeats <= 0.05:
            return finer, column
    return grid, named


def _grid_within(times: Floats, group: Column | None) -> Grid:
    """The grid of the largest group."""
    if group is None:
        return grid_of(times)
    places = group.groups()[1]
    return grid_of(times[places == np.bincount(places).argmax()])


def _is_job_log(layout: Layout, grid: Grid, options: TraceOptions) -> bool:
    if options.kind:
        return options.kind == "jobs"
    if options.value_column or options.interval or options.duration_column:
        return bool(options.duration_column)
    table = layout.table
    if any(map(names.is_start, table.names)):
        layout = replace(layout, values=[place for place in layout.values if not names.is_end(table.names[place])])
    numeric = [table.names[place] for place in layout.values if layout.types[place] == "number"]
    telling = [table.names[place] for place in layout.values if _names_a_series(table.names[place])]
    is_even = grid.is_regular and grid.repeats <= 0.05
    if telling and is_even:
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
    words = [table.names[place] for place, found in enumerate(layout.types) if found == "text"]
    is_bare = not set(words) - {layout.group and layout.group.name}
    is_plain = all(names.role_of(name) and len(names.words(name).split()) == 1 for name in telling)
    if is_bare and (is_even or (telling == numeric and (grid.is_regular or is_plain))):
        return False
    if is_even or (is_bare and (telling or grid.is_regular)):
        raise InputError(
            "a row may be one job or one reading: pass --kind jobs, or "
            f"--kind counts, rates, counter or depth with --value-column and one of {listed(numeric)}"
        )
    return True


def _names_a_series(name: str) -> bool:
    if names.says(name, r"retry|retries|attempts?|tokens?|bytes?|receive count"):
        return False
    return names.role_of(name) is not None or names.says(name, "^values?$") or bool(re.search(r'\{\w+="', name))
