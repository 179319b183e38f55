"""Works out when the windows of maintenance and of schedules are open.

A window is a start and an elapsed duration, so a clock change never stretches one. A start in the hour that is
skipped happens when that hour ends, and a start in the hour that is repeated happens the first time only.
"""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from controller.spec.cron import times_after
from controller.spec.window import Window

#: The years 1970 to 8999, within which every time zone's dates can be worked out.
LATEST_TIME = 2.2e11
#: Windows that always overlap never close, so the chain is followed only this far ahead.
_MOST_OVERLAPS = 8


class WindowTimes(NamedTuple):
    #: When the open window closes, overlapping ones included. None when no window is open.
    closes: float | None
    next_opens: float | None


class Calendar:
    def __init__(self, windows: Sequence[Window]) -> None:
        self._windows = windows
        self._known = (math.inf, math.inf, WindowTimes(None, None))

    def at(self, time: float) -> WindowTimes:
        since, until, window_times = self._known
        if not since <= time < until:
            _, _, window_times = self._known = time, *self._look_up(time)
        return window_times

    def _look_up(self, time: float) -> tuple[float, WindowTimes]:
        """The opening, and until when it holds."""
        closes = self._last_end(time)
        if closes <= time:
            opens = self._next_start(time)
            return opens or math.inf, WindowTimes(None, opens)
        for _ in range(_MOST_OVERLAPS):
            later = self._last_end(closes - 1e-3)  # one that opens just as another closes is a round of its own
            if later <= closes:
                return closes, WindowTimes(closes, self._next_start(closes - 1e-3))
            closes = later
        return (time + closes) / 2, WindowTimes(closes, None)

    def _next_start(self, time: float) -> float | None:
        start = min(_start_after(window, time) for window in self._windows)
        return start if start < math.inf else None

    def _last_end(self, time: float) -> float:
        return max(_latest_start(window, time) + window.duration for window in self._windows)


def _start_after(window: Window, time: float) -> float:
    if time >= LATEST_TIME:
        return math.inf
    moment = datetime.fromtimestamp(math.floor(max(time, -LATEST_TIME / 10)), ZoneInfo(window.time_zone))
    # From within a repeated hour, cronsim first offers that hour's earlier pass.
    return next((start for start in times_after(window.schedule, moment) if start > time), math.inf)


def _latest_start(window: Window, time: float) -> float:
    """The latest start that is still open at `time`, by bisection: cronsim's reverse walk sticks in a skipped hour."""
    latest, none_after = _start_after(window, time - window.duration), time
    if latest > time:
        return -math.inf
    while none_after - latest >= 1 and (following := _start_after(window, latest)) <= time:
        middle = (following + none_after) / 2
        start = _start_after(window, middle)
        latest, none_after = (start, none_after) if start <= time else (following, middle)
    return latest
