"""Metrics about the process. They are in a registry of their own, so that one process can hold several operators."""

from importlib.metadata import version

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

PREFIX = "queuescaler"
_QUICK = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.15, 0.25, 0.5, 1, 2.5, 5, 10)
_SLOW = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 30, 120)


class ProcessMetrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self._gauge("build_info", "The release that is running.", "version").labels(version("queuescaler")).set(1)
        self.leader = self._gauge("leader", "1 while this process leads its shard, and 0 on standby.", "lease")
        self.scalers = self._gauge("scalers", "Scalers that this process runs.")
        self.solves_pending = self._gauge("solves_pending", "Scalers that wait for the optimiser.")
        self.poll_lateness = self._histogram("poll_lateness_seconds", "How long after its time a poll began.", _QUICK)
        self.read_duration = self._histogram(
            "source_read_duration_seconds", "How long reading a scaler's queues took.", _QUICK, "source"
        )
        self.solve_duration = self._histogram("solve_duration_seconds", "How long one optimisation took.", _SLOW)
        self.solve_failures = self._counter("solve_failures_total", "Optimisations that failed or took too long.")
        self.api_requests = self._counter(
            "api_requests_total",
            "Requests to the API server, by the status of the answer.",
            "method",
            "resource",
            "code",
        )

    def _gauge(self, name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(name, meaning, labels, PREFIX, registry=self.registry)

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(name, meaning, labels, PREFIX, registry=self.registry)

    def _histogram(self, name: str, meaning: str, buckets: tuple[float, ...], *labels: str) -> Histogram:
        return Histogram(name, meaning, labels, PREFIX, buckets=buckets, registry=self.registry)
