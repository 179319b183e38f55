"""The simulated queue on a running clock, for the fake API's pods to work on and a real source to read."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Self

from aiohttp import web

from controller.fake_kubernetes.objects import Json
from controller.fake_kubernetes.server import ServerThread
from controller.simulator.jobs import Floats, Jobs
from controller.simulator.queueing_system import QueueingSystem, SimulatedCounts, Worker

_BUSY_QUERY = "worker_busy"
#: The manifest's field for each of `SimulatedCounts`. The series that holds it is `jobs_` and the count's name.
_FIELDS = {"waiting": "waiting", "in_flight": "inFlight", "arrived": "arrivedTotal", "completed": "completedTotal"}


class LiveQueue:
    """A context manager that serves the counts as a /metrics page, and the busy pods as a Prometheus query.

    `now` gives the seconds since the first of `jobs` could arrive, and must not go back.
    """

    def __init__(self, jobs: Jobs, now: Callable[[], float]) -> None:
        self._now = now
        self._system = QueueingSystem(jobs, deque(), concurrency=1)
        self._workers: list[Worker] = []
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        self._server = ServerThread(self._answer)
        self._server.listen()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.close()

    @property
    def manifest_fields(self) -> Json:
        """The part of a QueueScaler's spec that reads this queue."""
        url = f"http://127.0.0.1:{self._server.port}"
        page = {"url": f"{url}/metrics"} | {field: {"name": f"jobs_{count}"} for count, field in _FIELDS.items()}
        return {"queues": [{"metrics": page}], "busyPods": {"url": url, "query": _BUSY_QUERY}}

    @contextmanager
    def system(self) -> Iterator[QueueingSystem]:
        """The queue brought up to the present, for one thread at a time."""
        with self._lock:
            self._system.advance(max(self._system.now, self._now()))
            yield self._system

    def start_worker(self, pod: Json) -> "_WorkerProcess":
        with self.system() as system:
            name, uid = pod["metadata"]["name"], pod["metadata"]["uid"]
            worker = Worker(name=name, uid=uid, created=system.now, ready_at=system.now, ready=True)
            self._workers.append(worker)
            system.open(worker)
        return _WorkerProcess(self, worker)

    def finish(self) -> tuple[SimulatedCounts, int, Floats]:
        """The last counts, the number of jobs that were killed, and the waits of those that have arrived."""
        with self.system() as system:
            return system.counts(), system.redelivered, system.waits()[: system.arrived]

    async def _answer(self, request: web.Request) -> web.Response:
        with self.system() as system:
            counts, busy = system.counts(), system.busy_workers()
            workers = [worker for worker in self._workers if worker.takes_jobs or worker in busy]
        if request.path == "/metrics":
            return web.Response(text="".join(f"jobs_{count} {getattr(counts, count)}\n" for count in _FIELDS))
        # Any other query is the source asking for the age of the samples, to which no answer means fresh.
        result = [
            {"metric": {"pod": worker.name}, "value": [0, str(int(worker in busy))]}
            for worker in workers
            if request.query.get("query") == _BUSY_QUERY
        ]
        return web.json_response({"status": "success", "data": {"resultType": "vector", "result": result}})


@dataclass(frozen=True, slots=True)
class _WorkerProcess:
    """Behaves as a worker that drains on SIGTERM."""

    queue: LiveQueue
    worker: Worker

    def poll(self) -> int | None:
        with self.queue.system() as system:
            return None if self.worker.takes_jobs or self.worker in system.busy_workers() else 0

    def terminate(self) -> None:
        with self.queue.system() as system:
            system.close([self.worker])

    def kill(self) -> None:
        with self.queue.system() as system:
            system.close([self.worker])
            system.kill(self.worker)

    def wait(self) -> int:
        return 0
