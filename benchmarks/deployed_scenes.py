"""Workers as they are deployed, one or two habits at a time, on parts of the public traces of `workloads`."""

from dataclasses import dataclass, replace

from benchmarks.seeds import Case
from benchmarks.workloads import DAY_LONG, HOUR_LONG, Workload
from controller.simulator import Cluster, Habits, Jobs

#: Seconds of each trace that are used. The search for KEDA's settings serves them a few hundred times.
LENGTH = 8 * 3600
_BY_NAME = {workload.name: workload for workload in HOUR_LONG + DAY_LONG}
#: The rows of eight hours, the seconds that each covers, and the jobs for each unit counted. None of these rows are
#: among those of the comparison with ideal workers.
_COUNTS = {
    "taxi": (slice(105, 121), 1800, 0.03),
    "load-balancer": (slice(865, 961), 300, 1),
    "tweets": (slice(2017, 2113), 300, 0.7),
}


@dataclass(frozen=True)
class Scene:
    name: str
    workload: Workload
    cluster: Cluster
    #: What the manifest says of the workers, beside their service and start-up times.
    declared: dict

    def case(self, folder, seeds):
        jobs = [_first_hours(self.workload.jobs(folder, seed)) for seed in range(seeds)]
        spec = self.workload.spec(jobs[0].durations.mean(), waiting_price=1)
        spec = spec.model_copy(update={"workload": spec.workload.model_copy(update=self.declared)})
        return Case(name=self.name, spec=spec, jobs=jobs, cluster=self.cluster)


def _first_hours(jobs):
    early = jobs.arrivals < LENGTH
    return Jobs(jobs.arrivals[early], jobs.durations[early])


def _scene(name, trace, service_time, view="counters", startup_time=30, declared=None, **habits):
    workload = replace(
        _BY_NAME[trace],
        startup_time=startup_time,
        min_replicas=0,
        max_replicas=80,
        durations=service_time and (service_time, 1),
        counts=_COUNTS.get(trace),
    )
    return Scene(name, workload, Cluster(view=view, habits=Habits(**habits)), declared or {})


_CELERY = {"prefetch": 4, "acknowledge_early": True}
_TOLD = {"concurrency": 4, "acknowledge": "BeforeJob"}
SCENES = (
    _scene("ideal", "taxi", 40),
    _scene("celery", "taxi", 90, declared={"concurrency": 4}, **_CELERY),
    _scene("celery-told", "taxi", 90, "reserved-counters", declared=_TOLD, **_CELERY),
    _scene("celery-redis", "load-balancer", 90, "reserved", declared={"concurrency": 4}, **_CELERY),
    _scene("auto-ack", "hadoop", 30, "depth", acknowledge_early=True),
    _scene("prefetch", "tweets", 30, prefetch=10),
    _scene("lag", "taxi", 30, "waiting", waiting_is_lag=True),
    _scene("lag-told", "llm-chat", None, "unfinished-counters", commit_delay=5),
    _scene("list-counter", "load-balancer", 30, "waiting-arrivals"),
    _scene("stuck-waiting", "taxi", 15, "waiting", stuck_waiting=2),
    _scene("stuck-held", "load-balancer", 20, stuck_held=40),
    _scene("threads-untold", "taxi", 120, concurrency=8),
    _scene("threads-overstated", "load-balancer", 40, declared={"concurrency": 8}, concurrency=2),
    _scene("scraped", "load-balancer", 30, refresh_interval=60),
    _scene("no-probe", "tweets", 20, startup_time=90, readiness_probe=False),
    _scene("new-nodes", "load-balancer", 40, startup_time=15, node_startup_time=120),
    _scene("spot", "taxi", 40, preemption_interval=1800),
    _scene("partitions", "hadoop", 10, max_running=8),
    _scene("database", "hadoop", 25, bottleneck=16, thrash=2),
    _scene("hung-pod", "taxi", 15, hung_pods=1),
)
