"""What the forecast is worth on made-up load that comes by the clock, beside KEDA with a tuned cron trigger.

python -m benchmarks.recurring_load [--scene NAME]
"""

import argparse
import itertools
from dataclasses import dataclass

import numpy as np

from benchmarks.workloads import Workload
from controller.keda_import.settings import UNLIMITED_GROWTH
from controller.simulator import Behavior, Cluster, Habits, Jobs, Keda, ScalingRules, Trigger, simulate
from controller.spec.forecast import ForecastSettings
from controller.spec.window import Schedule

HOUR, DAY = 3600, 86_400
#: Midnight UTC on a Monday.
START = 1_780_272_000


@dataclass(frozen=True)
class Scene:
    days: float
    #: Jobs a second outside the batches, for each time.
    rate: object
    #: Seconds between batches. A negative value is their mean gap at random times.
    period: float = 0
    size: int = 300
    length: float = 10
    service_time: float = 10
    startup_time: float = 90
    concurrency: int = 1
    cluster: Cluster = Cluster()  # noqa: RUF009

    def jobs(self):
        random, end = np.random.default_rng(0), self.days * DAY
        others = random.uniform(0, end, int(end))
        others = others[random.random(len(others)) < self.rate(others)]
        times = np.arange(self.period, end, self.period) if self.period > 0 else np.array([])
        if self.period < 0:
            times = random.uniform(0, end, int(end / -self.period))
        batches = np.repeat(times, (self.size * random.uniform(0.5, 1.5, len(times))).astype(int))
        arrivals = np.sort(np.concatenate([others, batches + random.uniform(1, self.length, len(batches))]))
        return Jobs(arrivals, random.exponential(self.service_time, len(arrivals)), start_time=START)

    def spec(self):
        spec = Workload("", "", self.startup_time, 0, 80).spec(self.service_time, waiting_price=1)
        return spec.model_copy(update={"workload": spec.workload.model_copy(update={"concurrency": self.concurrency})})


def trickle(_):
    return 0.05


CELERY = Cluster(habits=Habits(prefetch=4, acknowledge_early=True))
SCENES = {
    "hourly": Scene(2, trickle, HOUR),
    "quarter-hourly": Scene(0.5, trickle, 900),
    "nightly": Scene(14, lambda _: 0.002, DAY, size=1000, startup_time=180),
    "hourly, over 5 minutes": Scene(2, trickle, HOUR, size=900, length=300),
    "hourly, bare list": Scene(2, trickle, HOUR, cluster=Cluster(view="waiting")),
    "hourly, Celery": Scene(1, trickle, HOUR, size=600, service_time=20, concurrency=4, cluster=CELERY),
    "office hours": Scene(
        7, lambda time: np.where(abs(time % DAY - 13 * HOUR) < 4 * HOUR, 0.7, 0.02), service_time=40, startup_time=300
    ),
    "smooth day": Scene(
        7, lambda time: 0.52 - 0.48 * np.cos(2 * np.pi * time / DAY), service_time=60, startup_time=600
    ),
    "random batches": Scene(2, trickle, -HOUR),
}


def keda_with_cron(scene, target, window, replicas, minutes):
    """The trigger opens `minutes` before each batch, and closes when the batch has arrived."""
    opens = ",".join(str(minute % 60) for minute in range(-minutes, 60 - minutes, min(int(scene.period // 60), 60)))
    schedule = {
        "schedule": f"{opens} {23 if scene.period == DAY else '*'} * * *",
        "duration": f"{60 * minutes + scene.length}s",
        "minReplicas": replicas,
    }
    return Keda(
        triggers=(Trigger(target * scene.concurrency),),
        polling_interval=5,
        behavior=Behavior(UNLIMITED_GROWTH, ScalingRules(window)),
        schedules=(Schedule.model_validate(schedule),),
    )


def tuned_keda(scene, spec, jobs):
    """The best cron trigger for a first guess at the other settings, then the best of those, and so on."""
    results = {}

    def cost(settings):
        if settings not in results:
            results[settings] = simulate(spec, jobs, keda_with_cron(scene, *settings), scene.cluster, timeline_points=0)
        return results[settings].cost.total

    best, before = (3, 0, 60, 2), None
    while best != before:
        before = best
        best = min(((*best[:2], *cron) for cron in itertools.product((20, 30, 45, 60, 80), (1, 2, 3, 4))), key=cost)
        best = min(((*rest, *best[2:]) for rest in itertools.product((1, 2, 3, 5, 10), (0, 60, 300))), key=cost)
    return results[best]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scene", action="append", choices=SCENES)
    print(f"{'Cost over':24}{'no forecast':>12}{'tuned KEDA':>12}   Replica-hours and mean wait, with and without")
    for name in parser.parse_args().scene or SCENES:
        scene = SCENES[name]
        jobs, spec = scene.jobs(), scene.spec()
        without = spec.model_copy(update={"forecast": ForecastSettings(enabled=False)})
        on, off = (simulate(each, jobs, None, scene.cluster, timeline_points=0) for each in (spec, without))
        keda = f"{on.cost.total / tuned_keda(scene, spec, jobs).cost.total:.2f}" if scene.period > 0 else "-"
        figures = "".join(f"{each.replica_hours:9.0f} h{each.mean_wait:7.1f} s" for each in (on, off))
        print(f"{name:24}{on.cost.total / off.cost.total:12.2f}{keda:>12}{figures}", flush=True)


if __name__ == "__main__":
    main()
