"""A fleet size with its explanation, as it passes from stage to stage."""

from datetime import UTC, datetime
from typing import NamedTuple

from controller.engine.decision import Reason

#: The years 1970 to 8999, within which every time zone's dates can be worked out.
LATEST_TIME = 2.2e11


class Choice(NamedTuple):
    replicas: int
    reason: Reason
    message: str


def timestamp(time: float) -> str:
    """A moment as messages and Kubernetes objects show it. Unlike a countdown, it stays the same from poll to poll."""
    return datetime.fromtimestamp(min(max(time, 0), LATEST_TIME), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def counted(number: float, noun: str) -> str:
    digits = f"{number:.0f}"
    return f"{digits} {noun}" if digits == "1" else f"{digits} {noun}s"
