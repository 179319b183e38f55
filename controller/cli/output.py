"""What `replay` prints. It is plain text, so that no name in a trace can be taken for markup."""

import sys
import textwrap
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from shutil import get_terminal_size
from typing import TextIO

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from controller.replay.comparison import Comparison, TextTable
from controller.traces.messages import TraceNotes

#: Without a terminal, progress is a line at most this often.
_SECONDS_BETWEEN_LINES = 10.0
_MOST_WINDOWS = 10

_Reporter = Callable[[float], None]


def print_understanding(trace_name: str, understanding: TraceNotes, file: TextIO) -> None:
    shown = "".join(character if character.isprintable() else "?" for character in trace_name)
    print(f"How {shown} was read; the flags in brackets override it:", file=file)
    for line in understanding.lines():
        print(wrapped(line, file, indent=13), file=file)
    file.flush()


def print_comparison(comparison: Comparison) -> None:
    for table in (comparison.results_table(), comparison.queues_table()):
        if table:
            print("", *table_lines(table), sep="\n")
    windows = comparison.maintenance_lines()
    if len(windows) > _MOST_WINDOWS:
        windows[_MOST_WINDOWS:] = [f"--json and --html list {len(windows) - _MOST_WINDOWS} more."]
    settings = [f"{outcome.label}: {outcome.settings}." for outcome in comparison.outcomes if outcome.family != "own"]
    verdict = [comparison.verdict.headline, *comparison.verdict.details]
    for paragraph in filter(None, (windows, settings + comparison.notes(), verdict)):
        print("", *(wrapped(line, sys.stdout, indent=2) for line in paragraph), sep="\n")


def wrapped(line: str, file: TextIO, indent: int) -> str:
    if not file.isatty():
        return line
    width = max(40, get_terminal_size().columns)
    return textwrap.fill(line, width, subsequent_indent=" " * indent, break_on_hyphens=False)


def table_lines(table: TextTable) -> Iterator[str]:
    rows = [table.headings, *table.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.ljust(widths[at]) if at < table.labels else cell.rjust(widths[at]) for at, cell in enumerate(row))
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
