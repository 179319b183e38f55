"""The demo's inputs: a bursty load of about half an hour, and a scaler with a maintenance window in the middle."""

from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from controller.simulator import Jobs
from controller.spec.scaler import GROUP, KIND, VERSION

NAME = "thumbnails"
#: Seconds on the demo's clock. The last minutes are idle, so that the fleet can go back to zero.
LENGTH = 44 * 60.0
#: Seconds. The window covers the steady load between the bursts.
_WINDOW_OPENS, _WINDOW_LASTS = 13 * 60.0, 8 * 60.0
_SERVICE_TIME = 10.0


class LoadPhase(NamedTuple):
    last_minute: float
    arrival_rate: float
    title: str


_PHASES = (
    LoadPhase(last_minute=1, arrival_rate=0.0, title="no work yet"),
    LoadPhase(last_minute=6, arrival_rate=0.2, title="light load"),
    LoadPhase(last_minute=11, arrival_rate=1.6, title="a burst"),
    LoadPhase(last_minute=21, arrival_rate=0.5, title="steady load"),
    LoadPhase(last_minute=24, arrival_rate=1.2, title="a second burst"),
    LoadPhase(last_minute=27, arrival_rate=0.15, title="light load"),
    LoadPhase(last_minute=LENGTH / 60, arrival_rate=0.0, title="no more work"),
)


def phase_at(seconds: float) -> LoadPhase:
    return next((phase for phase in _PHASES if seconds < phase.last_minute * 60), _PHASES[-1])


def draw_jobs(seed: int) -> Jobs:
    times, durations = np.random.default_rng(seed).spawn(2)
    starts = [0.0] + [phase.last_minute * 60 for phase in _PHASES]
    arrivals = np.concatenate(
        [
            np.sort(times.uniform(start, end, times.poisson(phase.arrival_rate * (end - start))))
            for phase, start, end in zip(_PHASES, starts, starts[1:], strict=False)
        ]
    )
    return Jobs(arrivals, durations.exponential(_SERVICE_TIME, len(arrivals)))


def manifest(policy: str, start_time: float, source: dict[str, Any]) -> dict[str, Any]:
    opens = datetime.fromtimestamp(start_time + _WINDOW_OPENS, UTC)
    window = {"schedule": f"{opens.minute} {opens.hour} * * *", "duration": f"{_WINDOW_LASTS:g}s"}
    spec = {
        "scaleTargetRef": {"name": NAME},
        "maxReplicas": 30,
        "workload": {"serviceTime": f"{_SERVICE_TIME:g}s", "startupTime": "20s"},
        "costs": {"replicaPerHour": 0.4, "waitingJobPerHour": 0.4, "replicaStart": 0.001},
        "policy": {"type": policy},
        "maintenance": {"windows": [window], "action": "Evict"},
    }
    return {"apiVersion": f"{GROUP}/{VERSION}", "kind": KIND, "metadata": {"name": NAME}, "spec": spec | source}
