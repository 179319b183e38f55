"""Turns a manifest into a checked QueueScaler, or into a message that names the field and the fix."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from controller.spec.crd.schema import Schema, resolved_schema
from controller.spec.documents import read_documents
from controller.spec.duration import format_duration, parse_duration
from controller.spec.errors import InputError
from controller.spec.scaler import GROUP, KIND, QueueScaler, QueueScalerSpec

#: The message has to fit in a condition.
_MAX_PROBLEMS = 10
#: From 100 minutes up, people write hours. Below that, minutes are as likely to be meant as milliseconds.
_MANY_MINUTES = re.compile(r"[1-9][0-9]{2,}m")
_HALF_HOUR_SECONDS = 1800

#: The keys and indexes that lead to a field.
Location = tuple[int | str, ...]


def parse_scaler(document: Mapping[str, Any]) -> QueueScaler:
    """Check one object. Its status is ignored. Messages never repeat a field's text, which may be a secret."""
    stored = _as_stored({key: value for key, value in document.items() if key != "status"})
    try:
        scaler = QueueScaler.model_validate(stored)
    except ValidationError as error:
        problems = [_describe(details) for details in error.errors()[:_MAX_PROBLEMS]]
        raise InputError("; ".join(problems)) from None
    scaler.spec.note_doubtful_durations(dict(_doubtful_durations(stored["spec"])))
    return scaler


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
        if ("properties" in field or name == "schedules") and name not in schema["required"] and name in given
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
    return [scaler for _, scaler in load_scalers_with_documents(path)]


def load_scalers_with_documents(path: Path | str) -> list[tuple[dict[str, Any], QueueScaler]]:
    """The same, each after the object as the file has it."""
    documents = read_documents(Path(path), only=_is_ours)
    if not documents:
        raise InputError(f"{path}: holds no QueueScaler: it needs apiVersion: {GROUP}/v1alpha1 and kind: {KIND}")
    scalers = []
    for number, document in enumerate(documents, start=1):
        try:
            scalers.append((document, parse_scaler(document)))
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
        "spec.pollInterval is longer than maxWait, so a job can wait longer before it is seen: shorten it": (
            spec.poll_interval > spec.max_wait
        ),
        "spec.maxWait is no longer than workload.startupTime, so it cannot be kept from zero: raise it": (
            spec.min_replicas == 0 and spec.max_wait <= startup
        ),
        "spec.costs.lostJob has no effect without policy.shiftedN.capacity": spec.costs.lost_job and not capacity,
        "spec.objective has no effect on a ladder that is pinned by hand": spec.objective and ladder,
    }
    units = [
        f"{field} is {text}, and m means minutes: write {text}s for milliseconds, "
        f"or {format_duration(parse_duration(text))} if that is meant"
        for field, text in spec.doubtful_durations.items()
    ]
    return units + [warning for warning, applies in checks.items() if applies]


def values_in(value: Any, location: Location) -> Iterator[tuple[Location, Any]]:
    """Each single value in a part of a manifest, which is itself at `location`."""
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from values_in(inner, (*location, key))
    else:
        yield location, value


def field_name(location: Location) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part[:64]}" for part in location).lstrip(".")


def _is_ours(document: dict[str, Any]) -> bool:
    return document.get("kind") == KIND or str(document.get("apiVersion")).startswith(f"{GROUP}/")


def _as_stored(value: Any, location: Location = ()) -> Any:
    """The API server drops a known field that is empty, and does not tell 2.0 from 2."""
    if isinstance(value, dict):
        return {
            key: _as_stored(inner, (*location, key))
            for key, inner in value.items()
            if inner is not None or not _schema_at((*location, key))
        }
    if isinstance(value, list):
        return [_as_stored(inner, (*location, index)) for index, inner in enumerate(value)]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _doubtful_durations(spec: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Each field that could be milliseconds and holds a text such as 500m, which in a CPU request means 0.5.

    Where minutes are usual, a whole number of half hours such as 120m is taken at its word.
    """
    for location, text in values_in(spec, ("spec",)):
        if isinstance(text, str) and _MANY_MINUTES.fullmatch(text) and "x-shortest" in (node := _schema_at(location)):
            takes_milliseconds = parse_duration(node["x-shortest"]) < 1
            is_usually_minutes = parse_duration(node.get("default") or "0s") >= 60
            if takes_milliseconds and not (is_usually_minutes and parse_duration(text) % _HALF_HOUR_SECONDS == 0):
                yield field_name(location), text


def _full_name(scaler: QueueScaler) -> str:
    return "/".join(filter(None, (scaler.metadata.namespace, scaler.metadata.name)))


def _describe(details: ErrorDetails) -> str:
    location = details["loc"]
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
        case "int_type" if isinstance(details["input"], str):
            problem = "should be a number: write a whole one such as 2, without quotes or units"
        case "float_type" if isinstance(details["input"], str):
            problem = "should be a number: write one such as 2 or 0.5, without quotes or units"
        case "string_type" if isinstance(details["input"], int | float):
            problem = "should be text, but YAML reads it as a number or as true or false: put it in quotes"
        case _:
            problem = details["msg"].removeprefix("Input ").removeprefix("String ")
    return f"{field_name(location)}: {problem}"


def _fields_at(location: Location) -> list[str]:
    return list(_schema_at(location)["properties"])


def _schema_at(location: Location) -> Schema:
    """Empty for a field that does not exist."""
    node = resolved_schema(QueueScaler)
    for part in location:
        if isinstance(part, int):
            node = node.get("items", {})
        else:
            node = node.get("properties", {}).get(part) or node.get("additionalProperties") or {}
    return node
