"""Reads Kubernetes objects from a YAML or JSON file, within limits of size and nesting."""

import json
import sys
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any, cast

import yaml

from controller.spec.errors import InputError

#: Far above any real manifest, while a hostile one cannot exhaust memory or the stack.
MAX_BYTES = 8 * 2**20
MAX_DEPTH = 64
MAX_VALUES = 500_000

_SafeLoader = yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader


class _Loader(_SafeLoader):  # type: ignore[misc, valid-type]
    """Refuses a repeated key, where PyYAML would silently keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(None, None, f"{key.value} is set twice: keep one", key.start_mark)
                seen.add(key.value)
        mapping: dict[Hashable, Any] = super().construct_mapping(node, deep)
        return mapping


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
        return [json.loads(text, object_pairs_hook=_without_repeats)]
    except json.JSONDecodeError:
        return list(yaml.load_all(text, _Loader))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise ValueError(f"{key} is set twice: keep one")
        mapping[key] = value
    return mapping


def _check_shape(text: str) -> None:
    """Counts values as if aliases were expanded, before anything is built."""
    values = 0
    open_collections: list[tuple[str | None, int]] = []
    anchor_sizes: dict[str | None, int] = {}
    for event in yaml.parse(text, _SafeLoader):
        values += anchor_sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if isinstance(event, yaml.CollectionStartEvent):
            open_collections.append((event.anchor, values))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = open_collections.pop()
            anchor_sizes[anchor] = values - before
        if len(open_collections) > MAX_DEPTH or values > MAX_VALUES:
            problem = f"past the limit of {MAX_DEPTH} levels of nesting or {MAX_VALUES:,} values"
            raise yaml.MarkedYAMLError(None, None, problem, cast(yaml.Mark, event.start_mark))


def _objects(documents: list[Any]) -> Iterator[dict[str, Any]]:
    for document in documents:
        if isinstance(document, dict):
            items = document.get("items")
            is_list = isinstance(items, list) and str(document.get("kind")).endswith("List")
            yield from (item for item in (items if is_list and items else [document]) if isinstance(item, dict))
