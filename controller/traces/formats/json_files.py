"""Detects and reads the JSON formats: JSON Lines, a list of records, a recording, or a monitoring tool's reply."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from controller.engine import parse_observation
from controller.traces.formats.decoding import TOO_MANY_ROWS, Text
from controller.traces.formats.monitoring import read_replies, tool_of
from controller.traces.formats.recording import is_observation, read_recording
from controller.traces.messages import TraceError, TraceNotes
from controller.traces.options import MAX_COLUMNS, MAX_JSON_BYTES, MAX_ROWS, TraceOptions
from controller.traces.parse.names import meaning_of
from controller.traces.series import TimeSeries, check_series_count
from controller.traces.table import SAMPLE_ROWS, TOO_MANY_COLUMNS, Row, Table

#: Objects that are nested deeper are payloads, and give no columns.
_MAX_NESTING = 4
#: Comment lines and Markdown fences.
_COMMENT = re.compile(r"(?m)^[ \t]*(?:```|//|#).*")
_SPACE = re.compile(r"\s*")
#: A record with a list of this name is a page or a build, and the list holds the jobs.
_JOB_LISTS = ("jobs", "tasks", "builds", "workflow_runs")


def is_json(text: Text) -> bool:
    """`[10/Oct/2024:13:55:36]` and `[Report]` start like JSON, and are not."""
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*([\[\]{"]|[\d.]+\s*[,\]]))', _COMMENT.sub("", text.read(4096))))


def read_json(text: Text, options: TraceOptions, by_queue: bool, notes: TraceNotes) -> Table | list[TimeSeries]:
    first, _, more = _COMMENT.sub("", text.read(2**20)).strip().partition("\n")
    record = None
    with suppress(ValueError, RecursionError):
        record = json.loads(first) if more else None
    if is_observation(record):
        return read_recording((each for _, each in _parsed_lines(text, parse_observation, notes)), by_queue, notes)
    if record is not None and not tool_of(record) and not _holds_records(record):
        notes.found("format", "JSON Lines")
        return _table(lambda: _parsed_lines(text, json.loads, notes))
    records = [record for document in _documents(text) for record in _records_in(document)]
    if records and (tool := tool_of(records[0])):
        return read_replies(tool, records, options, notes)
    if records and is_observation(records[0]):
        return read_recording((parse_observation(json.dumps(record)) for record in records), by_queue, notes)
    notes.found("format", "a JSON list")
    return _table(lambda: ((0, record) for record in records))


def _parsed_lines(text: Text, parse: Callable[[str], Any], notes: TraceNotes) -> Iterator[tuple[int, Any]]:
    """A writer that was interrupted leaves half a line, which is one of the odd rows."""
    odd, total, cause = dict[int, str](), 0, ""
    for number, line in enumerate(text.lines(), start=1):
        if not (line.isspace() or _COMMENT.match(line)):
            total += 1
            try:
                yield number, parse(line)
            except (ValueError, RecursionError) as error:
                odd[number], cause = line[:80].strip(), cause or str(getattr(error, "msg", error))[:200]
    notes.leave_out(list(odd), list(odd.values()), total, f"the JSON is broken ({cause})", {})


def _documents(text: Text) -> Iterator[Any]:
    """Replies may be joined, as a loop over pages writes them. The limits come first: parsing takes much memory."""
    if len(text.data) > MAX_JSON_BYTES:
        raise TraceError(f"larger than the limit of {MAX_JSON_BYTES >> 20} MiB for JSON: use JSON Lines or CSV")
    containers = text.data.count(b"[") + text.data.count(b"{")
    if max(containers - 1, text.data.count(b",") // containers + 1) > MAX_ROWS:
        raise TraceError(TOO_MANY_ROWS)
    if text.data.count(b'":') > MAX_COLUMNS * text.data.count(b"{") > 0 and b'"0":' not in text.data:
        raise TraceError(TOO_MANY_COLUMNS)
    check_series_count(len(set(re.findall(rb'"metric": ?(\{[^{}]*\}),\s*"values"', text.data))))
    source, position = _COMMENT.sub("", text.read()), 0
    while (space := _SPACE.match(source, position)) and space.end() < len(source):
        try:
            document, position = json.JSONDecoder().raw_decode(source, space.end())
        except json.JSONDecodeError as error:
            raise TraceError(f"not JSON ({error.msg}): fix it, or export it again", line=error.lineno) from None
        except (ValueError, RecursionError):
            raise TraceError("the JSON is nested too deeply or holds too long a number: export it again") from None
        yield document


def _holds_records(value: Any) -> bool:
    """A list of objects, or an object with a list of jobs. A payload's list of the same name has no times."""
    if isinstance(value, dict):
        lists = filter(_holds_records, (value[name] for name in _JOB_LISTS if isinstance(value.get(name), list)))
        return any(meaning_of(key) in ("arrival", "start", "time") for items in lists for key in items[0])
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _records_in(document: Any, depth: int = 0) -> list[Any]:
    """The records that a document holds in a list, under their identifiers, or as a list for each column."""
    if isinstance(document, list):
        is_nested = depth < _MAX_NESTING and document and _holds_records(document[0])
        return [each for item in document for each in _records_in(item, depth + 1)] if is_nested else document
    if not isinstance(document, dict) or tool_of(document) or is_observation(document) or depth > _MAX_NESTING:
        return [document]
    # pandas writes a column as an object, with the row numbers as its keys.
    lists = {k: list(v.values()) if isinstance(v, dict) and "0" in v else v for k, v in document.items()}
    lists = {name: items for name, items in lists.items() if isinstance(items, list) and items}
    inner = [lists[name] for name in _JOB_LISTS if name in lists] or list(lists.values())
    if len(inner) == 1 and isinstance(inner[0][0], dict | list):
        return _records_in(inner[0], depth + 1)
    if lists and len(lists) == len(document) and len(set(map(len, lists.values()))) == 1:
        return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    objects = [value for value in document.values() if isinstance(value, dict)]
    if len(objects) == len(document) > 1 and objects[0].keys() & objects[-1].keys():
        return objects
    return _records_in(objects[0], depth + 1) if len(objects) == len(document) == 1 else [document]


def _table(records: Callable[[], Iterator[tuple[int, Any]]]) -> Table:
    spellings: dict[str, str] = {}
    for _, record in islice(records(), 20 * SAMPLE_ROWS):
        if len(spellings) <= MAX_COLUMNS:
            spellings |= {name.casefold(): name for name, _ in islice(_cells(record), MAX_COLUMNS + 1)}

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
        elif not isinstance(value, dict | list):
            yield name, "" if value is None else str(value).encode(errors="replace").decode()
