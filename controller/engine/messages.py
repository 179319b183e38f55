"""Formats times and counts for the messages of decisions, conditions and Events."""

from datetime import UTC, datetime

from controller.engine.observation import LATEST_TIME


def timestamp(time: float) -> str:
    """A moment as messages and Kubernetes objects show it. Unlike a countdown, it stays the same from poll to poll."""
    return datetime.fromtimestamp(min(max(time, 0), LATEST_TIME), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def counted(number: float, noun: str) -> str:
    digits = f"{number:.0f}"
    return f"{digits} {noun}" if digits == "1" else f"{digits} {noun}s"
