"""What one operator process costs with many scalers, on the real API server and a real Redis, polled every 5 s.

python -m benchmarks.many_scalers [--scalers 100 --scalers 1000] [--jobs even|random] [--hanging 100]
"""

import argparse
import heapq
import json
import re
import socket
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import psutil
import redis

from benchmarks.fleet_load import FleetLoad
from tests.cluster.support.api import path_of
from tests.cluster.support.control_plane import ROOT, control_plane
from tests.support.brokers import redis_server
from tests.support.manifests import QUEUESCALER, manifest
from tests.support.parts import free_port, listening, running, wait_until
from tests.support.rig import fetch

SCRAPE_INTERVAL = 15
DEPLOYMENTS = path_of("deployments", "default")


def report_ready(api, index, ready):
    status = {"replicas": int(ready), "readyReplicas": int(ready)}
    api.patch(f"{DEPLOYMENTS}/q{index}/status", {"status": status})


def populate(api, load, urls):
    def create(index):
        labels = {"app": f"q{index}"}
        template = {"metadata": {"labels": labels}, "spec": {"containers": [{"name": "worker", "image": "worker"}]}}
        spec = {"replicas": int(load.ready[index]), "selector": {"matchLabels": labels}, "template": template}
        api.create(DEPLOYMENTS, {"metadata": {"name": f"q{index}"}, "spec": spec})
        report_ready(api, index, load.ready[index])
        api.create(path_of("queuescalers", "default"), manifest(f"q{index}", **load.spec(index, urls[index])))

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(create, range(len(urls))))


def play_the_cluster(api, load, client, stop):
    """Runs the load, and stands in for the pods: an ordered replica is ready after its start-up time."""
    orders, due = [], []

    def follow(version):
        query = {"resourceVersion": version, "timeoutSeconds": 5}
        while not stop.is_set():
            with api.watch(DEPLOYMENTS, **query) as events:
                for deployment in (event["object"] for event in events):
                    query["resourceVersion"] = deployment["metadata"]["resourceVersion"]
                    orders.append((int(deployment["metadata"]["name"][1:]), deployment["spec"]["replicas"]))

    watcher = threading.Thread(target=follow, args=[api.get(DEPLOYMENTS, limit=1)["metadata"]["resourceVersion"]])
    watcher.start()
    ordered, last = load.ready.copy(), time.monotonic()
    while not stop.wait(0.5):
        now = time.monotonic()
        while orders:
            index, replicas = orders.pop(0)
            if replicas != ordered[index]:
                heapq.heappush(due, (now + load.startup_time[index] * (replicas > ordered[index]), index, replicas))
                ordered[index] = replicas
        while due and due[0][0] <= now:
            _, index, replicas = heapq.heappop(due)
            ready = min(ordered[index], max(replicas, load.ready[index]))
            if ready != load.ready[index]:
                load.ready[index] = ready
                report_ready(api, index, ready)
        load.advance(now - last)
        load.show_in(client)
        last = now
    watcher.join()


class Look:
    """The operator and its solver process at one moment."""

    def __init__(self, process, port):
        self.page, self.time = fetch(port, "/metrics")[1], time.monotonic()
        family = [process, *process.children()]
        self.cpu = [sum(each.cpu_times()[:4]) for each in family]
        self.memory = [each.memory_info().rss / 2**20 for each in family]  # Libraries that they share count twice.

    def series(self, name, label=""):
        totals = Counter()
        for labels, value in re.findall(rf"^queuescaler_{name}(\{{.*\}})? (\S+)$", self.page, re.MULTILINE):
            totals[re.search(label, labels)[0] if re.search(label, labels) else None] += float(value)
        return totals


def growth(first, last, name, label=""):
    before = first.series(name, label)
    return {key: value - before[key] for key, value in last.series(name, label).items() if key is not None}


def percentile_bound(first, last, name, label=r'(?<=le=")[^"]+'):
    """The least bucket bound, in ms, that holds 99% of the histogram's growth."""
    buckets = {float(bound): count for bound, count in growth(first, last, f"{name}_bucket", label).items()}
    return 1000 * min(bound for bound, count in buckets.items() if count >= 0.99 * max(buckets.values()))


