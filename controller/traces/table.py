"""Rows of text cells, whatever format they came in. Only the columns that are asked for are kept in memory."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from controller.spec import InputError
from controller.traces.messages import listed, quoted
from controller.traces.options import MAX_COLUMNS

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
#: A line number and its cells.
Row = tuple[int, list[str]]

#: Types and formats are detected from so many rows, so that a large file is read in full only once.
SAMPLE_ROWS = 500
#: Larger batches of live rows set off full garbage collections, which then take most of the time.
_BATCH_ROWS = 300
_TEXT = np.dtypes.StringDType()


class LineError(InputError):
    """A fault at one line of the file. Line 0 stands for a format without lines."""

    def __init__(self, line: int, problem: str) -> None:
        super().__init__(problem)
        self.line = int(line)


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    cells: NDArray[Any]
    lines: Integers

    @classmethod
    def of(cls, name: str, cells: Sequence[str]) -> "Column":
        return cls(name=name, cells=np.array(cells, _TEXT), lines=np.zeros(len(cells), np.int64))

    def error(self, row: int | np.integer, problem: str) -> LineError:
        return LineError(self.lines[row], f"{quoted(self.cells[row])} in {quoted(self.name)} {problem}")

    def refuse(self, is_bad: NDArray[np.bool_], problem: str) -> None:
        """Raises an error for the first bad row, if there is one."""
        if is_bad.any():
            raise self.error(is_bad.argmax(), problem)

    def groups(self) -> tuple[list[str], Integers]:
        """The distinct cells in order of name, and each row's index among them."""
        names = sorted(set(self.cells))
        indices = {name: index for index, name in enumerate(names)}
        return names, np.fromiter(map(indices.__getitem__, self.cells), np.int64, len(self.cells))


@dataclass(frozen=True)
class Table:
    """`rows` starts afresh at each call and gives one cell for each name. `delimiter` is None for JSON."""

    names: list[str]
    rows: Callable[[], Iterator[Row]]
    delimiter: str | None = None

    def __post_init__(self) -> None:
        if len(self.names) > MAX_COLUMNS:
            raise InputError(f"more than the limit of {MAX_COLUMNS:,} columns: export only the series needed")

    @cached_property
    def sample(self) -> list[list[str]]:
        """The first cells of each column."""
        rows = [cells for _, cells in islice(self.rows(), SAMPLE_ROWS)]
        if not rows:
            raise InputError("has a header but no rows: give a trace with at least one")
        return [[cell.strip() for cell in column] for column in zip(*rows, strict=True)]

    def read(self, indices: Sequence[int]) -> dict[int, Column]:
        """Whole columns, in one pass."""
        parts: dict[int, list[NDArray[Any]]] = {index: [] for index in indices}
        line_parts = []
        rows = self.rows()
        while batch := list(islice(rows, _BATCH_ROWS)):
            line_parts.append(np.array([line for line, _ in batch], np.int64))
            for index, column in parts.items():
                column.append(np.array([cells[index].strip() for _, cells in batch], _TEXT))
        lines = np.concatenate(line_parts)
        return {index: Column(self.names[index], np.concatenate(parts.pop(index)), lines) for index in list(parts)}

    def find(self, wanted: str, flag: str) -> int:
        """The column with this name, in any letter case, or at this position, counted from 1."""
        folded = [name.casefold() for name in self.names]
        if wanted.strip().casefold() in folded:
            return self.names.index(wanted) if wanted in self.names else folded.index(wanted.strip().casefold())
        if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        raise InputError(
            f"{flag} {quoted(wanted)} is no column: give a position from 1 to {len(self.names)}, "
            f"or one of {listed(self.names, 20)}"
        )
