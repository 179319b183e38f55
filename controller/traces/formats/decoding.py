"""Turns a file's bytes into text: standard input, gzip, the limits on size, and encodings."""

import gzip
import io
import json
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import nullcontext
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import charset_normalizer

from controller.traces.messages import TraceError, TraceNotes, quoted
from controller.traces.options import MAX_BYTES, MAX_LINE_LENGTH, MAX_ROWS

TOO_MANY_ROWS = f"more than the limit of {MAX_ROWS:,} rows: keep a shorter period, or export counts per interval"
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "cp950"]
_OTHER_FORMATS = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "a zip archive or a workbook: unpack it, or save the sheet as CSV",
    rb"(?s).{257}ustar": "a tar archive: unpack it with tar -xf, and give the trace that it holds",
    rb"PAR1": "a Parquet file: export it as CSV",
    rb"\x28\xb5\x2f\xfd|\xfd7zXZ|BZh\d1AY": "compressed with zstd, xz or bzip2: unpack it first",
}


class Text(NamedTuple):
    """It is decoded as it is read, so that a large file is in memory only once."""

    data: bytes
    encoding: str

    def stream(self, errors: str = "replace") -> io.TextIOWrapper:
        return io.TextIOWrapper(io.BytesIO(self.data), self.encoding, errors)

    def read(self, length: int = -1) -> str:
        return _cleaned(self.stream().read(length))

    def lines(self) -> Iterator[str]:
        def blocks(stream: io.TextIOWrapper) -> Iterator[io.StringIO]:
            while block := stream.read(2**16):
                if len(rest := stream.readline(MAX_LINE_LENGTH)) == MAX_LINE_LENGTH:
                    raise TraceError(f"has a line past the limit of {MAX_LINE_LENGTH >> 20} MiB: give one row a line")
                yield io.StringIO(_cleaned(block + rest))

        return chain.from_iterable(blocks(self.stream()))


def _cleaned(text: str) -> str:
    """Joined files carry a byte-order mark each, and old DOS tools end a file with Ctrl-Z or zeros."""
    return text.replace("\ufeff", "").replace("\x1a", "").replace("\x00", "")


def read_trace_text(path: Path, encoding: str | None, notes: TraceNotes) -> Text:
    try:
        with nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb") as file:
            data = _read_within_limits(file, 0 if str(path) == "-" else path.stat().st_size, notes)
    except (gzip.BadGzipFile, zlib.error) as error:
        raise TraceError(f"damaged gzip data ({error}): fetch the file again") from None
    except OSError as error:
        raise TraceError(f"{error.strerror}: give the path of a trace, or - for standard input") from None
    for signature, advice in _OTHER_FORMATS.items():
        if re.match(signature, data):
            raise TraceError(f"this is {advice}")
    text = _decodable(Text(data, encoding or json.detect_encoding(data)), encoding is not None, notes)
    if len(re.findall(r"[\x01-\x08\x0e-\x1f]", head := text.read(4096))) > len(head) / 20:
        raise TraceError("not a text file: give CSV, TSV or JSON")
    return text


def _read_within_limits(file: Any, size: int, notes: TraceNotes) -> bytes:
    """In parts, so that it stops at a limit. The limits hold for what gzip data unpacks to."""
    file = file if hasattr(file, "peek") else io.BufferedReader(file)
    stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
    data, rows = io.BytesIO(), 0
    try:
        while part := stream.read1(2**20):
            rows += part.count(b"\n") or part.count(b"\r")
            if rows > MAX_ROWS + 100:  # with room for titles and comments
                raise TraceError(TOO_MANY_ROWS)
            if max(size, data.tell() + len(part)) > MAX_BYTES:
                raise TraceError(f"larger than the limit of {MAX_BYTES >> 20} MiB: keep a shorter period")
            data.write(part)
    except EOFError:
        notes.warn("The gzip data is cut short: it was read up to its last whole line.")
        return data.getvalue().rpartition(b"\n")[0]
    return data.getvalue()


def _decodable(text: Text, is_declared: bool, notes: TraceNotes) -> Text:
    try:
        stream = text.stream("strict")
        while stream.read(2**20):
            pass
    except UnicodeDecodeError as error:
        if is_declared:
            raise TraceError(f"not {text.encoding} text: leave out --encoding, and it is guessed") from None
        # Digits are the same in every code page, so a wrong guess can garble a name but never a number.
        # Western words have accents here and there, not in runs.
        sample = b"\n".join(line for line in error.object.splitlines()[:-1] if not line.isascii())[: 2**16]
        has_runs = re.search(rb"[\x80-\xff]{3}", sample)
        best = charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES).best() if has_runs else None
        text = text._replace(encoding=best.encoding if best else "cp1252") if text.encoding == "utf-8" else text
    except (LookupError, ValueError):
        raise TraceError(f"--encoding {quoted(text.encoding)} is unknown: use a name such as utf-8 or cp1252") from None
    if not text.encoding.startswith("utf-8"):
        notes.found("encoding", text.encoding + ", which is a guess" * (not is_declared), "--encoding")
    return text