def summarise(looks, healthy):
    first, last = looks[0], looks[-1]
    seconds = last.time - first.time
    writes = growth(first, last, "api_requests_total", r'method="(PATCH|POST|PUT|DELETE)",resource="[^"]+')
    polls = growth(first, last, "decisions_total", r'(?<=scaler="q)\d+')
    return {
        "p99LatenessMsAtMost": percentile_bound(first, last, "poll_lateness_seconds"),
        "fewestPollsOfAHealthyScaler": min(polls[str(index)] for index in range(healthy)),
        "pollsDue": round(seconds / 5, 1),
        "cores": round((sum(last.cpu) - sum(first.cpu)) / seconds, 3),
        "solverCores": round((last.cpu[-1] - first.cpu[-1]) / seconds, 3),
        "solvesPerSecond": round(growth(first, last, "solve_duration_seconds_count")[""] / seconds, 2),
        "peakMiB": round(max(sum(look.memory) for look in looks)),
        "solverMiB": round(last.memory[-1]),
        "mibByMinute": [round(sum(look.memory)) for look in looks[:: 60 // SCRAPE_INTERVAL]],
        "writesPerSecond": round(sum(writes.values()) / seconds, 2),
        "writesByResource": {key.split('"')[-1]: round(n / seconds, 2) for key, n in writes.items() if n},
        "scalersAwaitingASolve": last.series("solves_pending")[""],
    }


def measure(count, options, folder, stack):
    plane = stack.enter_context(control_plane(folder, controllers=False))
    plane.kubectl("apply", "-f", ROOT / "deploy/crd.yaml")
    plane.wait_for_crd()
    broker = stack.enter_context(redis_server(folder))
    # The kernel accepts connections for a listening socket, and nobody ever answers them.
    mute = stack.enter_context(socket.create_server(("127.0.0.1", 0), backlog=4096))
    healthy = count - options.hanging
    load = FleetLoad(count, options.jobs == "random", options.seed, options.replica_start)
    populate(plane.api, load, [broker.url] * healthy + [f"redis://127.0.0.1:{mute.getsockname()[1]}"] * options.hanging)
    client, stop = stack.enter_context(redis.Redis(port=broker.port, host="127.0.0.1")), threading.Event()
    load.show_in(client)
    cluster = stack.enter_context(ThreadPoolExecutor(1)).submit(play_the_cluster, plane.api, load, client, stop)
    stack.callback(stop.set)

    port, began = free_port(), time.monotonic()
    command = [*QUEUESCALER, "run", "--kubeconfig", plane.kubeconfig, "--port", port]
    process = psutil.Process(stack.enter_context(running(command, folder / "operator.log")).pid)
    wait_until(lambda: listening(port), "the operator to start")
    while len(Look(process, port).series("desired_replicas", r'scaler="\w+"')) < count:
        assert time.monotonic() < began + 300, (folder / "operator.log").read_text()[-2000:]
        time.sleep(0.5)
    cold_start = time.monotonic() - began

    looks = []
    for _ in range(1 + (options.warm_up + options.seconds) // SCRAPE_INTERVAL):
        time.sleep(SCRAPE_INTERVAL if looks else 0)
        assert not cluster.done(), cluster.exception()
        looks.append(look := Look(process, port))
        pending = look.series("solves_pending")[""]
        print(
            f"{look.time - began:5.0f} s {sum(look.memory):5.0f} MiB {pending:5.0f} awaiting a solve", file=sys.stderr
        )
    figures = {"scalers": count, "jobs": options.jobs, "allDecidedAfterSeconds": round(cold_start, 1)}
    return figures | summarise(looks[options.warm_up // SCRAPE_INTERVAL :], healthy)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scalers", type=int, action="append", help="default: 100 and then 1000")
    parser.add_argument("--jobs", choices=("even", "random"), default="even", help="how jobs come, at a constant rate")
    parser.add_argument("--replica-start", type=float, default=0.0, help="a start's price; a replica-hour costs 1")
    parser.add_argument("--hanging", type=int, default=0, help="scalers whose broker accepts and never answers")
    parser.add_argument("--warm-up", type=int, default=600, help="seconds before measuring")
    parser.add_argument("--seconds", type=int, default=120, help="seconds measured")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    for count in options.scalers or (100, 1000):
        with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
            print(json.dumps(measure(count, options, Path(folder), stack)), flush=True)


if __name__ == "__main__":
    main()
