"""`queuescaler decide`: runs the engine on observations from standard input, and scales nothing."""

import io
import json
import sys
from pathlib import Path
from typing import Annotated, cast

import typer

from controller.cli.options import ManifestFile, ScalerName, chosen_scaler
from controller.engine import Engine, State, format_decision, load_state, parse_observation
from controller.engine.json_lines import MAX_LINE_BYTES
from controller.spec import InputError
from controller.spec.documents import read_text


def command(
    file: ManifestFile,
    name: ScalerName = None,
    state_file: Annotated[
        Path | None, typer.Option("--state", help="Start from a saved state, such as a scaler's status.record.")
    ] = None,
    _: Annotated[bool, typer.Option("--json", help="Accepted for symmetry: the output is always JSON.")] = False,
) -> None:
    """Read observations from standard input and write decisions, one JSON object a line. Nothing is scaled."""
    if str(file) == "-":
        raise InputError("standard input carries the observations: give the manifest as a file")
    engine, state = Engine(chosen_scaler(file, name).spec), State() if state_file is None else _read_state(state_file)
    source = cast(io.BufferedReader, sys.stdin.buffer)
    lines = io.TextIOWrapper(source, json.detect_encoding(source.peek(4)[:4]), errors="replace")
    for number, line in enumerate(iter(lambda: lines.readline(MAX_LINE_BYTES + 1), ""), start=1):
        if line.isspace():
            continue
        try:
            observation = parse_observation(line)
        except InputError as error:
            raise InputError(f"standard input, line {number}: {error}") from None
        try:
            state, decision = engine.step(state, observation)
        except (ArithmeticError, ValueError):
            if state_file is None:
                raise
            raise InputError(f"{state_file}: the saved state holds impossible values: leave --state out") from None
        sys.stdout.write(format_decision(decision) + "\n")
        sys.stdout.flush()


def _read_state(path: Path) -> State:
    text = read_text(path)
    try:
        return load_state(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
