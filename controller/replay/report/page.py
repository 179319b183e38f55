"""Fills the page's template. All text from the user passes through Jinja's escaping."""

from importlib.metadata import version
from importlib.resources import files
from importlib.util import find_spec
from typing import NamedTuple

from controller.replay.comparison import Comparison, TextTable
from controller.replay.report.charts import chart_data, colour_of
from controller.replay.verdict import money
from controller.spec import InputError
from controller.traces.messages import human_duration, human_time

_MOVES_SHOWN = 8


class _Tile(NamedTuple):
    title: str
    ours: str
    theirs: str | None


def require_libraries() -> None:
    """Called before a long run, so that it is not wasted."""
    if not (find_spec("jinja2") and find_spec("plotly")):
        raise InputError("--html needs Jinja and Plotly: install queuescaler with its extra, as in '.[report]'")


def render(comparison: Comparison, scaler_name: str, trace_name: str) -> str:
    from jinja2 import Environment, StrictUndefined
    from plotly.offline import get_plotlyjs

    def asset(name: str) -> str:
        return files("controller.replay.report").joinpath(name).read_text("utf-8")

    trace = comparison.setup.trace
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(asset("page.html")).render(
        comparison=comparison,
        scaler_name=scaler_name,
        trace_name=trace_name,
        period=human_duration(trace.span) + (f" from {human_time(trace.start)}" if trace.has_dates else ""),
        tiles=_tiles(comparison),
        colours={outcome.label: colour_of(outcome) for outcome in comparison.outcomes},
        moves=_largest_moves(comparison),
        data=chart_data(comparison),
        version=version("queuescaler"),
        style=asset("page.css"),
        script=asset("charts.js"),
        library=get_plotlyjs(),
    )


def _tiles(comparison: Comparison) -> list[_Tile]:
    rival = comparison.verdict.rival
    ours, *theirs = (
        (money(each.cost.total), f"{each.replica_hours:,.1f}", human_duration(each.p95_wait))
        for each in (comparison.outcomes[0].result, *([rival.result] if rival else []))
    )
    titles = ("Cost", "Replica-hours", "p95 wait")
    return [_Tile(title, ours[place], theirs[0][place] if theirs else None) for place, title in enumerate(titles)]


def _largest_moves(comparison: Comparison) -> TextTable:
    moves = sorted(comparison.outcomes[0].result.timeline.moves, key=lambda move: move.after - move.before)
    half = _MOVES_SHOWN // 2
    shown = sorted({*moves[:half], *moves[-half:]}, key=lambda move: move.time)
    start = comparison.setup.trace.start
    rows = [[human_time(start + m.time), f"{m.before} → {m.after}", m.reason, m.message] for m in shown]
    return TextTable(["When", "Replicas", "Reason", "Why"], rows, labels=4)
