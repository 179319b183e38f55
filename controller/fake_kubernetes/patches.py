"""JSON merge patches (RFC 7386) and JSON patches (RFC 6902). Neither changes the object it is given."""

from copy import deepcopy
from typing import Any

from controller.fake_kubernetes.objects import Json, StatusError


def merge(target: Any, patch: Json) -> Json:
    merged = dict(target) if isinstance(target, dict) else {}
    for key, value in patch.items():
        if value is None:
            merged.pop(key, None)
        else:
            merged[key] = merge(merged.get(key), value) if isinstance(value, dict) else value
    return merged


def apply_operations(target: Json, operations: list[Json]) -> Json:
    """Supports add, remove, replace and test."""
    patched = deepcopy(target)
    try:
        for operation in operations:
            _apply(patched, operation)
    except (LookupError, TypeError, ValueError):
        raise StatusError(422, "the server rejected our request due to an error in our request") from None
    return patched


def _apply(parent: Any, operation: Json) -> None:
    *way, last = (part.replace("~1", "/").replace("~0", "~") for part in operation["path"].split("/")[1:])
    for part in way:
        parent = parent[int(part) if isinstance(parent, list) else part]
    key = last if isinstance(parent, dict) else len(parent) if last == "-" else int(last)
    match operation["op"]:
        case "add" if isinstance(parent, list):
            parent.insert(int(key), operation["value"])
        case "add" | "replace":
            parent[key] = operation["value"]
        case "remove":
            del parent[key]
        case "test" if (parent.get(key) if isinstance(parent, dict) else parent[key]) == operation["value"]:
            pass
        case _:
            raise ValueError(operation["op"])
