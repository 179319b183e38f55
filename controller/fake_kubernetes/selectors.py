"""Label and field selectors."""

import re
from collections.abc import Callable

from controller.fake_kubernetes.objects import Json, StatusError, dig

Selector = Callable[[Json], bool]

_KEY = r"[A-Za-z0-9][-A-Za-z0-9_./]*"
_COMPARISON = re.compile(rf"({_KEY})\s*(==?|!=)\s*([-A-Za-z0-9_./:]*)")
_MEMBERSHIP = re.compile(rf"({_KEY})\s+(in|notin)\s*\(([^()]*)\)")
_EXISTENCE = re.compile(rf"(!?)\s*({_KEY})")


def parse_selector(labels: str = "", fields: str = "") -> Selector:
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
        wanted = found[2] not in ("!=", "notin")
        return lambda item: (item["metadata"].get("labels", {}).get(key) in values) == wanted
    if found := _EXISTENCE.fullmatch(term):
        key, wanted = found[2], not found[1]
        return lambda item: (key in item["metadata"].get("labels", {})) == wanted
    raise StatusError(400, f"unable to parse requirement: {term!r}")


def _field_term(term: str) -> Selector:
    if not (found := _COMPARISON.fullmatch(term)):
        raise StatusError(400, f"invalid selector: {term!r}")
    path, operator, value = found.groups()
    return lambda item: (str(dig(item, path, "")) == value) == (operator != "!=")
