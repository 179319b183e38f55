"""Real Redis, real workers and the real operator through waves of jobs, while one part after another is broken.

The cluster's clock runs 30 times as fast as life. A pod's grace period of 30 s is then 1 s, and a long job takes 3 s.
Run with -s to see the figures.
"""

import random
import subprocess
import sys
import time
from collections import Counter
from contextlib import ExitStack
from itertools import cycle
from typing import NamedTuple

import pytest
import redis

from controller.fake_kubernetes import FakeKubernetes
from tests.soak import operator_process
from tests.support.brokers import redis_server
from tests.support.manifests import manifest
from tests.support.parts import running, wait_until
from tests.support.sockets import Relay
from tests.support.worker import GROUP, create_group, push, read_events, stream_source, worker_command

pytestmark = pytest.mark.real

SPEED, GRACE, SHORT_JOB, LONG_JOB = 30, 1.0, 0.008, 3.0
BURST, TRICKLE, LONG_PER_WAVE = 800, 34, 3


class Outcome(NamedTuple):
    events: list
    #: For each worker that was sent SIGTERM, when; and those that were then sent SIGKILL.
    stopped: dict
    killed: set
    faults: Counter
    left_in_redis: int

    def jobs(self, event):
        return [each for each in self.events if each["event"] == event]

    def interrupted(self):
        finished = {(each["id"], each["pod"]) for each in self.jobs("finish")}
        return [each for each in self.jobs("start") if (each["id"], each["pod"]) not in finished]

    def close_calls(self):
        """The pods removed while another held a job that would not have finished within the grace period."""
        ends = {each["id"]: each["time"] for each in self.jobs("finish")}
        spans = [(each["time"], ends.get(each["id"], 0) - GRACE) for each in self.jobs("start")]
        return sum(any(start < time < end for start, end in spans) for time in self.stopped.values())


class Soak:
    def __init__(self, folder, stack, consumer_name):
        self.folder, self.stack, self.consumer_name = folder, stack, consumer_name
        self.random, self.epoch = random.Random(5), time.time()
        self.stopped, self.killed, self.faults, self.sent = {}, set(), Counter(), 0
        server = stack.enter_context(redis_server(folder))
        self.client = stack.enter_context(redis.Redis.from_url(server.url))
        create_group(self.client, "jobs")
        self.relay = stack.enter_context(Relay(server.port))
        self.url = f"redis://127.0.0.1:{self.relay.port}"
        self.api = stack.enter_context(FakeKubernetes(operator_process.fast_clock(self.epoch, SPEED).now, SPEED))
        self.api.add_workload("workers", startup=2.0, grace=round(GRACE * SPEED), run=self.start_worker)
        workload = {"serviceTime": "600ms", "startupTime": "10s"}
        queues = [{"redis": stream_source(self.url, "jobs") | {"timeout": "1s"}}]
        costs = {"replicaPerHour": 1.0, "waitingJobPerHour": 0.05}
        self.api.create(manifest(maxReplicas=6, queues=queues, workload=workload, costs=costs))
        self.start_operator()

    def start_worker(self, pod):
        soak, name = self, pod["metadata"]["name"]

        class Worker(subprocess.Popen):
            def terminate(self):
                soak.stopped[name] = time.time()
                super().terminate()

            def kill(self):
                soak.killed.add(name)
                super().kill()

        return Worker(worker_command(self.url, self.consumer_name(name), self.folder / f"{name}.jsonl", stream="jobs"))

    def start_operator(self):
        kubeconfig = self.api.write_kubeconfig(self.folder / "kubeconfig")
        command = [sys.executable, operator_process.__file__, kubeconfig, self.epoch, SPEED]
        self.operator = self.stack.enter_context(running(command, self.folder / "operator.log"))

    def break_broker(self):
        self.relay.become("silent" if self.faults["break_broker"] % 2 else "cut")
        time.sleep(1.2)
        self.relay.become("open")

    def break_api_server(self):
        self.api.restart(downtime=1.0)

    def break_operator(self):
        self.operator.kill()
        self.operator.wait()
        self.start_operator()

    def send(self, durations):
        push(self.client, enumerate(durations, start=self.sent), stream="jobs")
        self.sent += len(durations)

    def left(self):
        (group,) = (group for group in self.client.xinfo_groups("jobs") if group["name"] == GROUP.encode())
        return group["lag"], group["pending"]

    def wave(self, fault, size):
        """A burst that ends with long jobs, then a trickle, in which the fleet shrinks around those jobs."""
        burst = [SHORT_JOB] * size
        for place in self.random.sample(range(size - 150, size - 50), LONG_PER_WAVE):
            burst[place] = LONG_JOB
        self.send(burst)
        # The fault comes as the fleet grows, as it works through the burst, or as it shrinks.
        backlog = self.random.choice([size, size // 2, 0, 0])
        wait_until(lambda: self.left()[0] <= backlog, "the burst to be taken", timeout=180)
        if fault:
            time.sleep(self.random.uniform(0, 0.8))
            fault()
            self.faults[fault.__name__] += 1
        wait_until(lambda: self.left()[0] == 0, "the burst to be taken", timeout=180)
        for _ in range(TRICKLE):
            self.send([SHORT_JOB])
            time.sleep(self.random.expovariate(TRICKLE / LONG_JOB))

    def outcome(self):
        return Outcome(
            read_events(*self.folder.glob("*.jsonl")),
            dict(self.stopped),
            set(self.killed),
            self.faults,
            sum(self.left()),
        )


def test_10000_jobs_finish_and_no_busy_worker_is_killed_while_every_part_is_broken_in_turn(tmp_path):
    with ExitStack() as stack:
        soak, began = Soak(tmp_path, stack, consumer_name=str), time.monotonic()
        faults = cycle([soak.break_broker, soak.break_api_server, soak.break_operator])
        while soak.sent < 10_000:
            soak.wave(next(faults), min(BURST, 10_000 - TRICKLE - soak.sent))
        wait_until(lambda: not soak.api.list("pods") or soak.outcome().killed, "the fleet to go", timeout=180)
        outcome = soak.outcome()
    pods = {each["pod"] for each in outcome.jobs("start")}
    print(
        f"\n{len(outcome.jobs('finish'))} jobs in {time.monotonic() - began:.0f} s on {len(pods)} pods; "
        f"{len(outcome.stopped)} removed, {outcome.close_calls()} beside a long job; faults: {dict(outcome.faults)}"
    )
    assert outcome.interrupted() == []
    assert sorted(each["id"] for each in outcome.jobs("finish")) == list(range(10_000))
    assert outcome.left_in_redis == 0
    assert list(outcome.faults.values()) == [4, 4, 4]
    assert outcome.close_calls() >= 5, "the fleet must have shrunk around long jobs, or nothing was shown"


def test_the_same_waves_do_kill_busy_workers_when_consumers_are_not_named_after_their_pods(tmp_path):
    with ExitStack() as stack:
        soak = Soak(tmp_path, stack, consumer_name=lambda pod: pod[::-1])
        while not soak.killed and soak.sent < 10_000:
            soak.wave(None, BURST // 2)
        outcome, status = soak.outcome(), soak.api.get("queuescalers", "workers")["status"]
    assert {each["pod"][::-1] for each in outcome.interrupted()} & outcome.killed
    assert {each["type"]: each["status"] for each in status["conditions"]}["SafeScaleIn"] == "False"
