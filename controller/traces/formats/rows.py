"""Separates a table's data from titles, comments, rows of units and repeated headers."""

import re
from collections.abc import Iterator

from controller.traces.messages import TraceError, TraceNotes
from controller.traces.parse.cells import CellType, is_missing, type_of
from controller.traces.parse.names import rate_unit_in, unit_named
from controller.traces.table import Row


def is_comment(cells: list[str]) -> bool:
    """Whether it looks like a comment, a `sep=` line or a ruler. `#1041` is a job's number, and `#` a column's name."""
    first = cells[0].lstrip().lower()
    looks_so = first.startswith(("#", "sep=", "// ")) or re.fullmatch(r"[-+=:| ]{3,}", "".join(cells))
    return bool(looks_so) and not (re.fullmatch(r"#\d*", first) and len(cells) > 1)


def find_header(rows: list[Row], types: list[CellType], declared: bool | None) -> tuple[list[str], int]:
    """The names, if any, and the line at which the data starts. `types` are those of the data's columns."""
    typed = [index for index, found in enumerate(types) if found in ("time", "number")]
    least = min(2, sum(found != "missing" for found in types))
    header: list[str] = []
    for position, (line, raw) in enumerate(rows if typed else []):
        cells = [cell.strip() for cell in raw]
        fits = [type_of(cells[index]) == types[index] for index in typed if index < len(cells)]
        if is_comment(cells) and not (len(cells) == len(types) and all(fits) and header):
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
    raise TraceError("has no rows with times or numbers: give a trace with some")


def _is_unit(cell: str) -> bool:
    return is_missing(cell) or bool(unit_named(cell) or rate_unit_in(cell) or re.fullmatch(r"[\[(].*[\])]|UTC", cell))


def _is_data(cells: list[str], types: list[CellType], fits: list[bool], header: list[str], below: list[str]) -> bool:
    """A row with one bad cell is still data, so that it is reported by its line and not taken for a header."""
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
    """Rows with one cell for each type. A total has no time, so it is left out later, with the other odd rows."""
    key, width = _key_column(types), len(types)
    too_wide, total = dict[int, str](), 0
    for line, cells in rows:
        total += 1
        if len(cells) == width and (cells[key][:1].isdigit() or type_of(cells[key]) == types[key]):
            yield line, cells
        elif is_comment(cells) or [cell.strip() for cell in cells[:2]] == header[:2]:
            continue
        elif "".join(cells[width:]).strip():
            too_wide[line] = " ".join(cells)[:80]
        else:
            yield line, (cells + [""] * width)[:width]
    what = f"there are more than {width} cells (one that holds the delimiter needs quotation marks)"
    notes.leave_out(list(too_wide), list(too_wide.values()), total, what, {})
