"""Separates a table's data from titles, comments, rows of units, repeated headers and totals."""

import re
from collections.abc import Iterator

from controller.spec import InputError
from controller.traces.messages import TraceNotes, quoted
from controller.traces.parse.cells import CellType, is_missing, type_of
from controller.traces.parse.names import rate_unit_in, unit_named
from controller.traces.table import LineError, Row

_FOOTER = re.compile(r"(grand |sub)?totals?\b|sum\b|average\b|\(\d+ rows?\)", re.IGNORECASE)
#: A longer run of unusual rows is bad data, not a footer.
_MAX_FOOTER_ROWS = 5


def is_comment(cells: list[str]) -> bool:
    """A comment, a `sep=` line or a ruler. `#1041` is a job's number, and `#` alone is a column's name."""
    first = cells[0].lstrip()
    if first.startswith("#"):
        return not (re.fullmatch(r"#\d*", first) and len(cells) > 1)
    return first.lower().startswith(("sep=", "// ")) or bool(re.fullmatch(r"[-+=:| ]{3,}", "".join(cells)))


def find_header(rows: list[Row], types: list[CellType], declared: bool | None) -> tuple[list[str], int]:
    """The names, if any, and the line at which the data starts. `types` are those of the data's columns."""
    typed = [index for index, found in enumerate(types) if found in ("time", "number")]
    if not typed:
        raise InputError("has no rows with times or numbers: give a trace with some, or pass --delimiter")
    least = min(2, sum(found != "missing" for found in types))
    header: list[str] = []
    for position, (line, raw) in enumerate(rows):
        cells = [cell.strip() for cell in raw]
        fits = [type_of(cells[index]) == types[index] for index in typed if index < len(cells)]
        if is_comment(cells):
            if cells[0].startswith("#") and len(cells) == len(types) > 1 and not any(fits):
                header = [cells[0].lstrip("# "), *cells[1:]]
        elif len(header) == len(cells) and all(map(_is_unit, cells)):
            header = [name if is_missing(unit) else f"{name} {unit}" for name, unit in zip(header, cells, strict=True)]
        elif _is_data(cells, types, fits, header, rows[position + 1][1] if position + 1 < len(rows) else []):
            if declared and not header:
                return cells, line + 1
            return [] if declared is False else header, line
        elif sum(map(bool, cells)) >= least:
            header = cells
    raise InputError("has a header but no rows: give a trace with at least one")


def _is_unit(cell: str) -> bool:
    return is_missing(cell) or bool(unit_named(cell) or rate_unit_in(cell) or re.fullmatch(r"[\[(].*[\])]|UTC", cell))


def _is_data(cells: list[str], types: list[CellType], fits: list[bool], header: list[str], below: list[str]) -> bool:
    """A row with one bad cell is still data, so that it is refused by its line and not taken for a header."""
    key = _key_column(types)
    if not any(fits) or (key < len(below) and type_of(below[key]) == "text" and not any(map(str.isdigit, below[key]))):
        return bool(header and fits and all(fits))
    if header:
        return True
    # In `Time,200,404` the numbers are names.
    has_key = key < len(cells) and type_of(cells[key]) == types[key]
    return has_key and (len(cells) >= len(types) or (all(fits[:2]) and len(fits) > 1))


def _key_column(types: list[CellType]) -> int:
    """The column that every row of data fills."""
    return types.index("time" if "time" in types else "number")


def data_rows(rows: Iterator[Row], header: list[str], types: list[CellType], notes: TraceNotes) -> Iterator[Row]:
    """Rows with one cell for each type. Unusual rows at the end are a footer; elsewhere they are refused later."""
    key, width = _key_column(types), len(types)
    unusual: list[Row] = []
    for line, cells in rows:
        if len(cells) == width and cells[key][:1].isdigit() and not unusual and (not key or _is_plain(cells[0])):
            yield line, cells
            continue
        is_typed = key < len(cells) and type_of(cells[key]) == types[key]
        if is_comment(cells) or (header and not is_typed and cells[0].strip() == header[0]):
            continue
        unusual.append((line, cells))
        if (is_typed and not _FOOTER.match(cells[0].strip())) or len(unusual) > _MAX_FOOTER_ROWS:
            yield from (_of_width(row, width) for row in unusual)
            unusual = []
    for line, cells in unusual:
        notes.warn(f"Line {line} is not data and was left out: {quoted(' '.join(cells).strip())}.")


def _is_plain(first_cell: str) -> bool:
    return not (first_cell.startswith("#") or _FOOTER.match(first_cell))


def _of_width(row: Row, width: int) -> Row:
    line, cells = row
    if "".join(cells[width:]).strip():
        advice = "put quotation marks around a cell that holds the delimiter, or pass --delimiter"
        raise LineError(line, f"has {len(cells)} cells where {width} are expected: {advice}")
    return line, (cells + [""] * width)[:width]
