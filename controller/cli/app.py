"""Finds the subcommand, and turns a user's mistake into a message and exit status 2."""

import os
import sys
from importlib import import_module
from importlib.metadata import version
from typing import Annotated

import typer

#: For each subcommand, the module of this package that holds its function `command`, and its line in --help.
_COMMANDS = {
    "run": ("run", "Run the operator."),
    "check": ("check.command", "Read a manifest's queues once, and say what can and cannot be seen."),
    "demo": ("demo.command", "Watch the real operator scale a fake cluster."),
    "plan": ("plan.command", "Show thresholds, predicted wait and cost, without a cluster."),
    "replay": ("replay", "Run a recorded trace under QueueScaler and a model of KEDA."),
    "record": ("record.command", "Write a live queue's observations, or a Prometheus range, as a trace."),
    "decide": ("decide", "Read observations and write decisions, one JSON object a line."),
    "import": ("import_keda", "Turn a KEDA ScaledObject into a QueueScaler in DryRun."),
    "validate": ("validate", "Check a manifest."),
    "crd": ("crd", "Print the CustomResourceDefinition."),
}


def _print_version(asked: bool) -> None:
    if asked:
        print(f"queuescaler {version('queuescaler')}")
        raise typer.Exit


def _options(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Scale queue workers on Kubernetes by thresholds computed from prices or a waiting-time goal."""


def _build_app(chosen: str | None) -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_options)
    for name, (module, summary) in _COMMANDS.items():
        # The others are only listed: kopf and scipy take seconds to import.
        function = import_module(f"controller.cli.{module}").command if name == chosen else lambda: None
        app.command(name, short_help=summary)(function)
    return app


def run_command(chosen: str | None) -> None:
    """`chosen` is the first argument that is not an option."""
    # The solvers' matrices are small: BLAS threads only add contention, above all under a container's CPU limit.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    from controller.spec import InputError

    try:
        _build_app(chosen)(prog_name="queuescaler")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
