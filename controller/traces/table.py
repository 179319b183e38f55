"""Rows of text cells, whatever format they came in. Only the columns that are asked for are kept in memory."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from controller.traces.messages import Choices, TraceError, TraceNotes, quoted, typed
from controller.traces.options import MAX_COLUMNS

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
#: A line number and its cells.
Row = tuple[int, list[str]]

#: Types and formats are detected from so many rows, so that a large file is read in full only once.
SAMPLE_ROWS = 500
#: Larger batches of live rows set off full garbage collections, which then take most of the time.
_BATCH_ROWS = 300
TOO_MANY_COLUMNS = f"more than the limit of {MAX_COLUMNS:,} columns: export only the series needed"
_TEXT = np.dtypes.StringDType()


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    cells: NDArray[Any]
    lines: Integers

    @classmethod
    def of(cls, name: str, cells: Sequence[str]) -> "Column":
        return cls(name=name, cells=np.array(cells, _TEXT), lines=np.zeros(len(cells), np.int64))

    def take(self, rows: Mask | Integers) -> "Column":
        is_all = rows.dtype == bool and rows.all()
        return self if is_all else replace(self, cells=self.cells[rows], lines=self.lines[rows])

    def error(self, row: int | np.integer, problem: str, choices: Choices | None = None) -> TraceError:
        return TraceError(f"{quoted(self.cells[row])} in {quoted(self.name)} {problem}", choices, self.lines[row])

    def leave_out(self, is_odd: Mask, problem: str, notes: TraceNotes, fixes: Choices) -> None:
        lines, cells = self.lines[is_odd].tolist(), self.cells[np.flatnonzero(is_odd)[:3]].tolist()
        notes.leave_out(lines, cells, len(is_odd), f"{quoted(self.name)} {problem}", fixes)

    def groups(self) -> tuple[list[str], Integers]:
        """The distinct cells in order of name, and each row's index among them."""
        indices = {name: index for index, name in enumerate(sorted(set(self.cells)))}
        return list(indices), np.fromiter(map(indices.__getitem__, self.cells), np.int64, len(self.cells))


@dataclass(frozen=True)
class Table:
    """`rows` starts afresh at each call and gives one cell for each name. `delimiter` is None for JSON."""

    names: list[str]
    rows: Callable[[], Iterator[Row]]
    delimiter: str | None = None
    _columns: dict[int, Column] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if len(self.names) > MAX_COLUMNS:
            raise TraceError(TOO_MANY_COLUMNS)

    @cached_property
    def sample(self) -> list[list[str]]:
        """The first cells of each column."""
        if not (rows := [cells for _, cells in islice(self.rows(), SAMPLE_ROWS)]):
            raise TraceError("has no rows: give a trace with some")
        return [[cells[index].strip() for cells in rows] for index in range(len(self.names))]

    def read(self, *indices: int) -> list[Column]:
        """Whole columns. Those that were not read before take one pass together."""
        if parts := {index: list[NDArray[Any]]() for index in indices if index not in self._columns}:
            line_parts, rows = [], self.rows()
            while batch := list(islice(rows, _BATCH_ROWS)):
                numbers, cells = zip(*batch, strict=True)
                line_parts.append(np.array(numbers, np.int64))
                for index, column in parts.items():
                    column.append(np.array(list(map(str.strip, map(itemgetter(index), cells))), _TEXT))
            lines = np.concatenate(line_parts)
            for index in list(parts):
                self._columns[index] = Column(self.names[index], np.concatenate(parts.pop(index)), lines)
        return [self._columns[index] for index in indices]

    def choices(self, flag: str, indices: Sequence[int]) -> Choices:
        """The flag for each of these columns, with its first cell. A name that cannot be typed goes by position."""
        spelled = {i: typed(name) if (name := self.names[i]).isprintable() else i + 1 for i in indices}
        return {f"{flag} {name}": f"such as {quoted(self.sample[index][0], 40)}" for index, name in spelled.items()}

    def find(self, wanted: str, flag: str) -> int:
        """The column with this name, in any letter case, or at this position, counted from 1."""
        folded = [name.casefold() for name in self.names]
        if wanted.strip().casefold() in folded:
            return self.names.index(wanted) if wanted in self.names else folded.index(wanted.strip().casefold())
        if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        raise TraceError(f"{flag} {quoted(wanted)} is no column", self.choices(flag, range(len(self.names))))
