"""Turns a file's bytes into text: standard input, gzip, the size limit and encodings."""

import codecs
import gzip
import io
import json
import re
import sys
import zlib
from pathlib import Path

import charset_normalizer

from controller.spec import InputError
from controller.traces.messages import TraceNotes, quoted
from controller.traces.options import MAX_BYTES, MAX_ROWS
from controller.traces.table import LineError

_TOO_LARGE = f"larger than the limit of {MAX_BYTES // 2**20} MiB: keep a shorter period, or export counts per interval"
_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive or a workbook: unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook: save the sheet as CSV",
    b"PAR1": "a Parquet file: export it as CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd: pipe it through zstdcat and give - as the trace",
    b"\xfd7zXZ": "compressed with xz: pipe it through xzcat and give - as the trace",
    b"BZh9": "compressed with bzip2: pipe it through bzcat and give - as the trace",
}


def lines_of(text: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(text), "utf-8")


def read_trace_text(path: Path, encoding: str | None, notes: TraceNotes) -> bytes:
    """As UTF-8, which takes a quarter of the room of an `io.StringIO`. `lines_of` reads it."""
    try:
        data = _read_bytes(path, notes)
    except (gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"damaged gzip data ({error}): fetch the file again") from None
    except OSError as error:
        raise InputError(f"{error.strerror}: give the path of a trace, or - for standard input") from None
    for signature, advice in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"this is {advice}")
    # Joined files carry a byte-order mark each, and old DOS tools end a file with Ctrl-Z.
    data = _as_utf8(data, encoding, notes).replace(codecs.BOM_UTF8, b"").rstrip(b"\x1a\x00")
    if len(re.findall(rb"[\x00-\x08\x0e-\x1f]", head := data[:4096])) > len(head) / 20:
        raise InputError("not a text file: give CSV, TSV or JSON, or pass --encoding")
    data = data.replace(b"\x00", b"")
    if not data or data.isspace():
        raise InputError("is empty: give a trace with at least one row")
    if max(data.count(b"\n"), data.count(b"\r")) > MAX_ROWS + 100:  # with room for titles and comments
        raise InputError(f"more than the limit of {MAX_ROWS:,} rows: keep a shorter period, or export counts")
    return data


def _read_bytes(path: Path, notes: TraceNotes) -> bytes:
    if str(path) == "-":
        data = sys.stdin.buffer.read(MAX_BYTES + 1)
    elif path.stat().st_size > MAX_BYTES:
        raise InputError(_TOO_LARGE)
    else:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise InputError(_TOO_LARGE)
    return _unzip(data, notes) if data.startswith(b"\x1f\x8b") else data


def _unzip(data: bytes, notes: TraceNotes) -> bytes:
    unpacked = io.BytesIO()
    with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
        try:
            while chunk := file.read1(2**20):  # in parts, to stop at the limit
                if unpacked.tell() + len(chunk) > MAX_BYTES:
                    raise InputError(f"unpacked, it is {_TOO_LARGE}")
                unpacked.write(chunk)
        except EOFError:
            notes.warn("The gzip data is cut short: it was read up to its last whole line.")
            return unpacked.getvalue().rpartition(b"\n")[0]
    return unpacked.getvalue()


def _as_utf8(data: bytes, declared: str | None, notes: TraceNotes) -> bytes:
    encoding = declared or json.detect_encoding(data)
    if declared is None and encoding == "utf-8" and data.isascii():
        return data
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        if declared or encoding != "utf-8":
            raise LineError(data.count(b"\n", 0, start) + 1, f"not {encoding} text: pass --encoding") from None
        encoding = _code_page(data[max(0, data.rfind(b"\n", 0, start)) :][: 2**16])
        notes.found("encoding", f"not UTF-8; names are read as {encoding}, which is a guess", "--encoding")
        return data.decode(encoding, "replace").encode()
    except (LookupError, ValueError):
        raise InputError(f"--encoding {quoted(encoding)} is unknown: use a name such as utf-8 or cp1252") from None
    if not encoding.startswith("utf-8"):
        notes.found("encoding", encoding, "--encoding")
    return text.encode(errors="replace")


def _code_page(sample: bytes) -> str:
    """Digits are the same in every candidate, so a wrong guess can garble a name but never a number."""
    if not re.search(rb"[\x80-\xff]{3}", sample):  # Western words have accents here and there, not in runs
        return "cp1252"
    candidates = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "cp950"]
    lines = b"\n".join(line for line in sample.splitlines()[:-1] or [sample] if not line.isascii())
    best = charset_normalizer.from_bytes(lines, cp_isolation=candidates).best()
    return best.encoding if best else "cp1252"
