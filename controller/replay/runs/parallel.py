"""Runs independent simulations on several cores, and adds up their progress."""

import gc
import multiprocessing.connection
import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

from controller.spec import InputError

Outcome = TypeVar("Outcome")
#: Called with the share of the work that is done.
Progress = Callable[[float], None]

#: Each process holds the waits of all jobs, so the default does not grow with a large machine.
_DEFAULT_MAX_CORES = 4
#: Less work than this is done before other processes would have paid for their start.
_MIN_SECONDS = 3.0
_SECONDS_BETWEEN_REPORTS = 0.2
#: A forked process shares the jobs and the imports. Other systems cannot fork safely, and copy them.
_START_METHOD = "fork" if sys.platform == "linux" else "spawn"


class Task(NamedTuple, Generic[Outcome]):
    run: Callable[[Progress], Outcome]
    #: A rough estimate, which orders the tasks and weighs their progress.
    seconds: float


def default_cores() -> int:
    available = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return min(available, _DEFAULT_MAX_CORES)


def run_all(tasks: Sequence[Task[Outcome]], cores: int, progress: AbstractContextManager[Progress]) -> list[Outcome]:
    """The outcomes in the order of the tasks. They do not depend on the number of cores."""
    total = sum(task.seconds for task in tasks)

    def share_done(shares: Sequence[float]) -> float:
        return sum(share * task.seconds for share, task in zip(shares, tasks, strict=True)) / total

    if min(cores, len(tasks)) < 2 or total < _MIN_SECONDS:
        done = [0.0] * len(tasks)
        with progress as report:

            def advance(index: int, share: float) -> None:
                done[index] = share
                report(share_done(done))

            return [task.run(partial(advance, index)) for index, task in enumerate(tasks)]

    context: Any = multiprocessing.get_context(_START_METHOD)
    shares, (stop_reader, stop_writer) = context.RawArray("d", len(tasks)), context.Pipe(duplex=False)
    with ProcessPoolExecutor(min(cores, len(tasks)), context, _start_worker, (tasks, shares, stop_reader)) as pool:
        try:
            longest_first = sorted(range(len(tasks)), key=lambda index: -tasks[index].seconds)
            futures = {index: pool.submit(_run_task, index) for index in longest_first}
            with progress as report:  # only now, since a progress bar has a thread, which must not be forked
                while (state := wait(futures.values(), _SECONDS_BETWEEN_REPORTS, FIRST_EXCEPTION)).not_done:
                    for future in state.done:
                        future.result()
                    report(share_done(shares[:]))
            return [futures[index].result() for index in range(len(tasks))]
        except BaseException as error:
            stop_writer.send(None)  # or leaving the pool would wait for every task
            if isinstance(error, BrokenProcessPool):
                raise InputError("a simulation was killed, perhaps for lack of memory: pass --cores 1") from None
            raise


_worker: dict[str, Any] = {}


def _start_worker(tasks: Sequence[Task[Any]], shares: Any, stop_reader: Any) -> None:
    def end_with_parent(parent: Any) -> None:
        multiprocessing.connection.wait([parent.sentinel, stop_reader])
        os._exit(1)

    gc.freeze()  # or every full collection would go through, and so copy, all that the parent had imported
    _worker.update(tasks=tasks, shares=shares)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the parent too, which then stops this process
    threading.Thread(target=end_with_parent, args=(multiprocessing.parent_process(),), daemon=True).start()


def _run_task(index: int) -> Any:
    return _worker["tasks"][index].run(partial(_worker["shares"].__setitem__, index))
