"""`queuescaler run` in real time, with Celery workers at their defaults, on a real RabbitMQ and a real Redis.

Such a worker acknowledges a task as it starts, reserves four more for each slot, and has a slot for each core. The
scaler is not told when tasks are acknowledged. Run with -s to see the figures. The operator's journal is in the test's
temporary folder.
"""

import os
import random
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import pytest

from controller.engine import ConclusionType
from controller.fake_kubernetes import FakeKubernetes
from tests.support.brokers import redis_server
from tests.support.fleet import Container
from tests.support.manifests import QUEUESCALER, manifest
from tests.support.parts import free_port, running, wait_until
from tests.support.rabbitmq import rabbitmq_server
from tests.support.readers import ref
from tests.support.worker import read_events

pytestmark = pytest.mark.real

ROOT = Path(__file__).parents[1]
SLOTS = os.cpu_count()
#: Seconds: the mean task, a long one that is still ordinary, and the steady load.
TASK, LONG_TASK, STEADY = 4.0, 10.0, 270.0
#: Seconds of the load. Finding early acknowledgement can take over a minute, and the overshoot that follows as long.
SETTLING = 190.0
#: The replicas that the steady load keeps busy.
LOAD = 3
MAX_REPLICAS = 10


class Broker(NamedTuple):
    url: str
    queue: dict


@pytest.fixture(params=["rabbitmq", "redis"])
def broker(request, tmp_path):
    if request.param == "redis":
        with redis_server(tmp_path) as server:
            yield Broker(server.url, {"redis": {"url": server.url, "celery": {}}})
    else:
        with rabbitmq_server(tmp_path) as server:
            login = {"username": "guest", "passwordSecretRef": ref("password")}
            source = {"url": server.url, "queue": "celery", "statisticsInterval": "1s", **login}
            yield Broker(f"amqp://127.0.0.1:{server.amqp_port}", {"rabbitmq": source})


class CeleryFleet:
    def __init__(self, folder, stack, broker, grace):
        from celery import Celery

        self.folder, self.broker = folder, broker
        self.containers, self.sent_at = {}, []
        self.app = stack.enter_context(Celery(broker=broker.url, set_as_current=False))
        with self.app.connection_for_write() as connection:
            self.app.amqp.queues["celery"].bind(connection).declare()
        self.api = stack.enter_context(FakeKubernetes())
        self.api.create({"kind": "Secret", "metadata": {"name": "access"}, "stringData": {"password": "guest"}})
        self.api.add_workload("workers", startup=1.0, grace=grace, run=self.start_container)
        workload = {"serviceTime": f"{TASK:g}s", "startupTime": "5s", "concurrency": SLOTS}
        # With free starts the last worker is stopped soonest, which is the hardest case for its task.
        spec = {"maxReplicas": MAX_REPLICAS, "pollInterval": "1s", "costs": {"replicaStart": 0}}
        self.api.create(manifest(queues=[broker.queue], workload=workload, **spec))
        options = ["--kubeconfig", self.api.write_kubeconfig(folder / "kubeconfig"), "--journal", folder / "journal"]
        stack.enter_context(running([*QUEUESCALER, "run", "--port", free_port(), *options], folder / "operator.log"))
        wait_until(lambda: self.condition("Ready").get("status") == "True", "the scaler to be Ready", timeout=120)

    def start_container(self, pod):
        name = pod["metadata"]["name"]
        command = [sys.executable, "-m", "tests.support.celery_worker", self.broker.url, name]
        with (self.folder / f"{name}.log").open("w") as log:
            self.containers[name] = Container(
                [*command, self.folder / f"{name}.jsonl"], stdout=log, stderr=log, cwd=ROOT, start_new_session=True
            )
        return self.containers[name]

    def send(self, seconds):
        self.app.send_task("sleep", (len(self.sent_at), seconds))
        self.sent_at.append(time.time())

    def send_steady_load(self):
        """Poisson arrivals. Gives the time of each, its length, and the size of the fleet then."""
        chance, began, due, arrivals = random.Random(1), time.monotonic(), 0.0, []
        while (due := due + chance.expovariate(LOAD * SLOTS / TASK)) < STEADY:
            time.sleep(max(0, began + due - time.monotonic()))
            self.send(seconds := chance.uniform(0.5, 1.5) * TASK)
            arrivals.append((due, seconds, self.api.replicas("workers")))
        return arrivals

    def events(self, kind):
        return [each for each in read_events(*self.folder.glob("workers-*.jsonl")) if each["event"] == kind]

    def condition(self, kind):
        conditions = self.api.get("queuescalers", "workers").get("status", {}).get("conditions", ())
        return next((each for each in conditions if each["type"] == kind), {})

    def wait_for_zero(self):
        """Gives the seconds from the last task's end until the last worker was told to stop."""
        wait_until(lambda: len(self.events("finish")) >= len(self.sent_at), "every task", timeout=180)
        wait_until(lambda: not self.api.list("pods"), "the last pod to go", timeout=300)
        last_stop = max(container.stopped_at for container in self.containers.values())
        return last_stop - max(each["time"] for each in self.events("finish"))


