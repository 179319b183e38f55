"""`queuescaler import`: KEDA's ScaledObjects as QueueScalers in DryRun."""

import json
import sys
import textwrap
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer
import yaml

from controller.cli.options import AsJson
from controller.keda_import import Imported, ImportOptions, import_scaled_objects
from controller.spec import InputError
from controller.spec.documents import read_documents

_HEADINGS = {"Action": "To do before this scaler works", "Check": "To check", "Dropped": "Not carried over"}


def command(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="FILE...",
            help="ScaledObjects and their TriggerAuthentications; also the workload, if they use its environment.",
        ),
    ] = None,
    more_files: Annotated[list[Path] | None, typer.Option("--file", "-f", help="The same as FILE. - is stdin.")] = None,
    name: Annotated[str | None, typer.Option(help="Only this ScaledObject, as NAME or NAMESPACE/NAME.")] = None,
    service_time: Annotated[str | None, typer.Option(help="The mean time of one job, such as 12s.")] = None,
    startup_time: Annotated[str | None, typer.Option(help="The time a new pod needs before it takes jobs.")] = None,
    concurrency: Annotated[int | None, typer.Option(help="The jobs that one pod runs at once.")] = None,
    prometheus: Annotated[str | None, typer.Option(help="The server for Kafka, NATS and PostgreSQL triggers.")] = None,
    as_json: AsJson = False,
) -> None:
    """Print a QueueScaler in DryRun for each KEDA ScaledObject, under a list of what could not be carried over."""
    paths = [*(files or ()), *(more_files or ())]
    if not paths:
        raise InputError("give a file that holds a ScaledObject, or - for standard input")
    documents = [document for path in paths for document in read_documents(path)]
    options = ImportOptions(
        service_time=service_time, startup_time=startup_time, concurrency=concurrency, prometheus_url=prometheus
    )
    results = import_scaled_objects(documents, options, name)
    if as_json:
        scalers = [{"manifest": each.manifest, "notes": [note._asdict() for note in each.notes]} for each in results]
        print(json.dumps({"scalers": scalers}))
        return
    print("---\n".join(map(_document, results)), end="")
    for result in results:
        counts = Counter(note.kind for note in result.notes)
        summary = f"{counts['Action']} to do, {counts['Check']} to check, {counts['Dropped']} not carried over"
        print(f"{result.manifest['metadata']['name']}: {summary}; see the comments above it", file=sys.stderr)


def _document(result: Imported) -> str:
    comments = []
    for kind, heading in _HEADINGS.items():
        notes = [f"{note.field}: {note.message}" for note in result.notes if note.kind == kind]
        comments += [f"{heading}:"] if notes else []
        for note in notes:
            # A line break in a name from the input must not end the comment.
            printable = "".join(character if character.isprintable() else " " for character in note)
            comments += textwrap.wrap(
                printable, 116, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
            )
    return "".join(f"# {line}\n" for line in comments) + yaml.safe_dump(result.manifest, sort_keys=False, width=4096)
