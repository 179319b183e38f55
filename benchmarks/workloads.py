"""Seven public traces as jobs. Their arrivals are real; their durations are modelled, since none records any.

docs/comparison.md says where the files come from. Counts per interval are spread evenly at random.
"""

import csv
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from controller.simulator import Jobs
from controller.spec import QueueScalerSpec

START_PRICE = 5.0  # in replica-seconds


@dataclass(frozen=True)
class Workload:
    name: str
    file: str
    startup_time: float
    min_replicas: int
    max_replicas: int
    #: The mean and the coefficient of variation of the lognormal durations; None takes them from token counts.
    durations: tuple[float, float] | None = None
    #: For counts: the rows to use, the seconds that each covers, and the jobs for each unit counted.
    counts: tuple[slice, float, float] | None = None

    def jobs(self, folder, seed=0):
        spreading, lengths = np.random.RandomState(2 * seed + 1), np.random.RandomState(2 * seed + 2)
        with Path(folder, self.file).open(newline="") as file:
            rows = list(csv.reader(file, delimiter="\t" if self.file.endswith(".tsv") else ","))
        if self.durations is None:  # a model server that reads 2,000 tokens a second and writes 40
            stamps, read, written = zip(*rows[1:], strict=True)
            seconds = np.array(stamps, "datetime64[ns]").astype(np.int64)
            return Jobs((seconds - seconds[0]) / 1e9, np.array(read, float) / 2000 + np.array(written, float) / 40)
        if self.counts is None:
            arrivals = np.array([row[1] for row in rows], float)
        else:
            used, interval, scale = self.counts
            counts = np.rint(scale * np.array([row[1] for row in rows[used]], float)).astype(int)
            arrivals = interval * (np.arange(len(counts)).repeat(counts) + spreading.rand(counts.sum()))
        mean, variation = self.durations
        variance = math.log1p(variation**2)
        durations = mean * lengths.lognormal(-variance / 2, math.sqrt(variance), len(arrivals))
        return Jobs(np.sort(arrivals), durations)

    def spec(self, service_time, waiting_price=None, p95_wait=None):
        """A replica costs 1 a second, and `waiting_price` is in replicas."""
        return QueueScalerSpec.model_validate(
            {
                "scaleTargetRef": {"name": "workers"},
                "minReplicas": self.min_replicas,
                "maxReplicas": self.max_replicas,
                "workload": {"serviceTime": f"{round(service_time * 1000)}ms", "startupTime": f"{self.startup_time}s"},
                "costs": {
                    "replicaPerHour": 3600,
                    "waitingJobPerHour": waiting_price and 3600 * waiting_price,
                    "replicaStart": START_PRICE,
                },
                "objective": p95_wait and {"wait": f"{p95_wait}s"},
            }
        )


HOUR_LONG = (
    Workload("llm-code", "AzureLLMInferenceTrace_code.csv", 30, 1, 100),
    Workload("llm-chat", "AzureLLMInferenceTrace_conv.csv", 30, 1, 100),
)
DAY_LONG = (
    Workload("load-balancer", "nab_elb_request_count_8c0756.csv", 30, 1, 40, (1, 1), (slice(1, 289), 300, 10)),
    Workload("tweets", "nab_Twitter_volume_AAPL.csv", 45, 1, 200, (30, 1), (slice(1301, 1589), 300, 1)),
    Workload("taxi", "nab_nyc_taxi.csv", 90, 1, 150, (20, 0.5), (slice(1, 49), 1800, 0.2)),
    Workload("llm-client", "servegen_m-large_chunk-0-trace.csv", 120, 0, 80, (8, 1.5), (slice(0, 288), 600, 600)),
    Workload("hadoop", "swim_FB-2010_samples_24_times_1hr_0.tsv", 20, 0, 200, (120, 2)),
)
