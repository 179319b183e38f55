"""What the user reads about a trace: notes on how it was read, questions, and the formatting of values in them."""

import re
import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, NamedTuple

from controller.spec import InputError

#: Flags as they are typed, each with what it makes of the file.
Choices = dict[str, str]
#: More unreadable rows than this share are a sign that the file is misread. A short file may have a short footer.
_MAX_ODD_SHARE, _MAX_FOOTER_ROWS = 0.05, 5
_MAX_CHOICES = 12


class TraceError(InputError):
    """With `choices` it is a question, and lists the flags that answer it. Line 0 stands for no line."""

    def __init__(self, problem: str, choices: Choices | None = None, line: int = 0) -> None:
        shown = list((choices or {}).items())
        shown[_MAX_CHOICES - 1 : -1] = []  # the last is often the way out
        width = min(40, max((len(flags) for flags, _ in shown), default=0))
        lines = "".join(f"\n  {flags:<{width}}  # {meaning}" for flags, meaning in shown)
        super().__init__(problem + (lines and f". Run it again with one of these:{lines}"))
        self.line = int(line)


class TraceNote(NamedTuple):
    text: str
    #: The flags that override it.
    flag: str = ""


@dataclass(slots=True)
class TraceNotes:
    """What was detected or assumed, by topic and in order, and warnings about what may make the result inaccurate."""

    findings: dict[str, TraceNote] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    #: Other likely readings, to offer if this one gives a result that cannot be right.
    alternatives: Choices = field(default_factory=dict)
    skips_odd_rows: bool = False
    #: True for what `record` wrote, whose meaning is never in doubt.
    is_own_format: bool = False

    def found(self, topic: str, text: str, flag: str = "") -> None:
        self.findings[topic] = TraceNote(text, flag)

    def leave_out(self, lines: Sequence[int], texts: Sequence[str], total: int, what: str, fixes: Choices) -> None:
        """A few odd rows are counted and shown, and more are a question. `texts` are those of the first three."""
        first = zip(lines[:3], texts, strict=False)
        shown = ", ".join(quoted(text, 60) + f" at line {line}" * bool(line) for line, text in first)
        problem = f"in {len(lines):,} of {counted(total, 'row')}, {what}: {shown}" + " and more" * (len(lines) > 3)
        few = max(_MAX_ODD_SHARE * total, min(_MAX_FOOTER_ROWS, total / 3))
        skipping = {"--skip-odd-rows": "go on without them"} if len(lines) < total else {}
        if len(lines) > few and not (self.skips_odd_rows and skipping):
            raise TraceError(f"{problem}. Check the file", fixes | skipping)
        if len(lines):
            self.warn(f"Skipped what could not be read: {problem}.")

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def lines(self) -> list[str]:
        notes = [*self.findings.items(), *(("warning", TraceNote(warning)) for warning in self.warnings)]
        return [f"  {topic:<10} {text}" + f"  [{flag}]" * bool(flag) for topic, (text, flag) in notes]

    def as_json(self) -> dict[str, Any]:
        return {"findings": {topic: text for topic, (text, _) in self.findings.items()}, "warnings": self.warnings}


def quoted(text: str, max_length: int = 120) -> str:
    """A user's text, short and free of control characters."""
    return repr(text if len(text) <= max_length else text[: max_length - 1] + "…")


def typed(name: str) -> str:
    """A name as it is typed in a shell. Of one that holds control characters, the longest part will do."""
    return shlex.quote(max(re.split(r"[\x00-\x1f\x7f-\x9f]", name), key=len))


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
