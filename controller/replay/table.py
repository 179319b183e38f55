"""A table of text, which the terminal and the report each lay out in their own way."""

from typing import NamedTuple


class TextTable(NamedTuple):
    """The first `labels` columns are words, and the rest are figures."""

    headings: list[str]
    rows: list[list[str]]
    labels: int = 1
