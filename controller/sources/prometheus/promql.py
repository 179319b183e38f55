"""Finds the series that a PromQL query reads, in order to ask how old they are.

A query's result is stamped with the time of asking, however old its samples are. Only `timestamp()` of a bare
selector gives a sample's own time, so the selectors have to be picked out of the query.
"""

import re
from collections.abc import Iterable

_STRING = r""""(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'|`[^`]*+`"""
_TOKEN = re.compile(
    rf"""\#[^\n]* | {_STRING} | \{{(?:{_STRING}|[^{{}}"'`])*+\}} | \[[^\[\]]*+\]
    | [0-9.][\w.]* | [A-Za-z_:][\w:]* | \S""",
    re.VERBOSE,
)
_BEFORE_LABELS = {"by", "without", "on", "ignoring", "group_left", "group_right"}
_KEYWORDS = {"and", "or", "unless", "atan2", "bool", "offset", "inf", "nan"}
#: Keeps the age query cheap for the server, however long the query that it checks.
_MAX_SELECTORS = 8


def current_selectors(query: str) -> list[str]:
    """The selectors that are read at the present time. A range, `offset` or `@` asks for older samples on purpose."""
    tokens = [token for token in _TOKEN.findall(query) if token[0] != "#"] + [" "] * 2
    selectors = []
    position = 0
    while (token := tokens[position]) != " ":
        position += 1
        following = tokens[position].lower()
        if token.lower() in _BEFORE_LABELS:
            while following == "(" and tokens[position] not in (")", " "):
                position += 1
        elif token[0] == "{" or (_is_name(token) and following not in ("(", "by", "without")):
            if following[0] == "{":
                token += tokens[position]
                position += 1
            if tokens[position][0] not in "[@" and tokens[position].lower() != "offset":
                selectors.append(token)
    return selectors


def _is_name(token: str) -> bool:
    return (token[0].isalpha() or token[0] in "_:") and token.lower() not in _KEYWORDS


def age_query(queries: Iterable[str]) -> str | None:
    """Gives one series for each selector: the seconds since its newest sample."""
    selectors = list(dict.fromkeys(selector for query in queries for selector in current_selectors(query)))
    newest = (
        f'label_replace(max(timestamp({selector})), "selector", "{index}", "", "")'
        for index, selector in enumerate(selectors[:_MAX_SELECTORS])
    )
    return f"time() - ({' or '.join(newest)})" if selectors else None
