"""What the demo looks like: a live picture on a terminal, a line for each event elsewhere, and the summary."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import accumulate
from typing import Any

from rich.console import Console, Group, OverflowMethod
from rich.live import Live
from rich.table import Table
from rich.text import Text

from controller.cli.demo import inputs
from controller.cli.demo.run import Poll, Show, Summary
from controller.engine.messages import counted

_LABEL_WIDTH = 13
_TEXT_ROWS = 12
_CONTENDERS = {"queuescaler": "QueueScaler, live", "keda": "KEDA defaults, modelled"}


@contextmanager
def watching(console: Console) -> Iterator[Callable[[Show], None]]:
    if console.is_terminal and not console.is_dumb_terminal:
        with Live(Text("Starting the fake cluster and the operator..."), console=console, auto_refresh=False) as live:
            live.refresh()
            yield lambda show: live.update(picture(show, console), refresh=True)
    else:
        yield _Narrator(console)


def picture(show: Show, console: Console) -> Group:
    title = Text.assemble(("QueueScaler demo", "bold"), f": the real operator, a fake cluster, clock x{show.speed:g}")
    header = [title, Text(show.metrics_url, "dim")]
    if not show.polls:
        return Group(*header)
    seconds, seen, decision = show.polls[-1]
    columns: list[list[Poll]] = [[] for _ in range(max(10, min(console.width - _LABEL_WIDTH - 1, 126)))]
    for poll in show.polls:
        columns[min(len(columns) - 1, int(poll.seconds / inputs.LENGTH * len(columns)))].append(poll)
    # A column that no poll fell into repeats the one before it.
    reached = max(index for index, polls in enumerate(columns) if polls)
    columns = list(accumulate(columns[: reached + 1], lambda before, polls: polls or before[-1:]))
    rows = max(1, min(6, (console.height - _TEXT_ROWS) // 3))
    bars = " ..--==##" if console.options.ascii_only else " ▁▂▃▄▅▆▇█"
    charts: dict[tuple[str, str], Callable[[Poll], float]] = {
        ("arrivals/s", "blue"): lambda poll: inputs.chapter_at(poll.seconds).arrival_rate,
        ("waiting jobs", "yellow"): lambda poll: poll.seen.waiting or 0,
        ("replicas", "green"): lambda poll: poll.decision.replicas,
    }
    lines = [
        line
        for (label, colour), value in charts.items()
        for line in _chart(label, colour, [max(map(value, polls), default=0) for polls in columns], rows, bars)
    ]
    cut: OverflowMethod = "crop" if console.options.ascii_only else "ellipsis"
    facts = Table.grid()
    facts.add_column(style="dim", width=_LABEL_WIDTH)
    facts.add_column(overflow=cut)
    facts.add_row(_minutes(seconds), inputs.chapter_at(seconds).title)
    unread = seen.waiting is None
    facts.add_row("queue", "unreadable" if unread else f"{seen.waiting:.0f} waiting, {seen.in_flight:.0f} in flight")
    facts.add_row("replicas", f"{seen.ready_replicas} ready of {decision.replicas}")
    facts.add_row("thresholds", _thresholds(decision.up_at, decision.down_at))
    if progress := decision.maintenance:
        facts.add_row("maintenance", Text(f"{progress.phase}: {progress.message}", no_wrap=True, overflow=cut))
    if move := next((poll for poll in reversed(show.polls) if poll.decision.replicas != poll.seen.replicas), None):
        facts.add_row("last move", Text(f"{_minutes(move.seconds)} {_move(move)}", no_wrap=True, overflow=cut))
    facts.add_row("reason", Text.assemble((decision.reason.value, "bold"), f": {decision.message}"))
    return Group(*header, *lines, Text(), facts)


def print_summary(summary: Summary, console: Console) -> None:
    figures = as_json(summary)
    console.print(
        f"\nIn {summary.seconds / 60:.0f} simulated minutes the operator scaled out from 0 to "
        f"{counted(figures['peakReplicas'], 'replica')} and ended at {figures['finalReplicas']}. "
        f"{summary.completed} of {counted(summary.jobs, 'job')} were done, and {summary.redelivered} interrupted. "
        f"The maintenance window recycled {counted(summary.evictions, 'pod')}.\n",
        highlight=False,
    )
    table = Table("The same jobs under", box=None, pad_edge=False)
    for heading in ("cost", "replica-hours", "mean wait", "p95 wait", "starts"):
        table.add_column(heading, justify="right")
    for name, cost, hours, mean_wait, p95_wait, starts in summary.results:
        waits = f"{mean_wait:.1f} s", f"{p95_wait:.1f} s"
        table.add_row(_CONTENDERS[name], f"{cost:.2f}", f"{hours:.2f}", *waits, str(starts))
    console.print(table)
    console.print("\nPrices: 0.40 a replica-hour, 0.40 an hour of waiting, 0.001 a start.", highlight=False)
    console.print("Try your own traffic: queuescaler replay TRACE -f FILE", highlight=False)


def as_json(summary: Summary) -> dict[str, Any]:
    replicas = [poll.decision.replicas for poll in summary.show.polls] or [0]
    keys = ("name", "cost", "replicaHours", "meanWait", "p95Wait", "starts")
    return {
        "simulatedSeconds": summary.seconds,
        "jobs": summary.jobs,
        "completed": summary.completed,
        "redelivered": summary.redelivered,
        "peakReplicas": max(replicas),
        "finalReplicas": replicas[-1],
        "recycledPods": summary.evictions,
        "results": [dict(zip(keys, figures, strict=True)) for figures in summary.results],
    }


class _Narrator:
    """Prints each change of the load, the fleet or the maintenance phase once."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._told = 0
        self._last: dict[str, object] = {}

    def __call__(self, show: Show) -> None:
        self._say("title", None, f"The real operator, a fake cluster, clock x{show.speed:g}; see {show.metrics_url}")
        for poll in show.polls[self._told :]:
            time, chapter, decision = _minutes(poll.seconds), inputs.chapter_at(poll.seconds), poll.decision
            self._say("load", chapter, f"{time} load: {chapter.title}, {chapter.arrival_rate:g} jobs/s")
            if decision.replicas != poll.seen.replicas:
                self._say("move", poll.seconds, f"{time} {_move(poll)}")
            if progress := decision.maintenance:
                self._say("window", (progress.phase, progress.visited), f"{time} maintenance: {progress.message}")
        self._told = len(show.polls)

    def _say(self, topic: str, state: object, line: str) -> None:
        if topic not in self._last or self._last[topic] != state:
            self._last[topic] = state
            self._console.out(line, highlight=False)


def _chart(label: str, colour: str, values: list[float], rows: int, bars: str) -> Iterator[Text]:
    top = max(*values, 1)
    eighths = [max(round(value / top * (rows * 8 - 2)), value > 0) for value in values]
    margins = {1: f"peak {max(values):g}", 0: label}
    for row in range(rows):
        floor = (rows - 1 - row) * 8
        margin = Text(margins.get(row, "").ljust(_LABEL_WIDTH), "dim" if row else colour)
        yield Text.assemble(margin, ("".join(bars[min(8, max(0, height - floor))] for height in eighths), colour))


def _thresholds(up_at: float | None, down_at: float | None) -> str:
    grow = "" if up_at is None else f"grow at {counted(up_at, 'job')} or more"
    shrink = "" if down_at is None else f"shrink at {counted(down_at, 'job')} or fewer"
    return ", ".join(filter(None, (grow, shrink))) or "none just now"


def _move(poll: Poll) -> str:
    return f"{poll.seen.replicas} -> {poll.decision.replicas} replicas: {poll.decision.message}"


def _minutes(seconds: float) -> str:
    return f"{int(seconds) // 60:02}:{int(seconds) % 60:02}"
