"""The largest value of a recent span of time, kept in an immutable value."""

from typing import NamedTuple


class Peak(NamedTuple):
    time: float
    value: int


#: Oldest and largest first. Only values that could still become the largest are kept.
Peaks = tuple[Peak, ...]


def with_peak(peaks: Peaks, time: float, value: int, span: float) -> Peaks:
    """Add a value. The first entry of the result is the largest of those less than `span` old."""
    return (*(peak for peak in peaks if peak.value > value and time - peak.time < span), Peak(time, value))
