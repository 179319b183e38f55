"""The account of how a file was read. Every guess is written here, beside the flag that overrides it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, NamedTuple

from controller.spec import InputError


class Finding(NamedTuple):
    text: str
    flag: str = ""


@dataclass(slots=True)
class Understanding:
    """Findings by topic, in the order made, and warnings about what may make the result less true."""

    findings: dict[str, Finding] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def found(self, topic: str, text: str, flag: str = "") -> None:
        self.findings[topic] = Finding(text, flag)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def lines(self) -> list[str]:
        facts = [
            f"  {topic:<10} {text}" + (f"  [{flag}]" if flag else "") for topic, (text, flag) in self.findings.items()
        ]
        return facts + [f"  {'warning':<10} {warning}" for warning in self.warnings]

    def as_json(self) -> dict[str, Any]:
        return {"findings": {topic: text for topic, (text, _) in self.findings.items()}, "warnings": self.warnings}


class LineError(InputError):
    """A fault at one line of the file. Line 0 stands for a format without lines."""

    def __init__(self, line: int, problem: str) -> None:
        super().__init__(problem)
        self.line = int(line)


def quoted(text: str, longest: int = 120) -> str:
    """A user's text, short and free of control characters."""
    return repr(text if len(text) <= longest else text[: longest - 1] + "…")


def listed(names: Iterable[str], most: int = 8) -> str:
    names = list(names)
    return ", ".join(map(quoted, names[:most])) + (f" and {len(names) - most} more" if len(names) > most else "")


def counted(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}" + ("" if round(number) == 1 else "s")


def spoken_duration(seconds: float) -> str:
    for unit, size, least in (("days", 86400, 2 * 86400), ("h", 3600, 7200), ("min", 60, 120), ("s", 1, 1)):
        if seconds >= least:
            return f"{seconds / size:.{3 if seconds < 999 * size else 9}g} {unit}"
    return f"{seconds * 1000:.3g} ms" if seconds else "0 s"


def is_calendar_time(time: float) -> bool:
    """Smaller numbers, which would be dates before 1973, are offsets from an unknown start."""
    return time >= 1e8


def spoken_time(time: float) -> str:
    if is_calendar_time(time):
        return f"{datetime.fromtimestamp(round(time, 3), UTC):%Y-%m-%d %H:%M:%S} UTC"
    return f"{time:,.0f} s"
