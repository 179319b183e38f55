"""Finds which column of a table is which, and whether its rows are jobs, their changes of state, or readings."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from controller.traces.detect.time_column import column_types, time_indices
from controller.traces.messages import TraceError, TraceNotes, listed, quoted
from controller.traces.options import TraceOptions
from controller.traces.parse import names
from controller.traces.parse.cells import CellType, is_missing
from controller.traces.parse.numbers import NumberReader
from controller.traces.parse.times import read_times
from controller.traces.series import Spacing, spacing_of
from controller.traces.table import Column, Floats, Mask, Table

#: With a larger share of repeated times, the rows are not one series.
_MAX_REPEATS = 0.05
#: A log of changes has at least so many rows for each job, and no more states than this.
_ROWS_PER_JOB, _MAX_STATES = 1.2, 30
_PHASES = {"arrival", "wait", "start", "end"}
_JOB_ID = "^(job|task|message|request)? ?(j?id|uuid)$"
#: The names that queries and their results have, whatever they measure.
_QUERY = re.compile(r'(?i)^values?$|\{\w+="|\[\d|^(avg|mean|p\d\d)[ _(]|_(total|sum)$')
_ROW_NUMBERS = (["1", "2"], ["2", "3"])


@dataclass(frozen=True, slots=True)
class Layout:
    """A table whose times are read. Columns are given by their index, and rows with no time are left out."""

    table: Table
    numbers: NumberReader
    types: list[CellType]
    meanings: list[names.Meaning | None]
    time_index: int
    has_time: Mask
    times: Floats
    #: Columns of numbers, other than times and identifiers.
    values: list[int]
    #: The column that names each row's queue or series.
    group: Column | None = None
    is_job_log: bool = False
    #: Where a job has several rows: the columns that name it and its state.
    job: Column | None = None
    state: Column | None = None

    def columns(self, *meanings: names.Meaning) -> list[int]:
        """Those with such a name that hold times or numbers."""
        return [i for i, found in enumerate(self.meanings) if found in meanings and self.types[i] in ("number", "time")]

    def read(self, *indices: int) -> list[Column]:
        return [column.take(self.has_time) for column in self.table.read(*indices)]


def find_layout(table: Table, options: TraceOptions, notes: TraceNotes) -> Layout:
    numbers = NumberReader(table, options, notes)
    types, meanings = column_types(table, numbers), list(map(names.meaning_of, table.names))
    timed = time_indices(table, types, numbers, options.time_column)
    others = [index for index in range(len(types)) if index not in timed]
    labels = [index for index in others if types[index] == "text" and not _is_unique(table.sample[index])]
    named = [index for index in others if meanings[index] == "queue" and types[index] == "text"]
    named += [index for index in labels if meanings[index] == "series"]
    named = [table.find(options.queue_column, "--queue-column")] if options.queue_column else named[:1]
    groups = list(dict.fromkeys(named + labels[:4]))
    durations = [index for index in others if meanings[index] == "duration"]
    first, *clock = table.read(*timed, *groups, *durations[:1])[: len(timed)]  # all that is likely, in one pass
    column = replace(first, cells=first.cells + " " + clock[0].cells) if clock else first
    times, description = read_times(column, numbers)
    notes.alternatives |= table.choices("--time-column", [index for index in others if types[index] == "time"])
    pattern = {"--time-format '%d.%m.%Y %H:%M'": "or the pattern of its times"} if np.isnan(times).all() else {}
    column.leave_out(np.isnan(times), "is no time", notes, notes.alternatives | pattern)
    flags = "--time-column, " + ("--time-zone, --date-order" if "dates" in description else "--time-format")
    notes.found("time", f"{listed(table.names[index] for index in timed)}: {description}", flags)

    values = [i for i in others if types[i] in ("number", "missing") and i not in named and meanings[i] != "id"]
    # pandas and R write a first column with no name, which counts the rows.
    values = [i for i in values if table.names[i] not in ("column 1", "#") or table.sample[i][1:3] not in _ROW_NUMBERS]
    layout = Layout(table, numbers, types, meanings, timed[0], ~np.isnan(times), times[~np.isnan(times)], values)
    job, state = _job_and_state(layout, labels, options)
    spacing, group = _best_grouping(layout.times, layout.read(*groups), bool(named))
    if job is None and not _is_job_log(replace(layout, group=group), spacing, options):
        return replace(layout, group=group)
    for index in others if job is None and options.job_column is None else []:
        rows = np.array(list(Counter(filter(None, table.sample[index])).values()))
        # A column of any name is suspect if nearly all its values come equally often, and nothing else times the work.
        is_even = len(rows) > 10 and np.mean(rows == rows[0]) > 0.9 and not layout.columns("duration", "start", "end")
        is_id = len(rows) > 2 and names.has_words(table.names[index], _JOB_ID)
        if (is_id or (is_even and types[index] == "text")) and _ROWS_PER_JOB <= rows.mean() <= 10:
            choices = dict.fromkeys(table.choices("--job-column", [index]), "its rows are the same job")
            raise TraceError(f"{quoted(table.names[index])} repeats", choices | {"--job-column none": "a job a row"})
    is_queue = named and (options.queue_column or meanings[named[0]] == "queue")
    return replace(layout, group=layout.read(*named)[0] if is_queue else None, is_job_log=True, job=job, state=state)


def _is_unique(cells: list[str]) -> bool:
    return len(cells) > 2 and len(set(cells)) == len(cells) and not any(map(is_missing, cells))


def _job_and_state(layout: Layout, labels: list[int], options: TraceOptions) -> tuple[Column | None, Column | None]:
    """In a log of changes, most rows are not a job's last, and a job is in each state about once."""
    table = layout.table
    if options.job_column == "none" or options.kind not in (None, "jobs") or options.value_column:
        return None, None
    distinct = {index: set(table.sample[index]) for index in labels if len(set(table.sample[index])) <= _MAX_STATES}
    seen = {index: len(_PHASES & set(map(names.meaning_of, cells))) for index, cells in distinct.items()}
    states = sorted(filter(seen.get, seen), key=lambda index: -seen[index])  # `to_state` before `from_state`
    states = [table.find(options.state_column, "--state-column")] if options.state_column else states
    if options.job_column:
        states += [each for each in distinct if names.has_words(table.names[each], "state|status|event")]
        named = layout.read(table.find(options.job_column, "--job-column"))[0]
        return named, next(iter(layout.read(*states[:1])), None)
    unknown = [i for i in layout.values if not (names.role_of(table.names[i]) or _QUERY.search(table.names[i]))]
    jobs = [i for i, found in enumerate(layout.types) if found == "text" or layout.meanings[i] == "id" or i in unknown]
    jobs = sorted(set(jobs) - set(states), key=lambda index: (layout.meanings[index] != "id", index))
    for state in layout.read(*states[:3]):
        spellings, indices = state.groups()
        phases = np.array([names.meaning_of(spelling) for spelling in spellings[:_MAX_STATES]])
        if len(spellings) <= _MAX_STATES and (options.state_column or len(set(phases) & _PHASES) > 1):
            for job in layout.read(*jobs[:6]) if np.mean(phases[indices] == "end") <= 0.6 else []:
                is_named = job.cells != ""
                found = job.take(is_named).groups()[1]
                pairs = len(np.unique(found * len(spellings) + indices[is_named]))
                if pairs >= max(0.7 * len(found), _ROWS_PER_JOB * (found.max(initial=0) + 1)):
                    return job, state
    return None, None


