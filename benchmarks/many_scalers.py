"""What one operator process costs with many scalers, on the real API server and a real Redis, polled every 5 s.

python -m benchmarks.many_scalers [--scalers 500 --scalers 5000] [--streams] [--no-costs] [--baseline COMMAND]
"""

import argparse
import functools
import json
import re
import resource
import socket
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path

import numpy as np
import psutil
import redis

from benchmarks.fleet_cluster import FleetCluster
from benchmarks.fleet_load import FleetLoad, Usage
from benchmarks.fleet_redis import Lists, Streams
from controller.engine import Engine, save_state
from controller.spec import QueueScalerSpec
from controller.spec.policy_inputs import goals_of
from tests.cluster.support.api import path_of
from tests.cluster.support.control_plane import ROOT, control_plane
from tests.support.brokers import redis_server
from tests.support.manifests import QUEUESCALER
from tests.support.parts import free_port, listening, running, wait_until
from tests.support.rig import fetch

SCRAPE_INTERVAL = 15
OPEN_FILES = 1024
SCALER = r'(?<=scaler="q)\d+'


class Sample:
    """The operator, its solver process and the fleets at one moment."""

    def __init__(self, process, port, load):
        self.page, self.time = fetch(port, "/metrics")[1], time.monotonic()
        family = [process, *process.children(recursive=True)]
        self.cpu = [sum(each.cpu_times()[:4]) for each in family]
        self.memory = [each.memory_info().rss / 2**20 for each in family]  # Libraries that they share count twice.
        self.open_files = process.num_fds()
        self.usage = Usage(*map(np.copy, load.usage))

    def series(self, name, label=""):
        totals = Counter()
        for labels, value in re.findall(rf"\nqueuescaler_{name}(\{{.*\}})? (\S+)", self.page):
            totals[found[0] if (found := re.search(label, labels)) else None] += float(value)
        return totals


def growth(first, last, name, label=""):
    before = first.series(name, label)
    return Counter({key: value - before[key] for key, value in last.series(name, label).items() if key is not None})


def percentile_bound(first, last, name, label=r'(?<=le=")[^"]+'):
    """The least bucket bound, in ms, that holds 99% of the histogram's growth."""
    buckets = {float(bound): count for bound, count in growth(first, last, f"{name}_bucket", label).items()}
    return 1000 * min(bound for bound, count in buckets.items() if count >= 0.99 * max(buckets.values()))


