"""The flags that several commands share, and the means to declare and check a flag."""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from controller.spec import InputError

ManifestFile = Annotated[Path, typer.Option("--file", "-f", help="A manifest that holds a QueueScaler.")]
ScalerName = Annotated[
    str | None, typer.Option("--name", help="Which scaler, as NAME or NAMESPACE/NAME, if the file holds several.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]


def option(flags: str, text: str, panel: str | None = None, **settings: Any) -> Any:
    """`flags` are separated by spaces."""
    return typer.Option(*flags.split(), help=text, rich_help_panel=panel, **settings)


def check_writable(flag: str, path: Path) -> None:
    """Called before a long run, so that it is not wasted."""
    if path.is_dir() or not path.parent.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{flag} {path}: cannot be written: name a file in a folder that exists")
