"""Flags that are declared as the fields of a dataclass."""

import typer
from typer.testing import CliRunner

from controller.cli.options import with_flags_of_fields
from controller.replay import TraceOptions
from controller.replay.setup import ReplayOptions


def options_from(arguments):
    given = []

    @with_flags_of_fields
    def command(*, replay: ReplayOptions, trace: TraceOptions):
        given.extend((replay, trace))

    app = typer.Typer()
    app.command()(command)
    CliRunner().invoke(app, arguments, catch_exceptions=False)
    return given


def test_with_no_flags_each_field_has_its_default():
    assert options_from("") == [ReplayOptions(), TraceOptions()]


def test_each_flag_reaches_its_own_field():
    flags = "--no-busy-pods --duration-spread 0 --grace-period 2m --series a --series b --no-header --from 1h"
    assert options_from(flags) == [
        ReplayOptions(busy_pods=False, duration_spread=0, grace_period=120),
        TraceOptions(series=("a", "b"), header=False, start="1h"),
    ]