def operator_figures(samples, warm_up, healthy):
    first, last = samples[warm_up], samples[-1]
    seconds = last.time - first.time
    writes = growth(first, last, "api_requests_total", r'method="(PATCH|POST|PUT|DELETE)",resource="[^"]+')
    polls, failures = growth(first, last, "decisions_total", SCALER), growth(first, last, "source_errors_total", SCALER)
    minutes = samples[:: 60 // SCRAPE_INTERVAL]
    return {
        "p99LatenessMsAtMost": percentile_bound(first, last, "poll_lateness_seconds"),
        "p99LatenessByMinute": [percentile_bound(*pair, "poll_lateness_seconds") for pair in pairwise(minutes)],
        "p99ReadingMsAtMost": percentile_bound(first, last, "source_read_duration_seconds"),
        "fewestPollsOfAHealthyScaler": min(polls[str(index)] for index in range(healthy)),
        "pollsDue": round(seconds / 5, 1),
        "failedReadingsOfHealthyScalers": sum(failures[str(index)] for index in range(healthy)),
        "blockedDecisions": +growth(first, last, "blocked_decisions_total", r'(?<=reason=")\w+'),
        "shortOfCpu": any(each.series("short_of_cpu")[""] for each in samples[warm_up:]),
        "cores": cores_between(first, last),
        "coresByMinute": [cores_between(*pair) for pair in pairwise(minutes)],
        "solverCores": round((sum(last.cpu[1:]) - sum(first.cpu[1:])) / seconds, 3),
        "solvesPerSecond": round(growth(first, last, "solve_duration_seconds_count")[""] / seconds, 2),
        "scalersAwaitingASolve": last.series("solves_pending")[""],
        "peakMiB": round(max(sum(each.memory) for each in samples)),
        "solverMiB": round(sum(last.memory[1:])),
        "mibByMinute": [round(sum(each.memory)) for each in minutes],
        "mostOpenFiles": max(each.open_files for each in samples),
        "writesPerSecond": round(sum(writes.values()) / seconds, 2),
        "writesByResource": {key.split('"')[-1]: round(n / seconds, 2) for key, n in writes.items() if n},
    }


def cores_between(first, last):
    return round((sum(last.cpu) - sum(first.cpu)) / (last.time - first.time), 3)


def fleet_costs(first, last, specs):
    """For an hour, at this release's prices for each manifest, in which an objective gives waiting no price."""
    prices = [goals_of(QueueScalerSpec.model_validate(spec))[0].prices for spec in specs]
    columns = zip(*((each.replica, each.waiting_job, each.start) for each in prices), strict=True)
    hours = (last.time - first.time) / 3600
    parts = zip(("replicas", "waiting", "starts"), columns, first.usage, last.usage, strict=True)
    return {name: round((after - before) @ price / hours, 1) for name, price, before, after in parts}


def jobs_waiting_under_objectives(first, last, specs):
    seconds = last.usage.waiting_job_seconds - first.usage.waiting_job_seconds
    return round(seconds @ ["objective" in spec for spec in specs] / (last.time - first.time), 1)


@functools.cache
def week_old_forecast():
    """Of a steady load with bursts at random times, which fills both profiles and the list of other batches."""
    random, minutes = np.random.default_rng(0), 8 * 24 * 60
    counts = random.poisson(60, minutes) + 1000 * (random.random(minutes) < 0.005)
    spec = {"scaleTargetRef": {"name": "any"}, "maxReplicas": 1, "workload": {"serviceTime": "1s"}}
    return save_state(
        Engine(QueueScalerSpec.model_validate(spec)).learn(time.time() - 60 * minutes, 60, counts.tolist())
    )


def start_operator(command, plane, folder, stack):
    """Gives its process and its port."""
    port = free_port()
    arguments = [*command, "run", "--kubeconfig", plane.kubeconfig, "--port", port]
    process = psutil.Process(stack.enter_context(running(arguments, folder / "operator.log", cwd=folder)).pid)
    process.rlimit(resource.RLIMIT_NOFILE, (OPEN_FILES, OPEN_FILES))
    wait_until(lambda: listening(port), "the operator to start")
    return process, port


def measure(command, count, options, folder, stack):
    plane = stack.enter_context(control_plane(folder, controllers=False))
    plane.kubectl("apply", "-f", ROOT / "deploy/crd.yaml")
    plane.wait_for_crd()
    broker = stack.enter_context(redis_server(folder))
    # The kernel accepts connections for a listening socket, and nobody ever answers them.
    mute = stack.enter_context(socket.create_server(("127.0.0.1", 0), backlog=4096))
    healthy = count - options.hanging
    urls = [broker.url] * healthy + [f"redis://127.0.0.1:{mute.getsockname()[1]}"] * options.hanging
    load = FleetLoad(count, options.jobs == "random", options.seed)
    client = stack.enter_context(redis.Redis(port=broker.port, host="127.0.0.1"))
    queues = (Streams if options.streams else Lists)(client, load)
    prices = not options.no_costs, options.replica_start
    specs = [load.spec(index, queues.source(index, url), *prices) for index, url in enumerate(urls)]
    cluster, stop = FleetCluster(plane.api, load, with_pods=options.streams), threading.Event()
    if options.week_old:
        specs = [spec | {"forecast": {"initialState": week_old_forecast()}} for spec in specs]
    cluster.populate(specs)
    queues.show()
    threads = cluster.start(queues.show, stop, stack.enter_context(ThreadPoolExecutor(3)))
    stack.callback(stop.set)

    began = time.monotonic()
    process, port = start_operator(command, plane, folder, stack)
    while len((sample := Sample(process, port, load)).series("desired_replicas", SCALER)) < count:
        assert time.monotonic() < began + 300, (folder / "operator.log").read_text()[-2000:]
        time.sleep(max(0.5, count / 2000))
    figures = {"scalers": count, "jobs": options.jobs, "allDecidedAfterSeconds": round(sample.time - began, 1)}
    for _ in range(options.busy_processes):
        stack.enter_context(running([sys.executable, "-c", "while True: pass"], folder / "busy.log"))

    samples, warm_up = [sample], options.warm_up // SCRAPE_INTERVAL
    for number in range(1, 1 + warm_up + options.seconds // SCRAPE_INTERVAL):
        time.sleep(max(0, samples[0].time + number * SCRAPE_INTERVAL - time.monotonic()))
        assert not any(thread.done() for thread in threads), [each.exception() for each in threads if each.done()]
        samples.append(sample := Sample(process, port, load))
        cores, pending = cores_between(*samples[-2:]), sample.series("solves_pending")[""]
        progress = f"{sum(sample.memory):5.0f} MiB {cores:6.3f} cores {pending:5.0f} awaiting a solve"
        print(f"{sample.time - began:5.0f} s {progress}", file=sys.stderr)
    figures["keptTheLease"] = "no longer leading" not in (folder / "operator.log").read_text()
    if options.streams:
        figures["pods"] = len(plane.api.items(path_of("pods", "default")))
    figures["fleetCostPerHour"] = fleet_costs(samples[warm_up], samples[-1], specs)
    figures["jobsWaitingUnderObjectives"] = jobs_waiting_under_objectives(samples[warm_up], samples[-1], specs)
    return figures | operator_figures(samples, warm_up, healthy)


def report(command, count, options):
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        figures = measure(command, count, options, Path(folder), stack)
    print(json.dumps(figures), flush=True)
    return figures


def ratios(ours, baseline):
    cost, before = ours["fleetCostPerHour"], baseline["fleetCostPerHour"]
    keys = "cores", "peakMiB", "writesPerSecond", "jobsWaitingUnderObjectives"
    found = {key: ours[key] / baseline[key] for key in keys}
    found["fleetCost"] = sum(cost.values()) / sum(before.values())
    found["fleetCostWithFreeStarts"] = (cost["replicas"] + cost["waiting"]) / (before["replicas"] + before["waiting"])
    return {key: round(ratio, 3) for key, ratio in found.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scalers", type=int, action="append", help="default: 500 and then 5000")
    parser.add_argument("--jobs", choices=("even", "random"), default="random", help="how jobs come, at a steady rate")
    parser.add_argument("--streams", action="store_true", help="streams whose consumers are pods, in place of lists")
    parser.add_argument("--week-old", action="store_true", help="each scaler starts with a week's forecast")
    parser.add_argument("--no-costs", action="store_true", help="no manifest gives a price for waiting")
    parser.add_argument("--replica-start", type=float, help="a start's price; a replica-hour costs 1")
    parser.add_argument("--baseline", metavar="COMMAND", help="another release's queuescaler, to run on the same load")
    parser.add_argument("--hanging", type=int, default=0, help="scalers whose broker accepts and never answers")
    parser.add_argument("--busy-processes", type=int, default=0, help="processes that compete for the CPU")
    parser.add_argument("--warm-up", type=int, default=360, help="seconds before measuring")
    parser.add_argument("--seconds", type=int, default=180, help="seconds measured")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    cores_each = []
    for count in options.scalers or (500, 5000):
        figures = report(QUEUESCALER, count, options)
        cores_each.append(figures["cores"] / count)
        if options.baseline:
            print(json.dumps({"ratioToBaseline": ratios(figures, report([options.baseline], count, options))}))
    if len(cores_each) > 1:
        print(json.dumps({"cpuForEachScalerLastToFirst": round(cores_each[-1] / cores_each[0], 2)}))


if __name__ == "__main__":
    main()
