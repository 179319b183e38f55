"""`--save-state`, with which `plan` and `replay` turn a trace into a scaler's starting state."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from controller.engine import State, save_state
from controller.spec import InputError

SaveState = Annotated[
    Path | None,
    typer.Option("--save-state", metavar="FILE", help="Write the trace's forecast, for spec.forecast.initialState."),
]


def write_state(path: Path, state: State) -> None:
    try:
        path.write_text(save_state(state) + "\n", "utf-8")
    except OSError as error:
        raise InputError(f"--save-state {path}: {error.strerror}: choose another path") from None
    print(f"Wrote {path}: give its line to a scaler as spec.forecast.initialState", file=sys.stderr)
