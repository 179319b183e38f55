"""Reads Kubernetes objects from a YAML or JSON file, within limits of size and nesting."""

import json
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import yaml

from controller.spec.errors import InputError
from controller.spec.kubectl_yaml import Parser

#: Far above any real manifest, while a hostile one cannot exhaust memory.
MAX_BYTES = 8 * 2**20


def read_documents(path: Path, only: Callable[[dict[str, Any]], bool] | None = None) -> list[dict[str, Any]]:
    """Every object in the file, with `kubectl get` lists expanded. `-` is standard input.

    `only` picks objects, in which a repeated key is refused. Elsewhere its last value counts, as it does for kubectl.
    """
    text, parser = read_text(path), Parser()
    try:
        objects = list(filter(only, _objects(parser.documents(text))))
        repeated = only and next(filter(None, map(parser.repeated_key, objects)), None)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: cannot be read as YAML: {error.problem}") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path}: cannot be read as YAML: {str(error).splitlines()[0]}") from None
    if repeated:
        line = f", line {repeated.line}" if repeated.line else ""
        raise InputError(f"{path}{line}: {repeated.key} is set twice: keep one")
    return objects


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


def _objects(documents: list[Any]) -> Iterator[dict[str, Any]]:
    for document in documents:
        if isinstance(document, dict):
            items = document.get("items")
            is_list = isinstance(items, list) and str(document.get("kind")).endswith("List")
            yield from (item for item in (items if is_list and items else [document]) if isinstance(item, dict))
