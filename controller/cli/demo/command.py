"""`queuescaler demo`: the real operator against the fake cluster, on a faster clock."""

import asyncio
import json
import logging
from typing import Annotated, Literal

import typer
from rich.console import Console

from controller.cli.demo.run import run_demo
from controller.cli.demo.view import display, print_summary
from controller.cli.options import AsJson
from controller.spec import InputError


def command(
    policy: Annotated[Literal["MultiThreshold", "ShiftedN"], typer.Option(help="The scaling rule.")] = "MultiThreshold",
    speed: Annotated[float, typer.Option(help="How many times faster than life the clock runs, up to 200.")] = 60,
    port: Annotated[int, typer.Option(help="The port of /metrics. 0 takes a free one.", min=0, max=65535)] = 0,
    seed: Annotated[int, typer.Option(help="Draws other jobs.", min=0)] = 0,
    as_json: AsJson = False,
) -> None:
    """Watch the real operator scale a fake cluster through two bursts and a maintenance window, in under a minute.

    It needs no cluster and no broker, and reads no kubeconfig of yours.
    """
    if not 1 <= speed <= 200:
        raise InputError("--speed: give a number from 1 to 200")
    logging.basicConfig(level=logging.ERROR)
    logging.getLogger("kopf").setLevel(logging.CRITICAL)  # Its thread may outlive the fake cluster by a moment.
    with display(Console(stderr=True)) as show:
        summary = asyncio.run(run_demo(policy, speed, port, seed, show))
    if as_json:
        print(json.dumps(summary))
    else:
        print_summary(summary, Console())
