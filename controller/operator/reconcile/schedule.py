"""Gives each scaler its turn to poll: spread over the interval, and later when the process is short of CPU."""

import asyncio
import heapq
import itertools
import logging
import math
from collections.abc import Hashable

from controller.operator.telemetry.process_metrics import ProcessMetrics

#: This many scalers of one server poll together, and no more than this many polls begin in one pass of the event loop.
#: A pass then takes about 10 ms of CPU however many polls are overdue, so replies and the Lease are never far behind.
_GROUP_SIZE = 20
#: Multiples of it, modulo 1, are evenly spread however many there are.
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
#: The seconds between the first polls of scalers that are found together, each of which also parses a spec.
_STAGGER = 0.004
#: The process is short of CPU while more than this share of a period's polls began more than this many seconds late.
_LATE_SHARE, _LATE = 0.1, 0.5
#: In seconds: three polls at the default interval, so that one pause does not make up a period.
_PERIOD = 15.0

logger = logging.getLogger(__name__)


class PollSchedule:
    """A caller may complete or cancel the future of its own turn, to poll at once or to stop."""

    def __init__(self, metrics: ProcessMetrics) -> None:
        self._loop = asyncio.get_running_loop()
        self._lateness = LatenessMonitor(metrics, self._loop.time())
        #: A heap of the turns to come: when each is due, and a number that keeps turns of one time in order.
        self._turns: list[tuple[float, int, asyncio.Future[None]]] = []
        self._numbers, self._phases = itertools.count(), itertools.count()
        #: For each pipeline, the phase of its latest group and the number of scalers in that.
        self._groups: dict[Hashable, tuple[float, int]] = {}
        self._last_first_turn = -math.inf
        self._timer: asyncio.Handle | None = None
        self._timer_due = math.inf

    def phase(self, pipeline: Hashable | None) -> float:
        """A new scaler's place in its interval, from 0 to 1. Those that name one pipeline get it in groups."""
        phase, size = self._groups.get(pipeline, (0.0, _GROUP_SIZE))
        if size == _GROUP_SIZE:
            phase, size = next(self._phases) * _GOLDEN_RATIO % 1, 0
        if pipeline is not None:
            self._groups[pipeline] = phase, size + 1
        return phase

    def first_turn(self) -> asyncio.Future[None]:
        self._last_first_turn = max(self._loop.time(), self._last_first_turn + _STAGGER)
        return self._turn_at(self._last_first_turn)

    def next_turn(self, last: float, interval: float, phase: float) -> asyncio.Future[None]:
        """After a poll that began at `last`. A scaler with a slow source misses turns, and does not catch up."""
        earliest = max(last + interval / 2, self._loop.time())
        return self._turn_at((math.ceil(earliest / interval - phase) + phase) * interval)

    def close(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._lateness.close()

    def _turn_at(self, due: float) -> asyncio.Future[None]:
        turn = self._loop.create_future()
        heapq.heappush(self._turns, (due, next(self._numbers), turn))
        if due < self._timer_due:
            self._set_timer(due)
        return turn

    def _set_timer(self, due: float) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._timer, self._timer_due = self._loop.call_at(due, self._begin_due_polls), due

    def _begin_due_polls(self) -> None:
        now = self._loop.time()
        reached = max(now, self._timer_due)  # A timer may fire early, by the resolution of the loop's clock.
        self._timer, self._timer_due = None, math.inf
        for _ in range(_GROUP_SIZE):
            if not self._turns or self._turns[0][0] > reached:
                break
            due, _, turn = heapq.heappop(self._turns)
            if not turn.done():
                turn.set_result(None)
                self._lateness.add(max(0.0, now - due), now)
        if self._turns:
            self._set_timer(self._turns[0][0])


class LatenessMonitor:
    """Nothing but the event loop's own work makes a poll begin late, so lateness shows a shortage of CPU."""

    def __init__(self, metrics: ProcessMetrics, now: float) -> None:
        self._metrics = metrics
        self._period_end = now + _PERIOD
        self._polls = self._late_polls = 0
        self._worst = 0.0
        self._is_short = False

    def add(self, lateness: float, now: float) -> None:
        self._metrics.poll_lateness.observe(lateness)
        self._polls += 1
        if lateness > _LATE:
            self._late_polls, self._worst = self._late_polls + 1, max(self._worst, lateness)
        if now >= self._period_end:
            self._report(self._late_polls > _LATE_SHARE * self._polls)
            self._period_end, self._polls, self._late_polls, self._worst = now + _PERIOD, 0, 0, 0.0

    def close(self) -> None:
        self._metrics.short_of_cpu.set(0)

    def _report(self, is_short: bool) -> None:
        if is_short and not self._is_short:
            advice = "raise the operator's CPU request and limit, lengthen pollInterval, or add a shard"
            logger.warning("Short of CPU: polls begin up to %.1f s late: %s", self._worst, advice)
        elif self._is_short and not is_short:
            logger.info("Polls are on time again")
        self._is_short = is_short
        self._metrics.short_of_cpu.set(is_short)
