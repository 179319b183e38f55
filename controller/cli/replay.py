"""`queuescaler replay`: runs a recorded trace under QueueScaler, a model of KEDA and a fixed fleet."""

import json
import os
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.options import AsJson, ScalerName
from controller.cli.output import print_comparison, print_understanding, progress_of
from controller.cli.trace_options import duration_option, with_trace_options
from controller.replay import TraceOptions, read_trace
from controller.replay.comparison import Comparison, trace_json
from controller.replay.report.page import render, require_libraries
from controller.replay.scenarios import contenders
from controller.replay.setup import Conditions, View, load_scaled_object, prepare
from controller.replay.verdict import judge
from controller.spec import InputError, load_scaler

_RIVALS, _CLUSTER = "Who else runs", "The simulated cluster"


class Skippable(StrEnum):
    OTHER_POLICY = "other-policy"
    NO_MAINTENANCE = "no-maintenance"
    KEDA = "keda"
    KEDA_BEHAVIOR = "keda-behavior"
    FIXED = "fixed"


@with_trace_options
def command(
    trace_path: Annotated[
        Path, typer.Argument(metavar="TRACE", help="CSV, TSV or JSON, gzipped or not; - is standard input.")
    ],
    file: Annotated[Path | None, typer.Option("--file", "-f", help="A manifest that holds a QueueScaler.")] = None,
    name: ScalerName = None,
    as_json: AsJson = False,
    html: Annotated[Path | None, typer.Option(help="Also write a report that works offline to this file.")] = None,
    inspect: Annotated[bool, typer.Option("--inspect", help="Only show how the trace is understood.")] = False,
    keda: Annotated[Path | None, typer.Option(help="Add your own ScaledObject.", rich_help_panel=_RIVALS)] = None,
    tune_keda: Annotated[
        bool, typer.Option("--tune-keda", help="Add KEDA tuned by search. This is slow.", rich_help_panel=_RIVALS)
    ] = False,
    skip: Annotated[
        list[Skippable] | None,
        typer.Option(metavar="WHO", help=f"Leave out: {', '.join(Skippable)}. Repeatable.", rich_help_panel=_RIVALS),
    ] = None,
    view: Annotated[
        View | None,
        typer.Option(help="What scalers can read. The default is the manifest's source's.", rich_help_panel=_CLUSTER),
    ] = None,
    busy_pods: Annotated[
        bool | None, typer.Option(help="Whether QueueScaler can tell busy pods.", rich_help_panel=_CLUSTER)
    ] = None,
    duration_spread: Annotated[
        float,
        typer.Option(min=0, max=10, help="Standard deviation over mean of drawn durations.", rich_help_panel=_CLUSTER),
    ] = 1.0,
    grace_period: Annotated[
        float | None, duration_option("Kill a removed pod's jobs after this long.", _CLUSTER)
    ] = None,
    starts_at: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Move the trace to this date, to meet a window.", rich_help_panel=_CLUSTER),
    ] = None,
    *,
    trace_options: TraceOptions,
) -> None:
    """Run the jobs of a trace under QueueScaler, a model of KEDA and the best fixed fleet, and compare them."""
    _check_flags(trace_path, file, html, keda, wants_keda=tune_keda or bool(keda), skip=skip or [], inspect=inspect)
    if not duration_spread >= 0:
        raise InputError("--duration-spread must be a number from 0 to 10")
    scaler = load_scaler(file, name) if file else None
    own_keda, keda_notes = load_scaled_object(keda, scaler.spec) if keda and scaler else (None, ())
    with progress_of(["Reading the trace"]):
        trace = read_trace(trace_path, trace_options, scaler.spec if scaler else None)
    for note in keda_notes:
        trace.understanding.warn(f"Your ScaledObject: {note}")
    conditions = Conditions(view, busy_pods, duration_spread, grace_period, starts_at, trace_options.seed)
    setup = prepare(scaler.spec, trace, conditions) if scaler else None
    trace_name = "standard input" if str(trace_path) == "-" else trace_path.name.encode(errors="replace").decode()
    print_understanding(trace_name, trace.understanding, sys.stderr if as_json else sys.stdout)
    if inspect or scaler is None or setup is None:
        if as_json:
            print(json.dumps({"jobs": len(trace.arrivals), "trace": trace_json(trace)}))
        return

    entrants = contenders(setup, own_keda, tune_keda, skip or [])
    with progress_of([entrant.label for entrant in entrants]) as reporters:
        outcomes = [entrant.outcome(next(reporters)) for entrant in entrants]
    comparison = Comparison(setup, outcomes, judge(scaler.spec, outcomes))
    if as_json:
        print(json.dumps(comparison.as_json()))
    else:
        print_comparison(comparison)
    if html:
        try:
            html.write_text(render(comparison, scaler.metadata.name, trace_name), "utf-8")
        except OSError as error:
            raise InputError(f"--html {html}: {error.strerror}: choose another path") from None
        print(f"Wrote {html}", file=sys.stderr)


def _check_flags(
    trace: Path,
    file: Path | None,
    html: Path | None,
    keda: Path | None,
    *,
    wants_keda: bool,
    skip: list[Skippable],
    inspect: bool,
) -> None:
    """Finds before a long run what would spoil it."""
    inputs = [path for path in (trace, file, keda) if path]
    if file is None and not inspect:
        raise InputError("a replay needs a manifest: pass -f FILE, or --inspect to see only how the trace is read")
    if [str(path) for path in inputs].count("-") > 1:
        raise InputError("only one file can come from standard input: give a path for the others")
    if wants_keda and Skippable.KEDA in skip:
        raise InputError("--skip keda leaves out every KEDA: drop it, or drop --keda and --tune-keda")
    if html is None:
        return
    if inspect:
        raise InputError("--inspect runs nothing, so there is no report to write: drop it, or drop --html")
    require_libraries()
    if html.is_dir() or not html.parent.is_dir() or not os.access(html if html.exists() else html.parent, os.W_OK):
        raise InputError(f"--html {html}: cannot be written: name a file in a folder that exists")
    if html.exists() and any(path.exists() and html.samefile(path) for path in inputs):
        raise InputError(f"--html {html}: is one of the inputs, and would be overwritten: choose another path")
