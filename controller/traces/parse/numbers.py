"""Reads a column of numbers with either decimal mark, digit grouping and units in its cells."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from controller.traces.messages import Choices, TraceNotes, quoted
from controller.traces.options import MAX_NUMBER, SECONDS_PER, DecimalMark, TraceOptions
from controller.traces.parse.cells import CLOCK, COMPOUND_DURATION, NUMBER, is_missing
from controller.traces.parse.names import rate_unit_in, role_of, unit_named
from controller.traces.table import Column, Floats, Table

#: As Grafana abbreviates.
_MULTIPLES = {"k": 1e3, "K": 1e3, "M": 1e6, "Mil": 1e6, "Bil": 1e9}
_MULTIPLE = re.compile(r"(k|K|Mil|M|Bil)(?:\s+|$)")
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
#: Bounds the memory when few cells repeat.
_CACHED_CELLS = 100_000
_MARKS: Choices = {"--decimal point": "1.234 is about one", "--decimal comma": "1,234 is about one"}


class ParsedNumbers(NamedTuple):
    """NaN is a missing value. `unit` is `s` for durations, `/s` for rates, else as written or empty."""

    values: Floats
    unit: str = ""


@dataclass(frozen=True, slots=True)
class NumberReader:
    """Reads the columns of one table, whose cells are taken to share a decimal mark."""

    table: Table
    options: TraceOptions
    notes: TraceNotes

    def read(self, column: Column) -> ParsedNumbers:
        """A cell that holds no number is missing."""
        mark = self.options.decimal or self._decimal_mark(column)
        if mark == "comma":
            self.notes.found("numbers", "with a decimal comma", "--decimal")
        try:
            numbers = ParsedNumbers(column.cells.astype(np.float64)) if mark == "point" else _parse(column, mark)
        except ValueError:
            numbers = _parse(column, mark)
        numbers.values[np.abs(numbers.values) > MAX_NUMBER] = np.nan
        return numbers

    def read_amounts(self, column: Column) -> ParsedNumbers:
        """For jobs and durations, which are never negative. Cells that hold something else are reported."""
        numbers = self.read(column)
        is_odd = ~(numbers.values >= 0)
        numbers.values[is_odd] = np.nan
        is_odd[is_odd] = [not is_missing(cell) for cell in column.cells[is_odd]]
        column.leave_out(is_odd, "is no number from 0 up", self.notes, {})
        return numbers

    def _decimal_mark(self, column: Column) -> DecimalMark:
        has_mark = (np.strings.find(column.cells, ".") >= 0) | (np.strings.find(column.cells, ",") >= 0)
        if not len(marked := column.take(has_mark).cells):
            return "point"
        others = (cell for cells in self.table.sample for cell in cells)
        if mark := _unambiguous_mark(marked) or _unambiguous_mark(others):
            return mark
        # Only cells such as 1.234 are left.
        is_comma, delimiter = "," in marked[0], self.table.delimiter
        is_whole = (self.options.kind or role_of(column.name)) in ("counts", "counter", "depth")
        has_bare = any(re.match(r"[1-9]", cell) for cell in column.cells[~has_mark][:1000])
        if delimiter is None or (is_comma and delimiter == "," and (has_bare or is_whole)):
            return "point"
        # Beside a bare 987, 2.430 is grouped: a format that drops 987's decimals would drop that zero too.
        if has_bare and any(re.search(r"[.,]\d\d0(?!\d)", cell) for cell in marked):
            return "point" if is_comma else "comma"
        if not (is_comma or is_whole or delimiter == ";" or (has_bare and len(marked) > 2)):
            return "point"
        raise column.error(np.argmax(has_mark), "may hold decimals or thousands", _MARKS)


def _unambiguous_mark(cells: Iterable[str]) -> DecimalMark | None:
    """The decimal mark shown by the first cell that can be read in one way only."""
    for cell in cells:
        number = NUMBER.fullmatch(cell)
        digits = number["digits"] if number else ""
        marks = re.findall(r"[.,]", digits)
        if not number or not marks or (_AMBIGUOUS.fullmatch(digits) and not number["exponent"]):
            continue
        if len(marks) == 1 or len(set(marks)) == 2:
            return "point" if marks[-1] == "." else "comma"
        if re.fullmatch(r"\d{1,3}([.,]\d{3})+", digits):
            return "comma" if marks[-1] == "." else "point"
    return None


def _parse(column: Column, mark: DecimalMark) -> ParsedNumbers:
    values, units = np.empty(len(column.cells)), dict[str, int]()
    parse_cell = lru_cache(_CACHED_CELLS)(_parse_cell)
    for row, cell in enumerate(column.cells):
        values[row], unit = parse_cell(cell, mark) or (np.nan, None)
        if values[row] and unit is not None:
            units.setdefault(unit, row)
    # `1 job`, `2 jobs` and a bare 3 agree. `2 ms` and a bare 3 do not.
    distinct = {unit.lower().removesuffix("s") or unit: row for unit, row in units.items()}
    if len(distinct.keys() - {""}) > 1 or ("" in distinct and {"s", "/s"} & units.keys()):
        first, second = sorted(distinct.values())[:2]
        raise column.error(second, f"is not in the unit of {quoted(column.cells[first])}: use one unit")
    return ParsedNumbers(values, max(units, default=""))


def _parse_cell(cell: str, mark: DecimalMark) -> tuple[float, str] | None:
    if (number := NUMBER.fullmatch(cell := normalize("NFKC", cell))) is None:
        return _compound_duration(cell)
    point, grouping = (".", ",") if mark == "point" else (",", ".")
    whole, _, fraction = number["digits"].partition(point)
    is_misgrouped = grouping in whole and not re.fullmatch(r"[1-9]\d{0,2}([.,]\d{2,3})*[.,]\d{3}", whole)
    if is_misgrouped or (fraction and not fraction.isdecimal()):
        return None
    sign = "-" if number["sign"] in ("-", "−") else ""
    value = float(sign + re.sub(r"\D", "", whole) + f".{fraction}0" + (number["exponent"] or ""))
    unit = (number["unit"] or "").strip()
    if multiple := _MULTIPLE.match(unit):
        value, unit = value * _MULTIPLES[multiple[1]], unit[multiple.end() :]
    if time_unit := unit_named(unit):
        return value * SECONDS_PER[time_unit], "s"
    if time_unit := rate_unit_in(unit):
        return value / SECONDS_PER[time_unit], "/s"
    return value, unit


def _compound_duration(cell: str) -> tuple[float, str] | None:
    """Seconds in `0:01:30`, `1m30s` or `PT1M30S`."""
    if (clock := CLOCK.fullmatch(cell)) and clock[3] and not clock[4]:
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", ".")), "s"
    if COMPOUND_DURATION.fullmatch(cell):
        parts = re.findall(r"([\d.]+)\s?(ms|[hms])", cell.lower())
        return sum(float(number) * SECONDS_PER[unit] for number, unit in parts), "s"
    return None
