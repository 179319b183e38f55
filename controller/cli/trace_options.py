"""The flags that say how to read a trace, for every command that takes one."""

import math
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Annotated, Any, get_type_hints

import typer

from controller.cli.options import option
from controller.replay import TraceOptions
from controller.spec.duration import parse_duration

_MEANING, _SYNTAX, _PART = "What the trace holds", "How the trace is written", "Which part to use"


def _duration(text: str) -> float:
    try:
        seconds = parse_duration(text)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None
    if not seconds:
        raise typer.BadParameter("must be longer than zero")
    return seconds


def _scale(factor: float) -> float:
    if not 0 < factor < math.inf:
        raise typer.BadParameter("must be a number above zero")
    return factor


def _flag(panel: str, text: str, spelling: str = "", **settings: Any) -> Any:
    """Unless it has a spelling of its own, the flag is named after its field."""
    return option(spelling, text, panel, show_default=False, **settings)


#: The settings of a flag that takes a duration above zero.
DURATION: dict[str, Any] = {"parser": _duration, "metavar": "DURATION"}
_FLAGS = {
    "kind": _flag(_MEANING, "One row a job, jobs per interval, a rate, a running total, or jobs waiting."),
    "time_column": _flag(_MEANING, "The column of times, by name or by position from 1.", metavar="COLUMN"),
    "value_column": _flag(_MEANING, "The column of counts, rates, totals or depth.", metavar="COLUMN"),
    "duration_column": _flag(_MEANING, "The column of job durations, or none.", metavar="COLUMN"),
    "queue_column": _flag(_MEANING, "The column that names each row's queue or series.", metavar="COLUMN"),
    "replicas_column": _flag(_MEANING, "With depth: the column or series of ready replicas.", metavar="COLUMN"),
    "replicas": _flag(_MEANING, "With depth: the fixed number of replicas that ran.", min=1, max=10**6, metavar="N"),
    "queue": _flag(_MEANING, "Give a series to a queue of the manifest. Repeatable.", metavar="QUEUE=SERIES"),
    "interval": _flag(_MEANING, "The time that one reading covers, such as 5m.", **DURATION),
    "per": _flag(_MEANING, "The time unit of rates.", metavar="s|m|h|d"),
    "gaps": _flag(_MEANING, "Fill missing intervals from their neighbours, or read them as idle."),
    "duration_unit": _flag(_SYNTAX, "The unit of the durations.", metavar="ns|us|ms|s|m|h"),
    "time_format": _flag(_SYNTAX, "s, ms, us, ns, m, h, d, excel, or a strptime pattern.", metavar="FORMAT"),
    "time_zone": _flag(_SYNTAX, "The IANA zone of times written without one. The default is UTC.", metavar="ZONE"),
    "date_order": _flag(_SYNTAX, "The order of day, month and year."),
    "decimal": _flag(_SYNTAX, "The decimal mark."),
    "delimiter": _flag(_SYNTAX, "One character, or tab, space or none.", metavar="CHARACTER"),
    "encoding": _flag(_SYNTAX, "The text encoding, such as cp1252.", metavar="NAME"),
    "header": _flag(_SYNTAX, "Whether a row names the columns.", "--header/--no-header"),
    "series": _flag(_PART, "Use this series or queue. Repeat it to add several up.", metavar="NAME"),
    "sum_series": _flag(_PART, "Add up all the series.", "--sum-series"),
    "start": _flag(_PART, "Start at a date, 36h after the start, or -7d before the end.", "--from", metavar="WHEN"),
    "end": _flag(_PART, "Stop at such a time.", "--to", metavar="WHEN"),
    "scale": _flag(_PART, "Multiply the load, such as by 0.1 or 3.", callback=_scale, metavar="FACTOR"),
    "seed": _flag(_PART, "The seed for all that is drawn at random.", min=0, max=2**32 - 1, metavar="N"),
}
_REPEATABLE = ("series", "queue")


def with_trace_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replaces a command's keyword-only parameter `trace_options` by one flag for each field of `TraceOptions`."""
    types = get_type_hints(TraceOptions) | dict.fromkeys(_REPEATABLE, list[str] | None)
    defaults = {field.name: None if field.name in _REPEATABLE else field.default for field in fields(TraceOptions)}
    flags = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=defaults[name], annotation=Annotated[types[name], flag])
        for name, flag in _FLAGS.items()
    ]

    @wraps(command)
    def with_flags(**arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in _FLAGS}
        given |= {name: tuple(given[name] or ()) for name in _REPEATABLE}
        command(**arguments, trace_options=TraceOptions(**given))

    own = signature(command, eval_str=True).parameters.values()
    parameters = [parameter for parameter in own if parameter.name != "trace_options"] + flags
    with_flags.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags
