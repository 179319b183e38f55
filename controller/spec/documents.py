"""Reads Kubernetes objects from a YAML or JSON file, within limits of size and nesting."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

import yaml

from controller.spec.errors import InputError

#: Far above any real manifest, while a hostile one cannot exhaust memory or the stack.
MAX_BYTES = 8 * 2**20
MAX_DEPTH = 64
MAX_VALUES = 500_000

_SafeLoader = yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader


def read_documents(path: Path) -> list[dict[str, Any]]:
    """Every object in the file, with `kubectl get` lists expanded. `-` is standard input."""
    text = read_text(path)
    try:
        _check_shape(text)
        documents = _parse(text)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: cannot be read as YAML: {error.problem}") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path}: cannot be read as YAML: {str(error).splitlines()[0]}") from None
    return list(_objects(documents))


def read_text(path: Path) -> str:
    try:
        if str(path) == "-":
            data = sys.stdin.buffer.read(MAX_BYTES + 1)
        else:
            with path.open("rb") as file:
                data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}: check the path") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES // 2**20} MiB: keep only the objects needed")
    try:
        return data.decode(json.detect_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 or UTF-16 text: save the file as UTF-8") from None


def _parse(text: str) -> list[Any]:
    # JSON goes first, because YAML 1.1 reads a number such as 1e-05 as a string.
    try:
        return [json.loads(text)]
    except json.JSONDecodeError:
        return list(yaml.load_all(text, _SafeLoader))


def _check_shape(text: str) -> None:
    """Runs before anything is built, on JSON too. It counts values as if aliases were expanded."""
    values = 0
    open_collections: list[tuple[str | None, int, list[yaml.Event]]] = []
    anchor_sizes: dict[str | None, int] = {}
    for event in yaml.parse(text, _SafeLoader):
        values += anchor_sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if open_collections and isinstance(event, yaml.NodeEvent):
            open_collections[-1][2].append(event)
        if isinstance(event, yaml.CollectionStartEvent):
            open_collections.append((event.anchor, values, []))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before, children = open_collections.pop()
            anchor_sizes[anchor] = values - before
            if isinstance(event, yaml.MappingEndEvent):
                _check_keys(children[::2])
        if len(open_collections) > MAX_DEPTH or values > MAX_VALUES:
            problem = f"past the limit of {MAX_DEPTH} levels of nesting or {MAX_VALUES:,} values"
            raise yaml.MarkedYAMLError(None, None, problem, cast(yaml.Mark, event.start_mark))


def _check_keys(keys: list[yaml.Event]) -> None:
    """Refuses a repeated key, where both parsers would silently keep the last."""
    seen = set()
    for key in keys:
        if isinstance(key, yaml.ScalarEvent):
            if key.value in seen:
                problem = f"{key.value} is set twice: keep one"
                raise yaml.MarkedYAMLError(None, None, problem, cast(yaml.Mark, key.start_mark))
            seen.add(key.value)


def _objects(documents: list[Any]) -> Iterator[dict[str, Any]]:
    for document in documents:
        if isinstance(document, dict):
            items = document.get("items")
            is_list = isinstance(items, list) and str(document.get("kind")).endswith("List")
            yield from (item for item in (items if is_list and items else [document]) if isinstance(item, dict))
