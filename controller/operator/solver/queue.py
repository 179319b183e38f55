"""Decides what is solved next. Urgent solves get all the CPU time that they need, and the others a budget."""

import asyncio
import math
from collections import OrderedDict
from collections.abc import Callable, Collection
from enum import Enum, auto
from typing import Any, NamedTuple

from controller.operator.token_bucket import TokenBucket
from policies.solutions import Problem, SolutionCache


class Priority(Enum):
    """The most pressing first."""

    #: A scaler has no thresholds for anything like its load, or its last ones would change the fleet.
    URGENT = auto()
    #: The estimates have moved a little, and the last thresholds hold the fleet as it is.
    REFRESH = auto()
    #: For status and metrics.
    PREDICTION = auto()


class _Budget(NamedTuple):
    """The solver's time that is allowed in the long run, in cores."""

    base: float
    per_scaler: float


#: The base keeps a few dozen busy scalers up to date. Each scaler adds a ladder of 2 ms every 100 s, which is more than
#: a steady load asks for once its estimates have settled, and a prediction of 6 ms every half hour.
_BUDGETS = {
    Priority.REFRESH: _Budget(base=0.005, per_scaler=20e-6),
    Priority.PREDICTION: _Budget(base=0.001, per_scaler=3e-6),
}
_BURST = 5.0  # CPU seconds that each budget can save up: the first minutes of a few dozen new scalers
_SOLUTIONS_PER_SCALER = 4  # thresholds, those before them, an objective's price and a prediction
_SHORT_LINE = 8  # requests; behind more, a solution is unlikely to come within the poll
_FAILURES_KEPT = 1024
_RETRY_FAILED_AFTER = 600.0  # seconds


class SolveRequest(NamedTuple):
    problem: Problem[Any]
    priority: Priority


class SolveQueue:
    """The solutions at hand and the requests for more. An asker has one request, and is known by the event it waits on.

    `now` gives seconds that never step back.
    """

    def __init__(self, now: Callable[[], float]) -> None:
        self.cache = SolutionCache()
        #: Set when `next` may have something new to give.
        self.changed = asyncio.Event()
        self._now = now
        self._requests: dict[asyncio.Event, SolveRequest] = {}
        self._lines: dict[Priority, OrderedDict[asyncio.Event, None]] = {each: OrderedDict() for each in Priority}
        self._askers: dict[Problem[Any], list[asyncio.Event]] = {}
        self._time = {priority: TokenBucket(budget.base, _BURST) for priority, budget in _BUDGETS.items()}
        self._failed: OrderedDict[Problem[Any], float] = OrderedDict()

    def size_for(self, scalers: int) -> None:
        """A cache that cannot hold all that is in use would evict each solution just before its next use."""
        self.cache.capacity = max(self.cache.capacity, _SOLUTIONS_PER_SCALER * scalers)
        for priority, budget in _BUDGETS.items():
            self._time[priority].per_second = budget.base + budget.per_scaler * scalers

    def ask(self, asker: asyncio.Event, request: SolveRequest | None) -> None:
        """Replaces what was asked before. At the same priority, the asker keeps its place in the line."""
        if (before := self._requests.get(asker)) == request:
            return
        if before is not None:
            del self._requests[asker]
            others = self._askers[before.problem]
            others.remove(asker)
            if not others:
                del self._askers[before.problem]
            if request is None or request.priority is not before.priority:
                del self._lines[before.priority][asker]
        if request is not None:
            self._requests[asker] = request
            self._askers.setdefault(request.problem, []).append(asker)
            self._lines[request.priority][asker] = None
            if self.has_time(request.priority):
                self.changed.set()

    def waiting(self, priority: Priority) -> int:
        return len(self._lines[priority])

    @property
    def has_backlog(self) -> bool:
        return self.waiting(Priority.URGENT) > _SHORT_LINE

    def has_time(self, priority: Priority) -> bool:
        return priority is Priority.URGENT or self._time[priority].left(self._now()) > 0

    def is_served_soon(self, priority: Priority) -> bool:
        ahead = self.waiting(Priority.URGENT) + (0 if priority is Priority.URGENT else self.waiting(priority))
        return ahead <= _SHORT_LINE and self.has_time(priority)

    def has_failed(self, problem: Problem[Any]) -> bool:
        return bool(self._failed) and self._now() - self._failed.get(problem, -math.inf) < _RETRY_FAILED_AFTER

    def next(
        self, under_way: Collection[tuple[asyncio.Event, SolveRequest]] = ()
    ) -> tuple[asyncio.Event, SolveRequest] | None:
        """By priority, and then in the order asked. An asker has one solve under way at most."""
        for priority, line in self._lines.items():
            if not line or not self.has_time(priority) or (under_way and priority is Priority.PREDICTION):
                continue
            for asker in line:
                request = self._requests[asker]
                if not any(asker is other or request.problem == theirs.problem for other, theirs in under_way):
                    return asker, request
        return None

    def finish(self, request: SolveRequest, solution: object, cpu_seconds: float) -> None:
        """A solution of None is a failure."""
        now, problem = self._now(), request.problem
        self._charge(request.priority, cpu_seconds, now)
        if solution is None:
            self._failed[problem] = now
            if len(self._failed) > _FAILURES_KEPT:
                self._failed.popitem(last=False)
        else:
            self.cache.put(problem, solution)
        for asker in self._askers.pop(problem, ()):
            del self._lines[self._requests.pop(asker).priority][asker]
            asker.set()
        self.changed.set()

    def _charge(self, priority: Priority, cpu_seconds: float, now: float) -> None:
        """Urgent solves use up the time for refreshes, but leave no debt. Predictions get what refreshes can spare."""
        refreshes = self._time[Priority.REFRESH]
        if priority is Priority.URGENT:
            refreshes.charge(min(cpu_seconds, max(refreshes.left(now), 0.0)), now)
        elif refreshes.left(now) > _BURST / 2:
            refreshes.charge(cpu_seconds, now)
        else:
            self._time[priority].charge(cpu_seconds, now)
