"""Kubernetes objects as plain JSON: their fields, merge patches, selectors, and the Status of a request."""

import re
from collections.abc import Callable
from http import HTTPStatus
from typing import Any

Json = dict[str, Any]
Selector = Callable[[Json], bool]

#: The reasons that are not the HTTP status's own name.
_REASONS = {410: "Expired", 422: "Invalid", 500: "InternalError", 502: "InternalError", 504: "Timeout"}
_KEY = r"[A-Za-z0-9][-A-Za-z0-9_./]*"
_COMPARISON = re.compile(rf"({_KEY})\s*(==?|!=)\s*([-A-Za-z0-9_./:]*)")
_MEMBERSHIP = re.compile(rf"({_KEY})\s+(in|notin)\s*\(([^()]*)\)")
_EXISTENCE = re.compile(rf"(!?)\s*({_KEY})")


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


def parse_selector(labels: str, fields: str = "") -> Selector:
    terms = [_label_term(term.strip()) for term in re.split(r",(?![^()]*\))", labels) if labels.strip()]
    terms += [_field_term(term.strip()) for term in fields.split(",") if term.strip()]
    return lambda item: all(term(item) for term in terms)


def selector_text(selector: Json | str) -> str:
    """A workload's or budget's `selector` block as a query."""
    if isinstance(selector, str):
        return selector
    forms = {"In": "{} in ({})", "NotIn": "{} notin ({})", "Exists": "{}", "DoesNotExist": "!{}"}
    terms = [f"{key}={value}" for key, value in sorted(selector.get("matchLabels", {}).items())]
    terms += [
        forms[term["operator"]].format(term["key"], ",".join(term.get("values", ())))
        for term in selector.get("matchExpressions", ())
    ]
    return ",".join(terms)


def _label_term(term: str) -> Selector:
    if found := _COMPARISON.fullmatch(term) or _MEMBERSHIP.fullmatch(term):
        key, values = found[1], {value.strip() for value in found[3].split(",")}
        expected = found[2] not in ("!=", "notin")
        return lambda item: (item["metadata"].get("labels", {}).get(key) in values) == expected
    if found := _EXISTENCE.fullmatch(term):
        key, expected = found[2], not found[1]
        return lambda item: (key in item["metadata"].get("labels", {})) == expected
    raise StatusError(400, f"unable to parse requirement: {term!r}")


def _field_term(term: str) -> Selector:
    if not (found := _COMPARISON.fullmatch(term)):
        raise StatusError(400, f"invalid selector: {term!r}")
    path, operator, value = found.groups()
    return lambda item: (str(dig(item, path, "")) == value) == (operator != "!=")
