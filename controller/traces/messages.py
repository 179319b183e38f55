"""What the user reads about a trace: the notes on how it was read, and the formatting of the values in them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, NamedTuple


class TraceNote(NamedTuple):
    text: str
    #: The flags that override it.
    flag: str = ""


@dataclass(slots=True)
class TraceNotes:
    """What was detected or assumed, by topic and in order, and warnings about what may make the result inaccurate."""

    findings: dict[str, TraceNote] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def found(self, topic: str, text: str, flag: str = "") -> None:
        self.findings[topic] = TraceNote(text, flag)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def lines(self) -> list[str]:
        rows = [
            f"  {topic:<10} {text}" + (f"  [{flag}]" if flag else "") for topic, (text, flag) in self.findings.items()
        ]
        return rows + [f"  {'warning':<10} {warning}" for warning in self.warnings]

    def as_json(self) -> dict[str, Any]:
        return {"findings": {topic: text for topic, (text, _) in self.findings.items()}, "warnings": self.warnings}


def quoted(text: str, max_length: int = 120) -> str:
    """A user's text, short and free of control characters."""
    return repr(text if len(text) <= max_length else text[: max_length - 1] + "…")


def listed(names: Iterable[str], max_names: int = 8) -> str:
    names = list(names)
    more = f" and {len(names) - max_names} more" if len(names) > max_names else ""
    return ", ".join(map(quoted, names[:max_names])) + more


def counted(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}" + ("" if round(number) == 1 else "s")


def human_duration(seconds: float) -> str:
    for unit, size, least in (("days", 86400, 2 * 86400), ("h", 3600, 7200), ("min", 60, 120), ("s", 1, 1)):
        if seconds >= least:
            return f"{seconds / size:.{3 if seconds < 999 * size else 9}g} {unit}"
    return f"{seconds * 1000:.3g} ms" if seconds else "0 s"


def is_calendar_time(time: float) -> bool:
    """Smaller numbers, which would be dates before 1973, are offsets from an unknown start."""
    return time >= 1e8


def human_time(time: float) -> str:
    if is_calendar_time(time):
        return f"{datetime.fromtimestamp(round(time, 3), UTC):%Y-%m-%d %H:%M:%S} UTC"
    return f"{time:,.0f} s"
