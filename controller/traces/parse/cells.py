"""Classifies a cell by its pattern, so that headers and columns can be found before anything is parsed."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Literal

CellType = Literal["missing", "number", "time", "text"]

_MISSING = {"", "null", "nan", "n/a", "na", "#n/a", "none", "nil", "undefined", "-", "--", "–", "—", "\\n", "no data"}
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = re.compile(
    rf"\d{{1,4}}(?P<mark>[-/.]) ?\d{{1,2}}(?P=mark) ?\d{{1,4}}(?![\d.])|\d{{8}}T\d{{4}}|\d{{4}}[年년]"
    rf"|\d{{1,2}}(?:st|nd|rd|th|\.)?[-/ ]?{_MONTH}[-/ ,]*\d\d|{_MONTH}[-/ ]+\d{{1,2}}\b|\d{{4}}[-/ ]{_MONTH}",
    re.IGNORECASE,
)
_LEAD = re.compile(r"['\[]?(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?", re.IGNORECASE)
CLOCK = re.compile(r"(\d{1,4}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s?([ap]\.?m\.?)?", re.IGNORECASE)
NUMBER = re.compile(
    r"'?(?P<sign>[-+−]?)(?P<digits>(?:\d{1,3}(?:[ '’_\xa0\u202f\u2009]\d{3})+(?!\d)|\d+|(?=[.,]\d))(?:[.,]\d+)*\.?)"
    r"(?P<exponent>[eE][-+]?\d+)?\s*(?P<unit>(?:[^\W\d]|[%/°])\D{0,24})?"
)
COMPOUND_DURATION = re.compile(r"(?:\d+(?:\.\d+)?\s?(?:h|ms|m|s)\s?){2,4}|PT(?:\d+(?:\.\d+)?[HMS]){1,3}")


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def type_of(cell: str) -> CellType:
    if is_missing(cell := cell.strip()):
        return "missing"
    if len(cell) > 80:  # longer than any date or number
        return "text"
    lead = _LEAD.match(cell)
    if _DATE.match(cell, lead.end() if lead else 0) or CLOCK.match(cell):
        return "time"
    return "number" if NUMBER.fullmatch(cell) or COMPOUND_DURATION.fullmatch(cell) else "text"


def common_type(cells: Iterable[str]) -> CellType:
    """The type of most cells that hold anything. A tie goes to the later cells, since headers come first."""
    types = Counter(found for found in map(type_of, reversed(list(cells))) if found != "missing")
    return types.most_common(1)[0][0] if types else "missing"
