"""Runs the demo: the real operator, the fake Kubernetes API and a simulated queue, on one fast clock."""

import asyncio
import math
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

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

#: Seconds on the fast clock: far longer than any job, so that none is killed.
_GRACE_PERIOD = 300
#: Real seconds between redraws.
_FRAME_INTERVAL = 0.2

#: What --json prints.
Summary = dict[str, Any]


class DemoPoll(NamedTuple):
    seconds: float
    observation: Observation
    decision: Decision

    @property
    def scales(self) -> bool:
        return self.decision.replicas != self.observation.replicas


@dataclass(slots=True)
class DemoState:
    """What has happened so far."""

    speed: float
    metrics_url: str = ""
    polls: list[DemoPoll] = field(default_factory=list)


class _FastClock:
    """The fast clock, and the moment on it at which the load begins."""

    def __init__(self, speed: float) -> None:
        self._speed, self._epoch, self._began = speed, time.time(), time.monotonic()
        self.load_start = math.inf

    def now(self) -> float:
        return self._epoch + (time.monotonic() - self._began) * self._speed

    def load_seconds(self) -> float:
        return self.now() - self.load_start


async def run_demo(policy: str, speed: float, port: int, seed: int, show: Callable[[DemoState], None]) -> Summary:
    """Ends when the work is done and the fleet is back at zero, when the time is up, or on Ctrl-C."""
    clock, jobs, state = _FastClock(speed), inputs.draw_jobs(seed), DemoState(speed)
    cluster = Cluster(initial_replicas=0, grace_period=_GRACE_PERIOD, seed=seed)
    interrupted = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        with suppress(NotImplementedError):
            asyncio.get_running_loop().add_signal_handler(number, interrupted.set)

    def on_poll(_name: str, observation: Observation, decision: Decision, blocked: object) -> None:
        if blocked is None:  # The screen takes every decision that it shows to have been carried out.
            seconds = max(0.0, observation.time - clock.load_start)
            state.polls.append(DemoPoll(seconds=seconds, observation=observation, decision=decision))

    with (
        TemporaryDirectory(prefix="queuescaler-demo-") as folder,
        LiveQueue(jobs, clock.load_seconds) as queue,
        FakeKubernetes(clock.now, speed) as kubernetes,
    ):
        settings = Settings(kubeconfig=kubernetes.write_kubeconfig(Path(folder, "kubeconfig")), port=port)
        async with Operator(settings, Clock(clock.now, speed), on_poll) as operator:
            state.metrics_url = f"http://127.0.0.1:{operator.port}/metrics"
            clock.load_start = math.ceil(clock.now() / 60) * 60.0
            manifest = inputs.manifest(policy, clock.load_start, queue.manifest_fields)
            spec = parse_scaler(manifest).spec
            startup = startup_times(cluster, spec.workload.startup_time)
            kubernetes.add_workload(inputs.NAME, startup=startup, grace=_GRACE_PERIOD, run=queue.start_worker)
            kubernetes.create(manifest)
            while clock.load_seconds() < inputs.LENGTH and not interrupted.is_set() and not _is_over(state, jobs):
                show(state)
                await asyncio.sleep(_FRAME_INTERVAL)
            show(state)
            return _summary(state, max(0.0, clock.load_seconds()), spec, jobs, cluster, queue, kubernetes)


def _is_over(state: DemoState, jobs: Jobs) -> bool:
    last = state.polls[-1].observation if state.polls else None
    return last is not None and last.completed_total == len(jobs) and last.replicas == 0


def _summary(
    state: DemoState,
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
    mean_wait, p95_wait = mean_and_p95(waits)
    replicas = [poll.decision.replicas for poll in state.polls] or [0]
    return {
        "simulatedSeconds": seconds,
        "jobs": counts.arrived,
        "completed": counts.completed,
        "redelivered": redelivered,
        "peakReplicas": max(replicas),
        "finalReplicas": replicas[-1],
        "recycledPods": sum(write.subresource == "eviction" and write.status == 201 for write in kubernetes.writes),
        "results": [
            _result("queuescaler", cost, pod_seconds / 3600, mean_wait, p95_wait, starts),
            _result("keda", keda.cost.total, keda.replica_hours, keda.mean_wait, keda.p95_wait, keda.starts),
        ],
    }


def _result(name: str, cost: float, hours: float, mean: float, p95: float, starts: int) -> dict[str, Any]:
    return {"name": name, "cost": cost, "replicaHours": hours, "meanWait": mean, "p95Wait": p95, "starts": starts}
