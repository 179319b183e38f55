"""Formats times and counts for the messages of decisions, conditions and Events."""

from collections.abc import Sequence
from datetime import UTC, datetime

from controller.engine.decision import ScheduledMinimum
from controller.spec.calendar import LATEST_TIME

_MOST_NAMES = 5


def timestamp(time: float) -> str:
    """A moment as messages and Kubernetes objects show it. Unlike a countdown, it stays the same from poll to poll."""
    return datetime.fromtimestamp(min(max(time, 0), LATEST_TIME), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def counted(number: float, noun: str) -> str:
    digits = f"{number:.0f}"
    return f"{digits} {noun}" if digits == "1" else f"{digits} {noun}s"


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_NAMES]) + f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)


def scheduled(window: ScheduledMinimum) -> str:
    when = f"until {timestamp(window.closes)}" if window.closes else f"ready by {timestamp(window.opens or 0)}"
    return f"at least {counted(window.replicas, 'replica')} {when}"
