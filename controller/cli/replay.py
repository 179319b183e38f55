"""`queuescaler replay`: runs a recorded trace under QueueScaler, a model of KEDA and a fixed fleet."""

import json
import sys
from dataclasses import replace
from enum import StrEnum
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.options import AsJson, ScalerName, check_writable, chosen_scaler, option, with_flags_of_fields
from controller.cli.output import print_trace_notes, progress_of, table_lines, trace_name, wrapped
from controller.cli.save_state import SaveState, write_state
from controller.replay import TraceOptions
from controller.replay.compare import ComparisonOptions, compare
from controller.replay.comparison import Comparison, trace_json
from controller.replay.runs.effort import default_seeds
from controller.replay.runs.parallel import default_cores
from controller.replay.setup import ReplayOptions, check_load, load_scaled_object, prepare
from controller.replay.starting_state import check_can_start_from, starting_state
from controller.replay.trade_off import trade_off_table
from controller.spec import InputError
from controller.traces.messages import counted
from controller.traces.read import open_trace

_SCENARIOS = "Who else runs"
#: More windows would push the results off the screen.
_MAX_WINDOWS = 10


class SkipChoice(StrEnum):
    OTHER_POLICY = "other-policy"
    NO_MAINTENANCE = "no-maintenance"
    KEDA = "keda"
    KEDA_BEHAVIOR = "keda-behavior"
    KEDA_TUNED = "keda-tuned"
    FIXED = "fixed"


@with_flags_of_fields
def command(
    trace_path: Annotated[
        Path, typer.Argument(metavar="TRACE", help="CSV, TSV or JSON, gzipped or not; - is standard input.")
    ],
    file: Annotated[Path | None, option("--file -f", "A manifest that holds a QueueScaler.")] = None,
    name: ScalerName = None,
    as_json: AsJson = False,
    html: Annotated[Path | None, option("--html", "Also write a report that works offline to this file.")] = None,
    state_file: SaveState = None,
    inspect: Annotated[bool, option("--inspect", "Only show how the trace is read.")] = False,
    keda: Annotated[Path | None, option("--keda", "Compare with your own ScaledObject.", _SCENARIOS)] = None,
    tune_keda: Annotated[bool, option("--tune-keda", "Tune KEDA on all the trace. This is slow.", _SCENARIOS)] = False,
    skip: Annotated[
        list[SkipChoice] | None,
        option("--skip", f"Leave out: {', '.join(SkipChoice)}. Repeatable.", _SCENARIOS, metavar="WHO"),
    ] = None,
    seeds: Annotated[
        int | None,
        option("--seeds", "Runs that measure chance. The default is 5, 3 or 1, by length.", _SCENARIOS, min=1, max=20),
    ] = None,
    trade_off: Annotated[
        bool, option("--trade-off", "Add a range of waiting prices and KEDA targets, as --html does.", _SCENARIOS)
    ] = False,
    cores: Annotated[int | None, option("--cores", "Processes to use. The default is up to 4.", min=1, max=64)] = None,
    *,
    options: ReplayOptions,
    trace_options: TraceOptions,
) -> None:
    """Run the jobs of a trace under QueueScaler, a model of KEDA and the best fixed fleet, and compare them."""
    inputs = [path for path in (trace_path, file, keda) if path]
    if file is None and state_file:
        raise InputError("--save-state needs the manifest, for its time zone: pass -f FILE")
    if file is None and not inspect:
        raise InputError("a replay needs a manifest: pass -f FILE, or --inspect to see only how the trace is read")
    if [str(path) for path in inputs].count("-") > 1:
        raise InputError("only one file can come from standard input: give a path for the others")
    if (tune_keda or keda) and SkipChoice.KEDA in (skip or []):
        raise InputError("--skip keda leaves out every KEDA: drop it, or drop --keda and --tune-keda")
    if tune_keda and SkipChoice.KEDA_TUNED in (skip or []):
        raise InputError("--skip keda-tuned leaves out what --tune-keda asks for: drop one")
    if html:
        _check_report_path(html, inputs, inspect)
    if state_file:
        check_writable("--save-state", state_file, inputs)
    if not options.duration_spread >= 0:  # NaN passes the flag's own bounds
        raise InputError("--duration-spread must be a number from 0 to 10")

    scaler = chosen_scaler(file, name) if file else None
    own_keda, keda_notes = load_scaled_object(keda, scaler.spec) if keda and scaler else (None, ())
    with progress_of("Reading the trace"):
        with_seed = open_trace(trace_path, trace_options, scaler.spec if scaler else None)
        trace = with_seed(trace_options.seed)
    for note in keda_notes:
        trace.understanding.warn(f"Your ScaledObject: {note}")
    setup = prepare(scaler.spec, trace, replace(options, seed=trace_options.seed)) if scaler else None
    print_trace_notes(trace_path, trace.understanding, sys.stderr if as_json else sys.stdout)
    if setup and not inspect:
        check_load(setup, trace_options)
    if state_file and setup:
        check_can_start_from(setup.spec, setup.trace)
        write_state(state_file, starting_state(setup.spec, setup.trace))
    if inspect or scaler is None or setup is None:
        if as_json:
            print(json.dumps({"jobs": len(trace.arrivals), "trace": trace_json(trace)}))
        return

    further_seeds = range(trace_options.seed + 1, trace_options.seed + (seeds or default_seeds(setup)))
    setups = [setup, *(prepare(scaler.spec, with_seed(seed), replace(options, seed=seed)) for seed in further_seeds)]
    chosen = ComparisonOptions(
        own_keda=own_keda,
        tunes_fully=tune_keda,
        skipped=skip or [],
        with_trade_off=trade_off or html is not None,
        cores=cores or default_cores(),
    )
    comparison = compare(setups, chosen, progress_of)
    if as_json:
        print(json.dumps(comparison.as_json()))
    else:
        _print_comparison(comparison)
    if html:
        from controller.replay.report.page import render  # its libraries are optional

        try:
            html.write_text(render(comparison, scaler.metadata.name, trace_name(trace_path)), "utf-8")
        except OSError as error:
            raise InputError(f"--html {html}: {error.strerror}: choose another path") from None
        print(f"Wrote {html}", file=sys.stderr)


