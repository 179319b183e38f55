"""Keeps optimisation off the event loop: scalers share one cache, and one child process solves what it lacks."""

import asyncio
import itertools
import logging
import os
import pickle
import sys
import time
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from controller.operator.solver import worker
from controller.operator.telemetry.process_metrics import ProcessMetrics
from controller.operator.token_bucket import TokenBucket
from policies.solutions import Problem, Solution, SolutionCache

Result = TypeVar("Result")

#: A solve has the process to itself for this long. Then the next starts beside it, so that a slow one holds up nobody.
_HEAD_START = 1.0
_CONCURRENT_SOLVES = 4
#: Predictions, which are only shown, get this share of the process's time once they have used up a burst of seconds.
_PREDICTION_SHARE = 0.05
_PREDICTION_BURST = 10.0
_SOLUTIONS_PER_SCALER = 4
_FAILURES_KEPT = 1024
_RETRY_FAILED_AFTER = 600.0

logger = logging.getLogger(__name__)


class Solver:
    """Solves in the order asked, decisions before predictions, with at most one solve under way for each scaler."""

    def __init__(self, metrics: ProcessMetrics, time_limit: float = 120.0) -> None:
        self.cache = SolutionCache()
        self._metrics = metrics
        self._time_limit = time_limit
        self._wanted: dict[ScalerSolutions, Problem[Any]] = {}
        self._wanted_predictions: dict[ScalerSolutions, Problem[Any]] = {}
        self._prediction_time = TokenBucket(_PREDICTION_SHARE, _PREDICTION_BURST)
        self._solving: dict[int, tuple[ScalerSolutions, Problem[Any], float]] = {}
        self._failed: OrderedDict[Problem[Any], float] = OrderedDict()
        self._numbers = itertools.count()
        self._wake_up = asyncio.Event()
        metrics.solves_pending.set_function(lambda: len(self._wanted))

    def want(self, client: "ScalerSolutions", problem: Problem[Any] | None) -> None:
        """Replaces what the client wanted before, and keeps its place in the queue."""
        queue = self._wanted_predictions if client.for_predictions else self._wanted
        if problem is None:
            queue.pop(client, None)
        else:
            queue[client] = problem
            self._wake_up.set()

    def size_cache_for(self, scalers: int) -> None:
        """A cache that cannot hold all that is in use would evict each solution just before its next use."""
        self.cache.capacity = max(self.cache.capacity, _SOLUTIONS_PER_SCALER * scalers)

    def has_failed(self, problem: Problem[Any]) -> bool:
        return problem in self._failed and time.monotonic() - self._failed[problem] < _RETRY_FAILED_AFTER

    @property
    def is_behind(self) -> bool:
        return len(self._wanted) > 2 * _CONCURRENT_SOLVES

    async def run(self) -> None:
        environment = {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "1"} | os.environ
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
        while True:
            process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", worker.__name__),
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                env=environment,
            )
            assert process.stdin and process.stdout
            try:
                async with asyncio.TaskGroup() as tasks:
                    tasks.create_task(self._send(process.stdin))
                    tasks.create_task(self._receive(process.stdout))
            except* TimeoutError:
                logger.error("A solve took more than %g s and is given up", self._time_limit)
            except* (EOFError, OSError):
                logger.error("The solver process ended, and is started again")
            finally:
                with suppress(ProcessLookupError):
                    process.kill()
                await process.communicate(b"")
            if self._solving:  # The oldest counts as failed. The others are still wanted, and are sent again.
                self._finish(next(iter(self._solving)), None)
            self._solving.clear()
            await asyncio.sleep(1)

    async def _send(self, requests: asyncio.StreamWriter) -> None:
        while True:
            self._wake_up.clear()
            ages = [time.monotonic() - started for _, _, started in self._solving.values()]
            if ages and ages[0] > self._time_limit:
                raise TimeoutError
            if (
                len(ages) < _CONCURRENT_SOLVES
                and min(ages, default=_HEAD_START) >= _HEAD_START
                and (chosen := self._next())
            ):
                number, request = next(self._numbers), pickle.dumps(chosen[1])
                self._solving[number] = (*chosen, time.monotonic())
                requests.write(worker.HEADER.pack(number, len(request)) + request)
                await requests.drain()
            with suppress(TimeoutError):
                async with asyncio.timeout(_HEAD_START / 4 if self._solving or self._wanted_predictions else None):
                    await self._wake_up.wait()

    def _next(self) -> "tuple[ScalerSolutions, Problem[Any]] | None":
        has_time = self._prediction_time.left(time.monotonic()) > 0 and not self._solving
        for client, problem in itertools.chain(
            self._wanted.items(), self._wanted_predictions.items() if has_time else ()
        ):
            if not any(client is other or problem == theirs for other, theirs, _ in self._solving.values()):
                return client, problem
        return None

    async def _receive(self, replies: asyncio.StreamReader) -> None:
        while True:
            number, length = worker.HEADER.unpack(await replies.readexactly(worker.HEADER.size))
            self._finish(number, pickle.loads(await replies.readexactly(length)))

    def _finish(self, number: int, solution: object) -> None:
        first_client, problem, started = self._solving.pop(number)
        now = time.monotonic()
        self._metrics.solve_duration.observe(now - started)
        if first_client.for_predictions:
            self._prediction_time.charge(now - started, now)
        if solution is None:
            self._metrics.solve_failures.inc()
            self._failed[problem] = now
            if len(self._failed) > _FAILURES_KEPT:
                self._failed.popitem(last=False)
        else:
            self.cache.put(problem, solution)
        for queue in (self._wanted, self._wanted_predictions):
            for client in [client for client, wanted in queue.items() if wanted == problem]:
                del queue[client]
                client.answered.set()
        self._wake_up.set()


class ScalerSolutions:
    """One scaler's `Solutions`. `get` never blocks; it notes what was missing."""

    def __init__(self, solver: Solver, for_predictions: bool = False) -> None:
        self._solver = solver
        self.for_predictions = for_predictions
        self._missing: list[Problem[Any]] = []
        self._asked: Problem[Any] | None = None
        self.answered = asyncio.Event()

    def get(self, problem: Problem[Solution]) -> Solution | None:
        solution = self._solver.cache.peek(problem)
        if solution is None and not self._solver.has_failed(problem):
            self._missing.append(problem)
        return solution

    @property
    def has_missing(self) -> bool:
        """Whether the last computation had to do without a solution."""
        return bool(self._missing)

    @property
    def is_waiting(self) -> bool:
        return self.has_missing and not self.answered.is_set()

    async def compute(self, function: Callable[[], Result], timeout: float, insist: bool = False) -> Result:
        """Repeats the pure `function` until it lacks no solution, for at most `timeout` seconds.

        Unless told to insist, it does not wait where that is hopeless: behind a long queue, or for a slow solve.
        """
        deadline = asyncio.get_running_loop().time() + timeout
        while True:
            self._missing.clear()
            result = function()
            if not self._missing:
                self._solver.want(self, None)
                return result
            slow, self._asked = self._missing[0] == self._asked, self._missing[0]
            self.answered.clear()
            self._solver.want(self, self._asked)
            if not timeout or (not insist and (slow or self._solver.is_behind)):
                return result
            try:
                async with asyncio.timeout_at(deadline):
                    await self.answered.wait()
            except TimeoutError:
                return result

    def close(self) -> None:
        self._solver.want(self, None)
