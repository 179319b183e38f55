"""Turns a manifest into a checked QueueScaler, or into a message that names the field and the fix."""

from collections.abc import Mapping
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from controller.spec.crd.schema import resolved_schema
from controller.spec.documents import read_documents
from controller.spec.errors import InputError
from controller.spec.scaler import GROUP, KIND, QueueScaler, QueueScalerSpec

#: The message has to fit in a condition.
_MAX_PROBLEMS = 10


def parse_scaler(document: Mapping[str, Any]) -> QueueScaler:
    """Check one object. Its status is ignored. Messages never repeat a field's text, which may be a secret."""
    try:
        return QueueScaler.model_validate({key: value for key, value in document.items() if key != "status"})
    except ValidationError as error:
        problems = [_describe(details) for details in error.errors()[:_MAX_PROBLEMS]]
        raise InputError("; ".join(problems)) from None


def parse_without_faulty_blocks(document: Mapping[str, Any]) -> tuple[QueueScaler, dict[str, str]]:
    """The scaler, and why each block was left out. Raises InputError for a fault outside the optional blocks.

    This is for the operator, where one slip must not stop all scaling. A command's user is there to fix the slip.
    """
    with suppress(InputError):
        return parse_scaler(document), {}
    given, schema = document.get("spec") or {}, resolved_schema(QueueScalerSpec)
    blocks = [
        name
        for name, field in schema["properties"].items()
        if "properties" in field and name not in schema["required"] and name in given
    ]
    spec = {name: value for name, value in given.items() if name not in blocks}
    scaler, faults = parse_scaler({**document, "spec": spec}), {}
    for name in blocks:  # One at a time, so that a block which contradicts the rest is found too.
        if name == "maintenance" and "busyPods" in faults:
            faults[name] = "without busyPods it could take busy pods"
            continue
        try:
            scaler = parse_scaler({**document, "spec": spec | {name: given[name]}})
            spec[name] = given[name]
        except InputError as error:
            faults[name] = str(error)
    return scaler, faults


def load_scalers(path: Path | str) -> list[QueueScaler]:
    """Every QueueScaler in a YAML or JSON file, which may hold other objects too."""
    documents = [
        document
        for document in read_documents(Path(path))
        if document.get("kind") == KIND or str(document.get("apiVersion")).startswith(f"{GROUP}/")
    ]
    if not documents:
        raise InputError(f"{path}: holds no QueueScaler: it needs apiVersion: {GROUP}/v1alpha1 and kind: {KIND}")
    scalers = []
    for number, document in enumerate(documents, start=1):
        try:
            scalers.append(parse_scaler(document))
        except InputError as error:
            place = f"{path}, scaler {number}" if len(documents) > 1 else path
            raise InputError(f"{place}: {error}") from None
    return scalers


def load_scaler(path: Path | str, name: str | None = None) -> QueueScaler:
    """The file's only QueueScaler, or the one called `name` or `namespace/name`."""
    scalers = load_scalers(path)
    chosen = [scaler for scaler in scalers if name in (None, scaler.metadata.name, _full_name(scaler))]
    if len(chosen) != 1:
        problem = "holds several scalers" if chosen else f"holds no scaler named {name}"
        raise InputError(f"{path}: {problem}: pass --name with one of {', '.join(map(_full_name, scalers))}")
    return chosen[0]


def warnings_about(spec: QueueScalerSpec) -> list[str]:
    """What a valid spec says that its author probably did not mean."""
    startup = spec.workload.startup_time
    capacity = spec.policy.shifted_n and spec.policy.shifted_n.capacity
    ladder = spec.policy.multi_threshold
    checks = {
        "spec.queues is empty: that will do for plan, replay and decide, but a cluster needs a queue": not spec.queues,
        "spec.maxWait is no longer than workload.startupTime, so it cannot be kept from zero: raise it": (
            spec.min_replicas == 0 and spec.max_wait <= startup
        ),
        "spec.costs.lostJob has no effect without policy.shiftedN.capacity": spec.costs.lost_job and not capacity,
        "spec.objective has no effect on a ladder that is pinned by hand": spec.objective and ladder,
    }
    return [warning for warning, applies in checks.items() if applies]


def _full_name(scaler: QueueScaler) -> str:
    return "/".join(filter(None, (scaler.metadata.namespace, scaler.metadata.name)))


def _describe(details: ErrorDetails) -> str:
    location = details["loc"]
    field = "".join(f"[{part}]" if isinstance(part, int) else f".{part[:64]}" for part in location).lstrip(".")
    match details["type"]:
        case "missing":
            problem = "is required: add it"
        case "extra_forbidden":
            known = _fields_at(location[:-1])
            close = get_close_matches(str(location[-1])[:64], known, n=1)
            problem = "unknown field: " + (f"did you mean {close[0]}?" if close else f"use one of {', '.join(known)}")
        case "model_type":
            problem = f"should be a block with fields among {', '.join(_fields_at(location))}"
        case "value_error":
            problem = str(details["ctx"]["error"])
        case "float_type" | "int_type" if isinstance(details["input"], str):
            problem = "should be a number: write it without quotes, units or an exponent, and with a decimal point"
        case _:
            problem = details["msg"].removeprefix("Input ").removeprefix("String ")
    return f"{field}: {problem}"


def _fields_at(location: tuple[int | str, ...]) -> list[str]:
    node = resolved_schema(QueueScaler)
    for part in location:
        node = node["items"] if isinstance(part, int) else node["properties"][part]
    return list(node["properties"])
