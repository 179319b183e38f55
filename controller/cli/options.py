"""The flags that several commands share, and the means to declare and check a flag."""

import math
import os
import sys
from collections.abc import Callable, Iterable
from dataclasses import Field, fields, is_dataclass
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from controller.spec import InputError, QueueScaler, load_scaler
from controller.spec.duration import parse_duration
from controller.spec.manifest import warnings_about

ManifestFile = Annotated[Path, typer.Option("--file", "-f", help="A manifest that holds a QueueScaler.")]
ScalerName = Annotated[
    str | None, typer.Option("--name", help="Which scaler, as NAME or NAMESPACE/NAME, if the file holds several.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


def option(flags: str, text: str, panel: str | None = None, **settings: Any) -> Any:
    """`flags` are separated by spaces."""
    return typer.Option(*flags.split(), help=text, rich_help_panel=panel, **settings)


def chosen_scaler(file: Path, name: str | None) -> QueueScaler:
    """The scaler that `ManifestFile` and `ScalerName` pick. Its warnings are printed."""
    scaler = load_scaler(file, name)
    print_warnings(scaler, warnings_about(scaler.spec))
    return scaler


def print_warnings(scaler: QueueScaler, warnings: list[str]) -> None:
    for warning in warnings:
        print(f"warning: {scaler.metadata.name}: {warning}", file=sys.stderr)


def check_writable(flag: str, path: Path, others: Iterable[Path | None] = ()) -> None:
    """Called before a long run, so that it is not wasted."""
    if path.is_dir() or not path.parent.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{flag} {path}: cannot be written: name a file in a folder that exists")
    for other in filter(None, others):
        if other.resolve() == path.resolve() or (other.exists() and path.exists() and path.samefile(other)):
            raise InputError(f"{flag} {path}: is one of the inputs, and would be overwritten: choose another path")


def with_flags_of_fields(command: Callable[..., None]) -> Callable[..., None]:
    """Replaces each parameter that is a dataclass, such as `TraceOptions`, by the flags that its fields declare."""
    own = signature(command).parameters.values()
    classes: dict[str, Any] = {each.name: each.annotation for each in own if is_dataclass(each.annotation)}
    flags = {name: [_parameter(field) for field in fields(cls) if field.metadata] for name, cls in classes.items()}

    @wraps(command)
    def with_flags(**arguments: Any) -> None:
        for name, cls in classes.items():
            given = {flag.name: value for flag in flags[name] if (value := arguments.pop(flag.name)) is not None}
            arguments[name] = cls(**{key: tuple(v) if isinstance(v, list) else v for key, v in given.items()})
        command(**arguments)

    parameters = [parameter for each in own for parameter in flags.get(each.name, [each])]
    with_flags.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags


def _parameter(field: Field[Any]) -> Parameter:
    checks: dict[str, dict[str, Any]] = {"DURATION": {"parser": _duration}, "FACTOR": {"callback": _factor}}
    settings = {**field.metadata, **checks.get(field.metadata["metavar"], {})}
    flag = typer.Option(*settings.pop("spelling", "").split(), **settings)
    # Typer repeats a flag only if it is a list.
    annotation, default = (list[str] | None, None) if field.default == () else (field.type, field.default)
    return Parameter(field.name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[annotation, flag])


def _duration(text: str) -> float:
    try:
        seconds = parse_duration(text)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None
    if not seconds:
        raise typer.BadParameter("must be longer than zero")
    return seconds


def _factor(factor: float) -> float:
    if not 0 < factor < math.inf:
        raise typer.BadParameter("must be a number above zero")
    return factor
