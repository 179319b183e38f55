"""Metrics about the process. They are in a registry of their own, so that one process can hold several operators."""

from functools import partial
from importlib.metadata import version

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

PREFIX = "queuescaler"
_QUICK = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.15, 0.25, 0.5, 1, 2.5, 5, 10)
_SLOW = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 30, 120)


class ProcessMetrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        gauge = partial(Gauge, namespace=PREFIX, registry=self.registry)
        counter = partial(Counter, namespace=PREFIX, registry=self.registry)
        histogram = partial(Histogram, namespace=PREFIX, registry=self.registry, buckets=_QUICK)
        gauge("build_info", "The release that is running.", ["version"]).labels(version("queuescaler")).set(1)
        self.leader = gauge("leader", "1 while this process leads its shard, and 0 on standby.", ["lease"])
        self.scalers = gauge("scalers", "Scalers that this process runs.")
        self.solves_pending = gauge("solves_pending", "Scalers that wait for the optimiser.")
        self.short_of_cpu = gauge("short_of_cpu", "1 while polls begin late because the process lacks CPU.")
        self.watch_failing = gauge("watch_failing", "1 while a watch of this resource fails.", ["resource"])
        self.watch_failures = counter("watch_failures_total", "Lists and watches that failed.", ["resource"])
        self.poll_lateness = histogram("poll_lateness_seconds", "How long after its time a poll began.")
        self.read_duration = histogram(
            "source_read_duration_seconds", "How long reading a scaler's queues took.", ["source"]
        )
        self.solve_duration = histogram("solve_duration_seconds", "How long one optimisation took.", buckets=_SLOW)
        self.solve_failures = counter("solve_failures_total", "Optimisations that failed or took too long.")
        self.api_requests = counter(
            "api_requests_total",
            "Requests to the API server, by the status of the answer.",
            ["method", "resource", "code"],
        )
