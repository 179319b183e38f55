"""The operator's decisions without an operator: its runner, with solves done in this process and in no virtual time."""

import asyncio
import time
from contextlib import asynccontextmanager
from types import SimpleNamespace

from controller.engine import State
from controller.operator.reconcile.decide import EngineRunner
from controller.operator.settings import Clock


def engine_runner(queue, scaler):
    services = SimpleNamespace(solver=queue, clock=Clock(), journal=None)
    runner = EngineRunner(SimpleNamespace(services=services), scaler, State())
    runner._timeout = 3600  # however slow the machine is
    return runner


@asynccontextmanager
async def solving(queue, on_solve):
    """`on_solve` is given each request and its CPU seconds, and may return the seconds to charge for it."""

    async def serve():
        while await queue.changed.wait():
            while chosen := queue.next():
                request, began = chosen[1], time.thread_time()
                solution = request.problem.solve()
                queue.finish(request, solution, on_solve(request, time.thread_time() - began) or 0.0)
            queue.changed.clear()

    async with asyncio.TaskGroup() as tasks:
        server = tasks.create_task(serve())
        yield
        server.cancel()
