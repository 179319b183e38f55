"""Reads CSV and its relatives, whatever separates their cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import dropwhile, islice

from controller.traces.formats.decoding import Text
from controller.traces.formats.rows import data_rows, find_header, is_comment
from controller.traces.messages import TraceError, TraceNotes, counted, quoted
from controller.traces.options import MAX_COLUMNS, TraceOptions
from controller.traces.parse.cells import CellType, common_type, type_of
from controller.traces.parse.names import meaning_of
from controller.traces.table import Row, Table

#: The delimiter and the header are detected from so many lines or characters, with room for titles and comments.
_HEAD_LINES, _HEAD_LENGTH = 200, 2**22
#: The delimiter of a single column: decoding removes this character.
_NO_DELIMITER = "\x00"
#: In order of preference: in `60;1,5` the semicolon is the delimiter.
_DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma", " ": "space", _NO_DELIMITER: "none"}
_SEP_LINE = re.compile(r'"?sep=([^"])', re.IGNORECASE)
#: A time with spaces or commas in it is one cell.
_SPACED_TIME = (
    r"(?:[A-Za-z]{3,9},? +){0,2}(?:\d+[-/.]\w+[-/.]\d+|\d{1,2},?(?: [A-Za-z]{3,9})?(?: \d{4})?),? +"
    r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AP]M\b)?(?: ?(?:[-+][\d:]{2,5}|[A-Z]{1,4}\b)){0,2}(?: 20\d\d$)?"
)
_SPACED_CELL = re.compile(rf'"([^"]*)"|({_SPACED_TIME}|\[[^\]]*\]|\S+)')


def read_delimited(source: Text, options: TraceOptions, notes: TraceNotes) -> Table:
    head = io.StringIO(source.read(_HEAD_LENGTH)).readlines()
    delimiter = _delimiter(list(islice(filter(str.strip, head), _HEAD_LINES)), options.delimiter)
    first_rows = [(line, cells[: MAX_COLUMNS + 1]) for line, cells in islice(_split(head, delimiter), _HEAD_LINES)]
    types = _types([cells for _, cells in first_rows])
    header, first_line = find_header(first_rows, types, options.header)
    # Cells past the header's end must be empty: others mean that a number or a date was split.
    if header and not set(types[len(header) :]) <= {"missing"} and {"time", "number"} & set(types[: len(header)]):
        types = types[: len(header)]
    types.extend("missing" for _ in header[len(types) :])
    names = [name or f"column {index}" for index, name in enumerate((header + [""] * len(types))[: len(types)], 1)]
    names = [name if name not in names[:index] else f"{name} ({index + 1})" for index, name in enumerate(names)]

    def rows() -> Iterator[Row]:
        body = dropwhile(lambda row: row[0] < first_line, _split(source.lines(), delimiter))
        return data_rows(body, header, types, notes)

    if options.header is None and 2 * sum(type_of(name) == "number" for name in header) > len(header):
        notes.warn(f"The row {quoted(' '.join(header))} is taken as the header. If it is data, fix its time.")
    titles = sum(line < first_line and not is_comment(cells) for line, cells in first_rows) - bool(header)
    text = "one column" if len(types) == 1 else f"{_DELIMITERS.get(delimiter, quoted(delimiter))}-separated"
    text += f" with {'a' if header else 'no'} header" + f", after {counted(titles, 'title row')}" * (titles > 0)
    notes.found("format", text, "--delimiter, --header")
    return Table(names, rows, delimiter)


def _types(rows: list[list[str]]) -> list[CellType]:
    """What each column holds, judged by the later rows of the usual width."""
    rows = [cells for cells in rows if not is_comment(cells) or "time" in map(type_of, cells[1:])]
    width = min(MAX_COLUMNS + 1, Counter(map(len, reversed(rows))).most_common(1)[0][0]) if rows else 0
    return [common_type(cells[index] for cells in rows[-30:] if index < len(cells)) for index in range(width)]


def _delimiter(head: list[str], declared: str | None) -> str:
    if declared is not None:
        by_name = {name: mark for mark, name in _DELIMITERS.items()} | {"\\t": "\t"}
        if len(mark := by_name.get(declared, declared)) != 1 or mark in '"\r\n':
            raise TraceError(f"--delimiter takes one character, or one of {', '.join(_DELIMITERS.values())}")
        return mark
    if head and (sep := _SEP_LINE.match(head[0])):
        return sep[1]
    # `2024-01-01 10:00:00,250` under a header of one name is a time to the millisecond.
    one_time = _SPACED_TIME + (r"|\d+(,\d+)?" if meaning_of("".join(head[:1])) in ("arrival", "time") else "")
    if "," not in "".join(head[:1]) and all(re.fullmatch(one_time, line.strip()) for line in head[1:]):
        return _NO_DELIMITER
    return next((mark for mark in _DELIMITERS if _splits_into_values(head, mark)), _NO_DELIMITER)


def _splits_into_values(head: list[str], delimiter: str) -> bool:
    try:
        types = _types([cells for _, cells in _split(head, delimiter)])
    except TraceError:
        return delimiter in head[0] and delimiter != " "
    return len(types) > 1 and bool({"time", "number"} & set(types))


def _split(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """The rows that are not blank."""
    if delimiter == " ":
        for number, line in enumerate(lines, start=1):
            if cells := [inside or bare for inside, bare in _SPACED_CELL.findall(line[: csv.field_size_limit()])]:
                yield number, cells
        return
    reader, last = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 0
    try:
        for cells in reader:
            if reader.line_num > last + 1 and _spans_rows(cells, delimiter):
                raise csv.Error("a quotation mark is not closed")
            if cells and (cells[0].strip() or "".join(cells).strip()):
                yield last + 1, cells
            last = reader.line_num
    except csv.Error as error:
        raise TraceError(f"cannot be read as CSV ({error}): check the quotation marks", line=last + 1) from None


def _spans_rows(cells: list[str], delimiter: str) -> bool:
    """A cell may hold line breaks, but not what looks like further rows of the table."""
    inner_rows = (line.split(delimiter) for cell in cells for line in cell.split("\n")[1:])
    return cells[-1].count("\n") > 200 or any(len(r) >= len(cells) and "time" in map(type_of, r) for r in inner_rows)