def _best_grouping(times: Floats, candidates: list[Column], is_named: bool) -> tuple[Spacing, Column | None]:
    """A column with an unrecognised name groups the rows only if that explains their repeated times, as `pod` may."""

    def spacing_of_largest(group: Column) -> Spacing:
        indices = group.groups()[1]
        return spacing_of(times[indices == np.bincount(indices).argmax()])

    named = candidates[0] if is_named else None
    spacing = spacing_of_largest(named) if named else spacing_of(times)
    for column in candidates[is_named:] if spacing.repeats > _MAX_REPEATS else []:
        column = replace(named, cells=named.cells + " " + column.cells) if named else column
        if (finer := spacing_of_largest(column)).is_regular and finer.repeats <= _MAX_REPEATS:
            return finer, column
    return spacing, named


def _is_job_log(layout: Layout, spacing: Spacing, options: TraceOptions) -> bool:
    if options.kind:
        return options.kind == "jobs"
    if options.value_column or options.interval or options.duration_column or options.start_column:
        return bool(options.duration_column or options.start_column)
    table = layout.table
    numeric = [index for index in layout.values if layout.types[index] == "number"]
    roles = {index: names.role_of(table.names[index]) for index in layout.values}
    series_like = [i for i, role in roles.items() if role not in (None, "other") or _QUERY.search(table.names[i])]
    is_even = spacing.is_regular and spacing.repeats <= _MAX_REPEATS
    if series_like and is_even:
        return False
    texts = [index for index, found in enumerate(layout.types) if found == "text"]
    has_span = layout.columns("start") and layout.columns("end") and not series_like
    has_identifier = any(layout.meanings[index] == "id" or _is_unique(table.sample[index]) for index in texts)
    if not numeric or has_span or has_identifier or "duration" in layout.meanings:
        return True
    # A table of times and a `count` is a series. A log may well have an `item_count` or a `status`.
    has_no_text = all(layout.group and layout.group.name == table.names[index] for index in texts)
    is_plain = all(roles[index] and " " not in names.normalised(table.names[index]) for index in series_like)
    if has_no_text and (is_even or (series_like == numeric and (spacing.is_regular or is_plain))):
        return False
    if is_even or (has_no_text and (series_like or spacing.is_regular)):
        choices = table.choices("--value-column", numeric) | {"--kind jobs": "each row is one job"}
        raise TraceError("a row may be one job, or one reading of a column", choices)
    return True
