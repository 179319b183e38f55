"""`queuescaler plan`: the thresholds for a load, and what they should cost, without a cluster."""

import json
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import typer

from controller.cli.options import AsJson, ManifestFile, ScalerName, check_writable, chosen_scaler, with_flags_of_fields
from controller.cli.output import print_trace_notes, progress_of
from controller.cli.plan.analysis import analyse
from controller.cli.plan.as_json import analysis_json
from controller.cli.plan.as_text import print_analyses
from controller.cli.plan.loads import MAX_DISPERSION, MAX_LOADS, loads_from_flags, loads_from_trace
from controller.cli.plan.planner import Planner
from controller.cli.save_state import SaveState, write_state
from controller.engine import Engine, State
from controller.engine.json_lines import expected_json
from controller.replay import Trace, TraceOptions, read_trace
from controller.replay.comparison import trace_json
from controller.replay.starting_state import check_can_start_from, starting_state
from controller.spec import InputError, QueueScalerSpec
from controller.spec.policy_inputs import start_price
from controller.traces.messages import human_duration
from policies.solutions import SolutionCache

_PLOT_FORMATS = (".png", ".svg", ".pdf")
_RATE = "Jobs a second, as 2.5, 90/m, 500/h, a range 1..10, or QUEUE=RATE for each queue. Repeatable."


@with_flags_of_fields
def command(
    file: ManifestFile,
    trace_path: Annotated[
        Path | None, typer.Argument(metavar="TRACE", help="Take the loads from a trace that replay can read.")
    ] = None,
    name: ScalerName = None,
    rate: Annotated[list[str] | None, typer.Option("--rate", metavar="RATE", help=_RATE)] = None,
    steps: Annotated[int, typer.Option(min=2, max=MAX_LOADS, help="The number of rates in a range.")] = 5,
    dispersion: Annotated[
        float | None, typer.Option(help="Burstiness: variance over mean of arrival counts. 1 is a Poisson stream.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Also draw the plan to this .png, .svg or .pdf file.")] = None,
    as_json: AsJson = False,
    state_file: SaveState = None,
    *,
    trace_options: TraceOptions,
) -> None:
    """Show the thresholds for a load, with their predicted wait and cost, beside the other policy and a fixed fleet."""
    if rate and trace_path:
        raise InputError("both --rate and a trace give the load: keep one")
    if trace_path is None and trace_options != TraceOptions():
        raise InputError("a flag for reading a trace was given, but no trace: name one, or drop the flag")
    if str(file) == str(trace_path) == "-":
        raise InputError("only one file can come from standard input: give a path for the other")
    if dispersion is not None and not 1 <= dispersion <= MAX_DISPERSION:
        raise InputError(f"--dispersion must be a number from 1 to {MAX_DISPERSION:g}")
    if plot:
        _check_plot_path(plot)
    if state_file and trace_path is None:
        raise InputError("--save-state learns from a trace: name one")
    if state_file:
        check_writable("--save-state", state_file, [file, trace_path, plot])
    scaler = chosen_scaler(file, name)
    spec, trace, state = scaler.spec, None, State()
    if trace_path:
        trace = read_trace(trace_path, trace_options, spec)
        spec = _with_measured_service_time(spec, trace)
        loads = loads_from_trace(spec, trace, dispersion)
        print_trace_notes(trace_path, trace.understanding, sys.stderr)
        state = starting_state(spec, trace)
        if state_file:
            check_can_start_from(spec, trace)
            write_state(state_file, state)
    else:
        loads = loads_from_flags(spec, rate or [], steps, dispersion or 1.0)

    solutions = SolutionCache()
    analyses = []
    with progress_of("Planning") as report:
        for done, load in enumerate(loads):
            report(done / len(loads))
            analyses.append(analyse(Planner(spec, load, solutions)))
    middle = analyses[len(analyses) // 2]
    expected = Engine(spec, solutions).expected(state)
    if as_json:
        result: dict[str, Any] = {"policy": spec.policy.type, "loads": [analysis_json(each) for each in analyses]}
        result["expected"] = expected and expected_json(expected)
        print(json.dumps(result | {"replicaStart": start_price(spec), "trace": trace and trace_json(trace)}))
    else:
        print_analyses(analyses, middle, expected)
    if plot:
        from controller.cli.plan.plots import draw  # matplotlib is optional

        draw(plot, scaler.metadata.name, Planner(spec, middle.load, solutions), middle)
        print(f"Wrote {plot}", file=sys.stderr)


def _check_plot_path(path: Path) -> None:
    """Finds before the work is done what would stop the picture."""
    if find_spec("matplotlib") is None:
        raise InputError("--plot needs matplotlib: pip install matplotlib")
    if path.suffix.lower() not in _PLOT_FORMATS:
        raise InputError(f"--plot {path}: the name must end in one of {', '.join(_PLOT_FORMATS)}")
    check_writable("--plot", path)


def _with_measured_service_time(spec: QueueScalerSpec, trace: Trace) -> QueueScalerSpec:
    if trace.durations is None or not len(trace.durations):
        return spec
    mean = max(float(trace.durations.mean()), 1e-3)
    trace.understanding.found("service", f"the trace's mean of {human_duration(mean)} is used for serviceTime")
    return spec.model_copy(update={"workload": spec.workload.model_copy(update={"service_time": mean})})
