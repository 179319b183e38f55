"""Fills the page's template. All text from the user passes through Jinja's escaping."""

from importlib.metadata import version
from importlib.resources import files

from jinja2 import Environment, StrictUndefined
from plotly.offline import get_plotlyjs

from controller.replay.comparison import Comparison
from controller.replay.report.charts import COLOURS, chart_data
from controller.replay.table import TextTable
from controller.traces.messages import human_duration, human_time

#: Half are the largest scale-outs, and half the largest scale-ins.
_MOVES_SHOWN = 8


def render(comparison: Comparison, scaler_name: str, trace_name: str) -> str:
    def asset(name: str) -> str:
        return files("controller.replay.report").joinpath(name).read_text("utf-8")

    trace, results = comparison.setup.trace, comparison.results_table()
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(asset("page.html")).render(
        comparison=comparison,
        scaler_name=scaler_name,
        trace_name=trace_name,
        period=human_duration(trace.span) + (f" from {human_time(trace.start)}" if trace.has_dates else ""),
        figures={row[0]: dict(zip(results.headings, row, strict=True)) for row in results.rows},
        colours={run.label: COLOURS[run.name] for run in comparison.runs},
        duration=human_duration,
        moves=_largest_moves(comparison),
        data=chart_data(comparison),
        version=version("queuescaler"),
        style=asset("page.css"),
        script=asset("charts.js"),
        library=get_plotlyjs(),
    )


def _largest_moves(comparison: Comparison) -> TextTable:
    moves = sorted(comparison.runs[0].result.timeline.moves, key=lambda move: move.after - move.before)
    half = _MOVES_SHOWN // 2
    shown = sorted({*moves[:half], *moves[-half:]}, key=lambda move: move.time)
    start = comparison.setup.trace.start
    rows = [[human_time(start + m.time), f"{m.before} → {m.after}", m.reason, m.message] for m in shown]
    return TextTable(headings=["When", "Replicas", "Reason", "Why"], rows=rows, labels=4)
