"""Kubernetes label selectors: matches labels against one, and writes a workload's `selector` block as one."""

import re
from collections.abc import Callable, Mapping
from typing import Any

LabelSelector = Callable[[Mapping[str, str]], bool]

_KEY, _VALUE = r"[A-Za-z0-9][-A-Za-z0-9_./]*", r"[-A-Za-z0-9_.]*"
_EQUALITY = re.compile(rf"({_KEY})\s*(==?|!=)\s*({_VALUE})")
_MEMBERSHIP = re.compile(rf"({_KEY})\s+(in|notin)\s*\(([-A-Za-z0-9_.,\s]*)\)")
_COMPARISON = re.compile(rf"({_KEY})\s*([<>])\s*([0-9]+)")
_EXISTENCE = re.compile(rf"(!?)\s*({_KEY})")
_OPERATORS = {"In": "{} in ({})", "NotIn": "{} notin ({})", "Exists": "{}", "DoesNotExist": "!{}"}


def parse_label_selector(text: str) -> LabelSelector:
    """An empty selector matches everything. Raises ValueError."""
    requirements = list(map(_requirement, _terms(text)))
    return lambda labels: all(requirement(labels) for requirement in requirements)


def required_labels(text: str) -> list[tuple[str, str]]:
    """The keys and values that everything which the selector matches must have."""
    equalities = filter(None, map(_EQUALITY.fullmatch, _terms(text)))
    return [(found[1], found[3]) for found in equalities if found[2] != "!="]


def selector_text(selector: Mapping[str, Any] | str) -> str:
    """Some custom resources hold their selector as text already."""
    if isinstance(selector, str):
        return selector
    terms = [f"{key}={value}" for key, value in sorted((selector.get("matchLabels") or {}).items())]
    for term in selector.get("matchExpressions") or ():
        terms.append(_OPERATORS[term["operator"]].format(term["key"], ",".join(term.get("values") or ())))
    return ",".join(terms)


def _terms(text: str) -> list[str]:
    return [part.strip() for part in re.split(r",(?![^()]*\))", text) if text.strip()]


def _requirement(text: str) -> LabelSelector:
    if found := _EQUALITY.fullmatch(text) or _MEMBERSHIP.fullmatch(text):
        key, values = found[1], {value.strip() for value in found[3].split(",")}
        is_negated = found[2] in ("!=", "notin")
        return lambda labels: (labels.get(key) in values) != is_negated
    if found := _COMPARISON.fullmatch(text):
        key, sign, limit = found[1], 1 if found[2] == ">" else -1, int(found[3])
        return lambda labels: labels.get(key, "").isdecimal() and sign * (int(labels[key]) - limit) > 0
    if found := _EXISTENCE.fullmatch(text):
        key, is_negated = found[2], bool(found[1])
        return lambda labels: (key in labels) != is_negated
    raise ValueError(f"{text!r} is not a label requirement: write one like shard=a, shard in (a,b) or !shard")
