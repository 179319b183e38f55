"""Kubernetes objects as plain JSON: their fields, merge patches, selectors, and the Status of a request."""

from collections.abc import Callable
from http import HTTPStatus
from typing import Any

from controller.label_selector import parse_label_selector

Json = dict[str, Any]
Selector = Callable[[Json], bool]

#: The reasons that are not the HTTP status's own name.
_REASONS = {410: "Expired", 422: "Invalid", 500: "InternalError", 502: "InternalError", 504: "Timeout"}


class StatusError(Exception):
    def __init__(self, code: int, message: str, reason: str | None = None, details: Json | None = None) -> None:
        super().__init__(message)
        reason = reason or _REASONS.get(code) or HTTPStatus(code).phrase.replace(" ", "")
        self.code = code
        self.status = status_object("Failure", message=message, reason=reason, code=code, details=details)


def status_object(outcome: str, **fields: Any) -> Json:
    return merge({"kind": "Status", "apiVersion": "v1", "metadata": {}, "status": outcome}, fields)


def merge(target: Any, patch: Json) -> Json:
    """A copy of `target` with a JSON merge patch (RFC 7386) applied."""
    merged = dict(target) if isinstance(target, dict) else {}
    for key, value in patch.items():
        if value is None:
            merged.pop(key, None)
        else:
            merged[key] = merge(merged.get(key), value) if isinstance(value, dict) else value
    return merged


def dig(value: Any, path: str, default: Any = None) -> Any:
    """The field at a dotted path such as `.spec.replicas`."""
    for key in path.strip(".").split("."):
        if not isinstance(value, dict) or value.get(key) is None:
            return default
        value = value[key]
    return value


def nest(path: str, value: Any) -> Json:
    """The merge patch that sets the field at a dotted path."""
    first, _, rest = path.strip(".").partition(".")
    return {first: nest(rest, value) if rest else value}


def parse_selector(text: str) -> Selector:
    try:
        has_labels = parse_label_selector(text)
    except ValueError as error:
        raise StatusError(400, f"unable to parse requirement: {error}") from None
    return lambda item: has_labels(item["metadata"].get("labels", {}))
