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

SAMPLE_ROWS = 500
#: Larger batches of live rows set off full garbage collections, which then take most of the time.
_BATCH_ROWS = 300
_TEXT = np.dtypes.StringDType()


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    cells: NDArray[Any]
    lines: Integers

    @classmethod
    def of(cls, name: str, cells: Sequence[str]) -> "Column":
        return cls(name, np.array(cells, _TEXT), np.zeros(len(cells), np.int64))

    def groups(self) -> tuple[list[str], Integers]:
        """The distinct cells in order of name, and each row's place among them."""
        names = sorted(set(self.cells))
        places = {name: place for place, name in enumerate(names)}
        return names, np.fromiter(map(places.__getitem__, self.cells), np.int64, len(self.cells))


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

    def read(self, places: Sequence[int]) -> dict[int, Column]:
        """Whole columns, in one pass."""
        parts: dict[int, list[NDArray[Any]]] = {place: [] for place in places}
        line_parts = []
        rows = self.rows()
        while batch := list(islice(rows, _BATCH_ROWS)):
            line_parts.append(np.array([line for line, _ in batch], np.int64))
            for place, column in parts.items():
                column.append(np.array([cells[place].strip() for _, cells in batch], _TEXT))
        lines = np.concatenate(line_parts)
        return {place: Column(self.names[place], np.concatenate(parts.pop(place)), lines) for place in list(parts)}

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
