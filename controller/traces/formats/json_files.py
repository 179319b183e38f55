"""Detects and reads the JSON formats: JSON Lines, a list of records, a recording, or a monitoring tool's reply."""

import json
import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from controller.spec import InputError
from controller.traces.formats.decoding import lines_of
from controller.traces.formats.monitoring import is_reply, read_replies
from controller.traces.formats.recording import is_observation, read_recording
from controller.traces.messages import TraceNotes
from controller.traces.options import MAX_JSON_BYTES, TraceOptions
from controller.traces.series import TimeSeries
from controller.traces.table import SAMPLE_ROWS, LineError, Row, Table

_Records = Callable[[], Iterator[tuple[int, Any]]]
#: Objects that are nested deeper are payloads, and give no columns.
_MAX_NESTING = 4
#: Comment lines and Markdown fences.
_COMMENT = re.compile(rb"(?m)^[ \t]*(?:```|//|#).*")
_SPACE = re.compile(r"\s*")


def is_json(source: bytes) -> bool:
    """`[10/Oct/2024:13:55:36]` and `[Report]` start like JSON, and are not."""
    head = _COMMENT.sub(b"", source[:4096])
    return bool(re.match(rb'\s*(\{\s*["}]|\[\s*([\[\]{"]|[\d.]+\s*[,\]]))', head))


def read_json(source: bytes, options: TraceOptions, by_queue: bool, notes: TraceNotes) -> Table | list[TimeSeries]:
    source = _COMMENT.sub(b"", source)  # The lines stay, so that the others keep their numbers.
    first_lines = list(islice(_lines(source), 2))
    first = _decode_or_none(first_lines[0][1]) if len(source) <= MAX_JSON_BYTES or len(first_lines) > 1 else None
    if is_observation(first):
        return read_recording(_complete_lines(source, notes), by_queue, notes)
    is_list_of_objects = isinstance(first, list) and first and isinstance(first[0], dict)
    if first is not None and len(first_lines) > 1 and not is_reply(first) and not is_list_of_objects:
        notes.found("format", "JSON Lines")
        return _table(lambda: ((number, _decode(line, number)) for number, line in _complete_lines(source, notes)))
    documents = [item for document in _documents(source) for item in _records_in(document)]
    if not documents:
        raise InputError("holds an empty list: give a trace with at least one row")
    if is_reply(documents[0]):
        return read_replies(documents, options, notes)
    if is_observation(documents[0]):
        return read_recording(((0, json.dumps(document)) for document in documents), by_queue, notes)
    notes.found("format", "a JSON list")
    return _table(lambda: ((0, document) for document in documents))


def _lines(source: bytes) -> Iterator[tuple[int, str]]:
    return ((number, line) for number, line in enumerate(lines_of(source), start=1) if not line.isspace())


def _complete_lines(source: bytes, notes: TraceNotes) -> Iterator[tuple[int, str]]:
    """A writer that was interrupted leaves half a line at the end."""
    for number, line in _lines(source):
        if not line.endswith("\n") and _decode_or_none(line) is None:
            notes.warn(f"The last line, {number}, is cut short and was left out.")
        else:
            yield number, line


def _decode_or_none(line: str) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


def _decode(line: str, number: int) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError) as error:
        raise LineError(number, f"not JSON ({getattr(error, 'msg', 'too deep or long')}): fix the line") from None


def _documents(source: bytes) -> Iterator[Any]:
    """Replies may be joined, as a loop over pages writes them."""
    if len(source) > MAX_JSON_BYTES:
        raise InputError(f"larger than the limit of {MAX_JSON_BYTES // 2**20} MiB for JSON: use JSON Lines or CSV")
    text, position = source.decode().rstrip(), 0
    while position < len(text):
        space = _SPACE.match(text, position)
        try:
            document, position = json.JSONDecoder().raw_decode(text, space.end() if space else position)
        except json.JSONDecodeError as error:
            raise LineError(error.lineno, f"not JSON ({error.msg}): fix it, or export it again") from None
        except (ValueError, RecursionError):
            raise InputError("the JSON is nested too deeply or holds too long a number: export it again") from None
        yield document


def _records_in(document: Any) -> list[Any]:
    """The items of a list, of the only list in an object such as {"rows": [...]}, or of an object of columns."""
    if isinstance(document, dict) and not is_reply(document) and not is_observation(document):
        lists = [value for value in document.values() if isinstance(value, list) and value]
        if len(lists) == 1 and isinstance(lists[0][0], dict | list):
            return lists[0]
        if lists and len(lists) == len(document) and len(set(map(len, lists))) == 1:
            return [dict(zip(document, row, strict=True)) for row in zip(*lists, strict=True)]
    return document if isinstance(document, list) else [document]


def _table(records: _Records) -> Table:
    spellings: dict[str, str] = {}
    for _, record in islice(records(), 20 * SAMPLE_ROWS):
        for name, _ in _cells(record):
            spellings.setdefault(name.casefold(), name)

    def rows() -> Iterator[Row]:
        for number, record in records():
            cells = {name.casefold(): cell for name, cell in _cells(record)}
            yield number, [cells.get(name, "") for name in spellings]

    return Table(list(spellings.values()), rows)


def _cells(record: Any, prefix: str = "", depth: int = 0) -> Iterator[tuple[str, str]]:
    """Nested objects become columns with dotted names."""
    if not isinstance(record, dict):
        items = record if isinstance(record, list) else [record]
        record = {f"column {index}": item for index, item in enumerate(items, start=1)}
    for key, value in record.items():
        name = prefix + key.strip().encode(errors="replace").decode()
        if isinstance(value, dict) and depth < _MAX_NESTING:
            yield from _cells(value, f"{name}.", depth + 1)
        elif isinstance(value, str):
            yield name, value.encode(errors="replace").decode()
        elif not isinstance(value, dict | list):
            yield name, "" if value is None else str(value)