def _check_report_path(html: Path, inputs: list[Path], inspect: bool) -> None:
    if inspect:
        raise InputError("--inspect runs nothing, so there is no report to write: drop it, or drop --html")
    if not (find_spec("jinja2") and find_spec("plotly")):
        raise InputError("--html needs Jinja and Plotly: install queuescaler with its extra, as in '.[report]'")
    check_writable("--html", html, inputs)


def _print_comparison(comparison: Comparison) -> None:
    trade_off = trade_off_table(comparison.trade_off) if comparison.trade_off else None
    for table in (comparison.results_table(), comparison.queues_table(), trade_off):
        if table:
            print("", *table_lines(table), sep="\n")
    if expected := comparison.expected_lines():
        print("", *(wrapped(line, sys.stdout, indent=2) for line in expected), sep="\n")
    if table := comparison.expected_table():
        print(*table_lines(table), sep="\n")
    windows = comparison.maintenance_lines()
    if len(windows) > _MAX_WINDOWS:
        windows[_MAX_WINDOWS:] = [f"--json and --html list {len(windows) - _MAX_WINDOWS} more."]
    heading = comparison.conclusions_heading()
    conclusions = [f"{each.type}, {each.when}: {each.message}." for each in comparison.conclusions()]
    settings = [f"{run.label}: {run.settings}." for run in comparison.runs[1:]]
    verdict = list(comparison.verdict.sentences)
    if warnings := comparison.setup.trace.understanding.warnings:
        verdict.append(f"This rests on how the trace was read, which gave {counted(len(warnings), 'warning')} above.")
    for paragraph in filter(
        None, (heading and [heading, *conclusions], windows, settings + comparison.notes(), verdict)
    ):
        print("", *(wrapped(line, sys.stdout, indent=2) for line in paragraph), sep="\n")
