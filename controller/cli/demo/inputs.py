"""What the demo plays: a bursty load of about half an hour, and a scaler with a maintenance window in the middle."""

from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from controller.simulator import Jobs
from controller.spec.scaler import GROUP, KIND, VERSION

NAME = "thumbnails"
MAX_REPLICAS = 30
#: Seconds on the demo's clock. The last minutes are idle, so that the fleet can go back to zero.
LENGTH = 44 * 60.0
_SERVICE_TIME = 10.0
_WINDOW_OPENS, _WINDOW_LASTS = 13 * 60.0, 8 * 60.0


class Chapter(NamedTuple):
    last_minute: float
    arrival_rate: float
    title: str


_CHAPTERS = (
    Chapter(1, 0.0, "no work yet"),
    Chapter(6, 0.2, "light load"),
    Chapter(11, 1.6, "a burst"),
    Chapter(21, 0.5, "steady load"),
    Chapter(24, 1.2, "a second burst"),
    Chapter(27, 0.15, "light load"),
    Chapter(LENGTH / 60, 0.0, "no more work"),
)


def chapter_at(seconds: float) -> Chapter:
    return next((chapter for chapter in _CHAPTERS if seconds < chapter.last_minute * 60), _CHAPTERS[-1])


def draw_jobs(seed: int) -> Jobs:
    times, durations = np.random.default_rng(seed).spawn(2)
    starts = [0.0] + [chapter.last_minute * 60 for chapter in _CHAPTERS]
    arrivals = np.concatenate(
        [
            np.sort(times.uniform(start, end, times.poisson(chapter.arrival_rate * (end - start))))
            for chapter, start, end in zip(_CHAPTERS, starts, starts[1:], strict=False)
        ]
    )
    return Jobs(arrivals, durations.exponential(_SERVICE_TIME, len(arrivals)))


def manifest(policy: str, start_time: float, source: dict[str, Any]) -> dict[str, Any]:
    opens = datetime.fromtimestamp(start_time + _WINDOW_OPENS, UTC)
    window = {"schedule": f"{opens.minute} {opens.hour} * * *", "duration": f"{_WINDOW_LASTS:g}s"}
    spec = {
        "scaleTargetRef": {"name": NAME},
        "maxReplicas": MAX_REPLICAS,
        "workload": {"serviceTime": f"{_SERVICE_TIME:g}s", "startupTime": "20s"},
        "costs": {"replicaPerHour": 0.4, "waitingJobPerHour": 0.4, "replicaStart": 0.001},
        "policy": {"type": policy},
        "maintenance": {"windows": [window], "action": "Evict"},
    }
    return {"apiVersion": f"{GROUP}/{VERSION}", "kind": KIND, "metadata": {"name": NAME}, "spec": spec | source}
