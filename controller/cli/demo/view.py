"""Shows the demo: live charts on a terminal, a line for each event elsewhere, and the summary."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import accumulate

from rich.console import Console, Group, OverflowMethod
from rich.live import Live
from rich.table import Table
from rich.text import Text

from controller.cli.demo import inputs
from controller.cli.demo.run import DemoPoll, DemoState, Summary
from controller.engine.messages import counted

#: The columns left of the charts, and the rows above and below them.
_LABEL_WIDTH, _TEXT_ROWS = 13, 12
_LABELS = {"queuescaler": "QueueScaler, live", "keda": "KEDA defaults, modelled"}


@contextmanager
def display(console: Console) -> Iterator[Callable[[DemoState], None]]:
    if console.is_terminal and not console.is_dumb_terminal:
        with Live(Text("Starting the fake cluster and the operator..."), console=console, auto_refresh=False) as live:
            live.refresh()
            yield lambda state: live.update(render_frame(state, console), refresh=True)
    else:
        yield _EventLog(console)


def render_frame(state: DemoState, console: Console) -> Group:
    title = Text.assemble(("QueueScaler demo", "bold"), f": the real operator, a fake cluster, clock x{state.speed:g}")
    header = [title, Text(state.metrics_url, "dim")]
    if not state.polls:
        return Group(*header)
    last = state.polls[-1]
    seconds, seen, decision = last.seconds, last.observation, last.decision
    columns: list[list[DemoPoll]] = [[] for _ in range(max(10, min(console.width - _LABEL_WIDTH - 1, 126)))]
    for poll in state.polls:
        columns[min(len(columns) - 1, int(poll.seconds / inputs.LENGTH * len(columns)))].append(poll)
    # A column that no poll fell into repeats the one before it.
    reached = max(index for index, polls in enumerate(columns) if polls)
    columns = list(accumulate(columns[: reached + 1], lambda before, polls: polls or before[-1:]))
    rows = max(1, min(6, (console.height - _TEXT_ROWS) // 3))
    bars = " ..--==##" if console.options.ascii_only else " ▁▂▃▄▅▆▇█"
    charts: dict[tuple[str, str], Callable[[DemoPoll], float]] = {
        ("arrivals/s", "blue"): lambda poll: inputs.phase_at(poll.seconds).arrival_rate,
        ("waiting jobs", "yellow"): lambda poll: poll.observation.waiting or 0,
        ("replicas", "green"): lambda poll: poll.decision.replicas,
    }
    lines = [
        line
        for (label, colour), value in charts.items()
        for line in _chart(label, colour, [max(map(value, polls), default=0) for polls in columns], rows, bars)
    ]
    cut: OverflowMethod = "crop" if console.options.ascii_only else "ellipsis"
    status = Table.grid()
    status.add_column(style="dim", width=_LABEL_WIDTH)
    status.add_column(overflow=cut)
    status.add_row(_minutes(seconds), inputs.phase_at(seconds).title)
    unread = seen.waiting is None
    status.add_row("queue", "unreadable" if unread else f"{seen.waiting:.0f} waiting, {seen.in_flight:.0f} in flight")
    status.add_row("replicas", f"{seen.ready_replicas} ready of {decision.replicas}")
    status.add_row("thresholds", _thresholds(decision.up_at, decision.down_at))
    if progress := decision.maintenance:
        status.add_row("maintenance", Text(f"{progress.phase}: {progress.message}", no_wrap=True, overflow=cut))
    if move := next((poll for poll in reversed(state.polls) if poll.scales), None):
        status.add_row("last move", Text(f"{_minutes(move.seconds)} {_move(move)}", no_wrap=True, overflow=cut))
    status.add_row("reason", Text.assemble((decision.reason.value, "bold"), f": {decision.message}"))
    return Group(*header, *lines, Text(), status)


def print_summary(summary: Summary, console: Console) -> None:
    console.print(
        f"\nIn {summary['simulatedSeconds'] / 60:.0f} simulated minutes the operator scaled out from 0 to "
        f"{counted(summary['peakReplicas'], 'replica')} and ended at {summary['finalReplicas']}. "
        f"{summary['completed']} of {counted(summary['jobs'], 'job')} were done, "
        f"and {summary['redelivered']} interrupted. "
        f"The maintenance window recycled {counted(summary['recycledPods'], 'pod')}.\n",
        highlight=False,
    )
    table = Table("The same jobs under", box=None, pad_edge=False)
    for heading in ("cost", "replica-hours", "mean wait", "p95 wait", "starts"):
        table.add_column(heading, justify="right")
    for result in summary["results"]:
        figures = f"{result['cost']:.2f}", f"{result['replicaHours']:.2f}"
        waits = f"{result['meanWait']:.1f} s", f"{result['p95Wait']:.1f} s"
        table.add_row(_LABELS[result["name"]], *figures, *waits, str(result["starts"]))
    console.print(table)
    console.print("\nPrices: 0.40 a replica-hour, 0.40 an hour of waiting, 0.001 a start.", highlight=False)
    console.print("Try your own traffic: queuescaler replay TRACE -f FILE", highlight=False)


class _EventLog:
    """Prints each change of the load, the fleet or the maintenance phase once."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._printed = 0
        self._last: dict[str, object] = {}

    def __call__(self, state: DemoState) -> None:
        self._log("title", None, f"The real operator, a fake cluster, clock x{state.speed:g}; see {state.metrics_url}")
        for poll in state.polls[self._printed :]:
            time, phase, decision = _minutes(poll.seconds), inputs.phase_at(poll.seconds), poll.decision
            self._log("load", phase, f"{time} load: {phase.title}, {phase.arrival_rate:g} jobs/s")
            if poll.scales:
                self._log("move", poll.seconds, f"{time} {_move(poll)}")
            if progress := decision.maintenance:
                self._log("window", (progress.phase, progress.visited), f"{time} maintenance: {progress.message}")
        self._printed = len(state.polls)

    def _log(self, topic: str, value: object, line: str) -> None:
        if topic not in self._last or self._last[topic] != value:
            self._last[topic] = value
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


def _move(poll: DemoPoll) -> str:
    return f"{poll.observation.replicas} -> {poll.decision.replicas} replicas: {poll.decision.message}"


def _minutes(seconds: float) -> str:
    return f"{int(seconds) // 60:02}:{int(seconds) % 60:02}"