def test_the_fleet_follows_the_load_from_zero_and_back_and_its_last_worker_outlasts_every_task(broker, tmp_path):
    with ExitStack() as stack:
        fleet = CeleryFleet(tmp_path, stack, broker, grace=30)
        assert fleet.api.bill.pods == 0
        # Once this task starts, the broker shows nothing at all.
        fleet.send(LONG_TASK)
        after_one_task = fleet.wait_for_zero()
        arrivals = fleet.send_steady_load()
        after_the_load = fleet.wait_for_zero()
        assert fleet.condition("SafeScaleIn")["reason"] == "BusyPodsUnknown"
        concluded = sorted({each["reason"] for each in fleet.api.list("events")} & set(ConclusionType))

    waits = sorted(each["time"] - fleet.sent_at[each["id"]] for each in fleet.events("start"))
    sizes = [size for _, _, size in arrivals]
    settled = [size for due, _, size in arrivals if due > SETTLING]
    load = sum(seconds for due, seconds, _ in arrivals if due > SETTLING) / (STEADY - SETTLING) / SLOTS
    print(
        f"\n{len(waits)} tasks on {len(fleet.containers)} pods; the fleet was at most {max(sizes)}, mean "
        f"{mean(sizes):.1f}; once settled it was {min(settled)} to {max(settled)}, mean {mean(settled):.1f}, for a "
        f"load of {load:.1f} replicas; waits: mean {mean(waits):.1f} s, longest "
        f"{waits[-1]:.1f} s; the last worker was stopped {after_one_task:.0f} s after a lone task and "
        f"{after_the_load:.0f} s after the load; conclusions: {concluded}"
    )
    assert sorted(each["id"] for each in fleet.events("finish")) == list(range(len(fleet.sent_at)))
    assert after_one_task > 0 and after_the_load > 0, "the last worker was stopped during a task"
    # A Poisson load of this size has lulls in which one replica fewer is enough.
    assert min(settled) >= LOAD - 1
    assert mean(settled) <= 2.5 * load
    assert mean(waits) <= 3 * TASK, "the fleet did not keep up"


def test_status_warns_that_a_task_which_outlasts_the_grace_period_is_lost_and_it_is(broker, tmp_path):
    with ExitStack() as stack:
        fleet = CeleryFleet(tmp_path, stack, broker, grace=1)
        warning = fleet.condition("SafeScaleIn")
        assert warning["reason"] == "GracePeriodTooShort" and "lost" in warning["message"]

        fleet.send(LONG_TASK)
        (started,) = wait_until(lambda: fleet.events("start"), "the task to start", timeout=120)
        fleet.api.delete("pods", started["pod"])
        wait_until(lambda: fleet.containers[started["pod"]].poll() is not None, "the worker to be killed")
        fleet.send(0)  # A task that was delivered again would come before this one.
        wait_until(lambda: fleet.events("finish"), "the next task", timeout=120)
        assert sorted(each["id"] for each in fleet.events("start")) == [0, 1]
        assert [each["id"] for each in fleet.events("finish")] == [1]
