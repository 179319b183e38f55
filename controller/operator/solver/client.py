"""A scaler's side of the solver: computes with the solutions at hand, and asks the queue for one that was missing."""

import asyncio
from collections.abc import Callable
from typing import Any, TypeVar

from controller.operator.solver.queue import Priority, SolveQueue, SolveRequest
from policies.solutions import Problem, Solution

Result = TypeVar("Result")


class ScalerSolutions:
    """One scaler's `Solutions`. `get` never blocks; it notes what was missing."""

    __slots__ = ("_answered", "_asked", "_missing", "_queue")

    def __init__(self, queue: SolveQueue) -> None:
        self._queue = queue
        self._missing: list[Problem[Any]] = []
        self._asked: SolveRequest | None = None
        self._answered = asyncio.Event()

    def get(self, problem: Problem[Solution]) -> Solution | None:
        solution = self._queue.cache.peek(problem)
        if solution is None and not self._queue.has_failed(problem):
            self._missing.append(problem)
        return solution

    @property
    def has_missing(self) -> bool:
        """Whether the last computation had to do without a solution."""
        return bool(self._missing)

    @property
    def is_answered(self) -> bool:
        """Whether the solution that it asked for has come since."""
        return self.has_missing and self._answered.is_set()

    async def compute(
        self,
        function: Callable[[], Result],
        priority: Callable[[Result], Priority],
        timeout: float,
        insist: bool = False,
    ) -> Result:
        """Repeats the pure `function` until it lacks no solution, for at most `timeout` seconds.

        `priority` says how pressing a solve is, given the result without it. Unless told to insist, this does not wait
        where that is hopeless: behind a long line, for a slow solve, or with the budget spent.
        """
        deadline = None
        while True:
            self._missing.clear()
            result = function()
            if not self._missing:
                self.close()
                return result
            request = self._request(Priority.URGENT if insist else priority(result))
            is_slow, self._asked = request == self._asked, request
            self._answered.clear()
            self._queue.ask(self._answered, request)
            if not timeout or not (insist or (not is_slow and self._queue.is_served_soon(request.priority))):
                return result
            deadline = deadline or asyncio.get_running_loop().time() + timeout
            try:
                async with asyncio.timeout_at(deadline):
                    await self._answered.wait()
            except TimeoutError:
                return result

    def close(self) -> None:
        self._queue.ask(self._answered, None)

    def _request(self, priority: Priority) -> SolveRequest:
        """Later problems are stated with earlier solutions, so the first is solved first while time is plentiful.

        Otherwise a decision asks for the last kind, the thresholds themselves, and what went into them can wait. Of
        that kind the first is the one that is wanted: a rule looks for older ones only to stand in for it.
        """
        problem = self._missing[0]
        if priority is not Priority.PREDICTION and not self._queue.is_served_soon(Priority.REFRESH):
            problem = next(each for each in self._missing if type(each) is type(self._missing[-1]))
        return SolveRequest(problem, priority)
