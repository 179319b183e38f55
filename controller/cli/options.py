"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ManifestFile = Annotated[Path, typer.Option("--file", "-f", help="A manifest that holds a QueueScaler.")]
ScalerName = Annotated[
    str | None, typer.Option("--name", help="Which scaler, as NAME or NAMESPACE/NAME, if the file holds several.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
