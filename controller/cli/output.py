"""What `plan` and `replay` share for printing. It is plain text, so no name in a trace can be taken for markup."""

import sys
import textwrap
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from shutil import get_terminal_size
from typing import TextIO

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from controller.replay.table import TextTable
from controller.traces.messages import TraceNotes

#: Without a terminal, progress is a line at most this often.
_SECONDS_BETWEEN_LINES = 10.0


def trace_name(path: Path) -> str:
    name = "standard input" if str(path) == "-" else path.name
    return "".join(character if character.isprintable() else "?" for character in name)


def print_trace_notes(path: Path, notes: TraceNotes, file: TextIO) -> None:
    print(f"How {trace_name(path)} was read; the flags in brackets override it:", file=file)
    for line in notes.lines():
        print(wrapped(line, file, indent=13), file=file)
    file.flush()


def wrapped(line: str, file: TextIO, indent: int) -> str:
    if not file.isatty():
        return line
    width = max(40, get_terminal_size().columns)
    return textwrap.fill(line, width, subsequent_indent=" " * indent, break_on_hyphens=False)


def table_lines(table: TextTable) -> Iterator[str]:
    rows = [table.headings, *table.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.ljust(widths[i]) if i < table.labels else cell.rjust(widths[i]) for i, cell in enumerate(row))
        yield "  ".join(cells).rstrip()


@contextmanager
def progress_of(title: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share of the work that is done."""
    columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task, next_line_at = bar.add_task(title, total=None), time.monotonic() + _SECONDS_BETWEEN_LINES

    def report(share: float) -> None:
        nonlocal next_line_at
        bar.update(task, total=1, completed=min(share, 0.999))
        if not bar.live.is_started and time.monotonic() >= next_line_at:
            print(f"{title}: {share:.0%}", file=sys.stderr, flush=True)
            next_line_at = time.monotonic() + _SECONDS_BETWEEN_LINES

    with bar if sys.stderr.isatty() else nullcontext():
        yield report
