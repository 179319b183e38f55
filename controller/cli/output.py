"""What `plan` and `replay` share for printing. It is plain text, so no name in a trace can be taken for markup."""

import sys
import textwrap
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from shutil import get_terminal_size
from typing import TextIO

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from controller.replay.comparison import TextTable
from controller.traces.messages import TraceNotes

#: Without a terminal, progress is a line at most this often.
_SECONDS_BETWEEN_LINES = 10.0

_Reporter = Callable[[float], None]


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
def progress_of(steps: Sequence[str]) -> Iterator[Iterator[_Reporter]]:
    """Gives a reporter for each step in turn, to be called with the share of that step that is done."""
    if not sys.stderr.isatty():
        yield _logged(steps)
        return
    columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bars:
        task = bars.add_task(steps[0], total=None)

        def reporters() -> Iterator[_Reporter]:
            for number, step in enumerate(steps, start=1):
                bars.update(task, description=f"{number}/{len(steps)} {step}", total=1, completed=0)
                yield lambda share: bars.update(task, completed=min(share, 0.999))

        yield reporters()


def _logged(steps: Sequence[str]) -> Iterator[_Reporter]:
    due = time.monotonic() + _SECONDS_BETWEEN_LINES
    for number, step in enumerate(steps, start=1):

        def report(share: float, title: str = f"{number}/{len(steps)} {step}") -> None:
            nonlocal due
            if time.monotonic() >= due:
                print(f"{title}: {share:.0%}", file=sys.stderr, flush=True)
                due = time.monotonic() + _SECONDS_BETWEEN_LINES

        yield report
