"""`queuescaler run` in real time, with a real Redis and a real worker process behind each fake pod."""

import subprocess
import threading
from collections import Counter
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import redis

from controller.fake_kubernetes import FakeKubernetes
from tests.support.brokers import prometheus_server, redis_server
from tests.support.manifests import QUEUESCALER, manifest
from tests.support.parts import free_port, running, wait_until
from tests.support.worker import list_source, push, read_events, worker_command

JOBS = [(number, 0.1 + number % 5 / 10) for number in range(60)]
#: Starts are free and waiting is cheap, so that an idle replica is soon given up.
SETTINGS = {
    "maxReplicas": 4,
    "pollInterval": "250ms",
    "workload": {"serviceTime": "300ms", "startupTime": "500ms"},
    "costs": {"replicaPerHour": 1, "waitingJobPerHour": 0.5, "replicaStart": 0},
    "maxWait": "10s",
}

pytestmark = pytest.mark.real


@pytest.fixture
def broker(tmp_path):
    with redis_server(tmp_path) as server, redis.Redis.from_url(server.url, protocol=2) as client:
        yield server.url, client


@contextmanager
def exporter(client):
    """Serves the list's counts for Prometheus to scrape. Yields its address."""

    class Page(BaseHTTPRequestHandler):
        def do_GET(self):
            counts = client.pipeline().llen("jobs").llen("jobs:processing").get("jobs:arrived").get("jobs:completed")
            names = ("jobs_waiting", "jobs_held", "jobs_arrived_total", "jobs_completed_total")
            page = "".join(f"{name} {int(count or 0)}\n" for name, count in zip(names, counts.execute(), strict=True))
            self.wfile.write(f"HTTP/1.0 200 OK\r\nContent-Type: text/plain; version=0.0.4\r\n\r\n{page}".encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Page) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            yield f"127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def assert_scales_up_and_back(folder, broker, queue, policy):
    url, client = broker
    workers = []

    def start_worker(pod):
        name = pod["metadata"]["name"]
        workers.append(subprocess.Popen(worker_command(url, name, folder / f"{name}.jsonl", list="jobs")))
        return workers[-1]

    def is_ready():
        conditions = cluster.get("queuescalers", "workers").get("status", {}).get("conditions", ())
        return any((each["type"], each["status"]) == ("Ready", "True") for each in conditions)

    with FakeKubernetes() as cluster:
        cluster.add_workload("workers", replicas=0, startup=0.3, run=start_worker)
        cluster.create(manifest(queues=[queue], policy={"type": policy}, **SETTINGS))
        kubeconfig = cluster.write_kubeconfig(folder / "kubeconfig")
        with running([*QUEUESCALER, "run", "--kubeconfig", kubeconfig, "--port", free_port()], folder / "operator.log"):
            wait_until(is_ready, "the scaler to be Ready", timeout=120)
            assert cluster.bill.pods == 0
            push(client, JOBS, list="jobs")
            wait_until(lambda: int(client.get("jobs:completed") or 0) == len(JOBS), "every job", timeout=180)
            wait_until(lambda: not cluster.list("pods"), "the last pod to go", timeout=300)
            assert cluster.replicas("workers") == 0

    events = [event for event in read_events(*folder.glob("workers-*.jsonl")) if event["event"] != "ready"]
    once_each = {(kind, number): 1 for kind in ("start", "finish") for number, _ in JOBS}
    assert Counter((event["event"], event["id"]) for event in events) == once_each
    assert len({event["pod"] for event in events}) > 1
    assert all(worker.returncode in (0, -15) for worker in workers), "a worker was killed"


@pytest.mark.parametrize("policy", ["MultiThreshold", "ShiftedN"])
def test_workers_of_a_redis_list_go_from_zero_up_and_back_with_every_job_done_once(policy, broker, tmp_path):
    assert_scales_up_and_back(tmp_path, broker, {"redis": list_source(broker[0], "jobs")}, policy)


def test_they_do_so_too_when_the_queue_is_read_through_prometheus(broker, tmp_path):
    queries = {
        "waiting": "sum(jobs_waiting)",
        "inFlight": "sum(jobs_held)",
        "arrivedTotal": "sum(jobs_arrived_total)",
        "completedTotal": "sum(jobs_completed_total)",
    }
    with exporter(broker[1]) as target, prometheus_server(tmp_path, [target]) as prometheus:
        assert_scales_up_and_back(tmp_path, broker, {"prometheus": {"url": prometheus.url} | queries}, "MultiThreshold")
