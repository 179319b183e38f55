"""Runs the demo: the real operator, the fake cluster's HTTP face and a simulated queue, on one fast clock."""

import asyncio
import math
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from controller.cli.demo import inputs
from controller.engine import Decision, Observation
from controller.fake_kubernetes import FakeKubernetes
from controller.fake_kubernetes.live_queue import LiveQueue
from controller.operator.app import Operator
from controller.operator.settings import Clock, Settings
from controller.simulator import Cluster, Jobs, Keda, simulate
from controller.simulator.cluster import startup_times
from controller.simulator.summary import mean_and_p95
from controller.spec import QueueScalerSpec, parse_scaler
from controller.spec.policy_inputs import goals_of

_GRACE_PERIOD = 300
_FRAME_INTERVAL = 0.2


class Poll(NamedTuple):
    seconds: float
    seen: Observation
    decision: Decision


@dataclass(slots=True)
class Show:
    """What there is to see so far."""

    speed: float
    metrics_url: str = ""
    polls: list[Poll] = field(default_factory=list)


class Figures(NamedTuple):
    name: str
    cost: float
    replica_hours: float
    mean_wait: float
    p95_wait: float
    starts: int


class Summary(NamedTuple):
    show: Show
    seconds: float
    jobs: int
    completed: int
    redelivered: int
    evictions: int
    results: tuple[Figures, ...]


class _FastClock:
    """The fast clock, and the moment on it at which the story begins."""

    def __init__(self, speed: float) -> None:
        self._speed, self._epoch, self._began = speed, time.time(), time.monotonic()
        self.story_start = math.inf

    def now(self) -> float:
        return self._epoch + (time.monotonic() - self._began) * self._speed

    def story_seconds(self) -> float:
        return self.now() - self.story_start


async def run_demo(policy: str, speed: float, port: int, seed: int, watch: Callable[[Show], None]) -> Summary:
    """Ends when the work is done and the fleet is back at zero, when the story's time is up, or on Ctrl-C."""
    clock, jobs, show = _FastClock(speed), inputs.draw_jobs(seed), Show(speed)
    cluster = Cluster(initial_replicas=0, grace_period=_GRACE_PERIOD, seed=seed)
    interrupted = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        with suppress(NotImplementedError):
            asyncio.get_running_loop().add_signal_handler(number, interrupted.set)

    def note(_namespace: str, _name: str, seen: Observation, decision: Decision) -> None:
        show.polls.append(Poll(max(0.0, seen.time - clock.story_start), seen, decision))

    with (
        TemporaryDirectory(prefix="queuescaler-demo-") as folder,
        LiveQueue(jobs, clock.story_seconds) as queue,
        FakeKubernetes(clock.now, speed) as kubernetes,
    ):
        settings = Settings(kubeconfig=kubernetes.write_kubeconfig(Path(folder, "kubeconfig")), port=port)
        async with Operator(settings, Clock(clock.now, speed), note) as operator:
            show.metrics_url = f"http://127.0.0.1:{operator.port}/metrics"
            clock.story_start = math.ceil(clock.now() / 60) * 60.0
            manifest = inputs.manifest(policy, clock.story_start, queue.manifest_fields)
            spec = parse_scaler(manifest).spec
            startup = startup_times(cluster, spec.workload.startup_time)
            kubernetes.add_workload(inputs.NAME, startup=startup, grace=_GRACE_PERIOD, run=queue.start_worker)
            kubernetes.create(manifest)
            while clock.story_seconds() < inputs.LENGTH and not interrupted.is_set() and not _is_over(show, jobs):
                watch(show)
                await asyncio.sleep(_FRAME_INTERVAL)
            watch(show)
            return _summary(show, max(0.0, clock.story_seconds()), spec, jobs, cluster, queue, kubernetes)


def _is_over(show: Show, jobs: Jobs) -> bool:
    return any(poll.seen.completed_total == len(jobs) and poll.seen.replicas == 0 for poll in show.polls[-1:])


def _summary(
    show: Show,
    seconds: float,
    spec: QueueScalerSpec,
    jobs: Jobs,
    cluster: Cluster,
    queue: LiveQueue,
    kubernetes: FakeKubernetes,
) -> Summary:
    (counts, redelivered, waits), (starts, pod_seconds) = queue.finish(), kubernetes.bill
    prices = goals_of(spec)[0].prices
    cost = prices.replica * pod_seconds + prices.waiting_job * float(waits.sum()) + prices.start * starts
    arrived = replace(jobs, arrivals=jobs.arrivals[: len(waits)], durations=jobs.durations[: len(waits)], span=seconds)
    keda = simulate(spec, arrived, Keda(), cluster, timeline_points=0)
    results = (
        Figures("queuescaler", cost, pod_seconds / 3600, *mean_and_p95(waits), starts),
        Figures("keda", keda.cost.total, keda.replica_hours, keda.mean_wait, keda.p95_wait, keda.starts),
    )
    evictions = sum(write.subresource == "eviction" and write.status == 201 for write in kubernetes.writes)
    return Summary(show, seconds, counts.arrived, counts.completed, redelivered, evictions, results)
