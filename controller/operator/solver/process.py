"""Keeps optimisation off the event loop: one child process solves what the queue hands out."""

import asyncio
import itertools
import logging
import os
import pickle
import sys
import time
from contextlib import suppress
from typing import NamedTuple

from controller.operator.solver import worker
from controller.operator.solver.queue import Priority, SolveQueue, SolveRequest
from controller.operator.telemetry.process_metrics import ProcessMetrics

#: A solve has the process to itself for this long. Then the next starts beside it, so that a slow one holds up nobody.
#: With a backlog it starts at once, or the process would idle while a busy event loop gets round to each reply.
_HEAD_START = 1.0
_CONCURRENT_SOLVES = 4
_RECHECK = 0.25  # seconds between looks at a solve under way, or at requests that wait for their budget

logger = logging.getLogger(__name__)


class _Solve(NamedTuple):
    asker: asyncio.Event
    request: SolveRequest
    started: float


class SolverProcess:
    """Replaces the process when it ends, or when a solve passes `time_limit` seconds."""

    def __init__(self, queue: SolveQueue, metrics: ProcessMetrics, time_limit: float = 120.0) -> None:
        self._queue = queue
        self._metrics = metrics
        self._time_limit = time_limit
        self._solving: dict[int, _Solve] = {}
        self._numbers = itertools.count()
        metrics.solves_pending.set_function(lambda: queue.waiting(Priority.URGENT))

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
                self._finish(next(iter(self._solving)), None, 0.0)
            self._solving.clear()
            await asyncio.sleep(1)

    async def _send(self, requests: asyncio.StreamWriter) -> None:
        while True:
            self._queue.changed.clear()
            is_short_of_time = not all(map(self._queue.has_time, Priority))
            ages = [time.monotonic() - solve.started for solve in self._solving.values()]
            if ages and ages[0] > self._time_limit:
                raise TimeoutError
            if (
                len(ages) < _CONCURRENT_SOLVES
                and (min(ages, default=_HEAD_START) >= _HEAD_START or self._queue.has_backlog)
                and (chosen := self._queue.next([(solve.asker, solve.request) for solve in self._solving.values()]))
            ):
                asker, request = chosen
                number, problem = next(self._numbers), pickle.dumps(request.problem)
                self._solving[number] = _Solve(asker=asker, request=request, started=time.monotonic())
                requests.write(worker.HEADER.pack(number, len(problem)) + problem)
                await requests.drain()
                continue
            with suppress(TimeoutError):
                async with asyncio.timeout(_RECHECK if self._solving or is_short_of_time else None):
                    await self._queue.changed.wait()

    async def _receive(self, replies: asyncio.StreamReader) -> None:
        while True:
            number, length = worker.HEADER.unpack(await replies.readexactly(worker.HEADER.size))
            self._finish(number, *pickle.loads(await replies.readexactly(length)))

    def _finish(self, number: int, solution: object, cpu_seconds: float) -> None:
        solve = self._solving.pop(number)
        self._metrics.solve_duration.observe(time.monotonic() - solve.started)
        if solution is None:
            self._metrics.solve_failures.inc()
        self._queue.finish(solve.request, solution, cpu_seconds)
