"""The schema of `maintenance`: its windows, what is done to each pod, and what it may cost in waiting."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, WithJsonSchema, model_validator

from controller.spec.base import REPLICA_LIMIT, ManifestBlock, ObjectName, ReplicaCount
from controller.spec.duration import PositiveDuration
from controller.spec.window import Window

#: As in a Deployment's rolling update.
_DEFAULT_MAX_UNAVAILABLE = "25%"
_PERCENT = r"^(100|[0-9]{1,2})%$"


def _check_count_or_percent(value: object) -> int | str:
    if type(value) is int and 0 <= value <= REPLICA_LIMIT:
        return value
    if isinstance(value, str) and re.fullmatch(_PERCENT, value):
        return value
    raise ValueError(f"should be a whole number up to {REPLICA_LIMIT}, or a percentage up to 100% such as 25%")


CountOrPercent = Annotated[
    int | str,
    PlainValidator(_check_count_or_percent),
    WithJsonSchema({"x-kubernetes-int-or-string": True, "minimum": 0, "maximum": REPLICA_LIMIT, "pattern": _PERCENT}),
]


def _count_of(value: int | str, total: int) -> int:
    """A percentage is rounded down."""
    return value if isinstance(value, int) else total * int(value.removesuffix("%")) // 100


class Maintenance(ManifestBlock):
    """Visits every pod in its idle moments, a batch at a time, by the working-vacation rules."""

    windows: list[Window] = Field(min_length=1, max_length=16)
    """When maintenance runs. Windows that overlap count as one."""
    action: Literal["Evict", "Job", "Label"] = "Evict"
    """Evict recycles the pods. Job runs a Job from cronJob. Label marks the pods until the mark is removed."""
    cron_job: ObjectName | None = None
    """For the Job action: a CronJob of this namespace, annotated queuescaler.dev/allow-maintenance: "true"."""
    batch_size: int | None = Field(default=None, ge=1, le=REPLICA_LIMIT)
    """d, the number of replicas that go on vacation together. The optimiser picks it unless it is set."""
    extra_wait: PositiveDuration = 10.0
    """The budget: how much maintenance may add to the mean wait of a job."""
    vacation_time: PositiveDuration | None = None
    """How long one batch is expected to be away. The default is workload.startupTime for Evict, and 1m otherwise."""
    speed: float = Field(default=0.0, ge=0, le=1)
    """The fraction of its speed at which a replica works while on vacation. It is always 0 for Evict."""
    timeout: PositiveDuration = 900.0
    """The longest vacation, and the longest wait for new pods. After it a Label is taken off, and anything else has
    failed."""
    repeat: bool = False
    """Keep taking vacations until the window closes, instead of visiting each pod once."""
    extra_replicas: ReplicaCount | None = None
    """The most replicas that a round may add, within maxReplicas. Evict adds them before it takes a pod, and the other
    actions only when they need them. The default is one batch."""
    max_unavailable: CountOrPercent | None = None
    """How far a round may take the ready pods below the fleet: a number, or a percentage that is rounded down. The
    default is 25%, but at least 1 and at least batchSize, and unless batchSize is set the last pod is not evicted."""
    ignore_do_not_disrupt: bool = False
    """Also evict pods whose annotations ask Karpenter, the cluster autoscaler or the descheduler to leave them."""

    def floor(self, fleet: int) -> int:
        """The fewest ready pods that a round leaves. `fleet` is without the replicas that it has added."""
        if self.max_unavailable is not None:
            return max(0, fleet - _count_of(self.max_unavailable, fleet))
        keeps_last_pod = self.action == "Evict" and self.batch_size is None
        unavailable = max(_count_of(_DEFAULT_MAX_UNAVAILABLE, fleet), self.batch_size or 1)
        return max(fleet - unavailable, int(keeps_last_pod))

    def expected_vacation_time(self, startup_time: float) -> float:
        return self.vacation_time or (max(startup_time, 1.0) if self.action == "Evict" else 60.0)

    @model_validator(mode="after")
    def _fields_match_action(self) -> Self:
        if self.action == "Job" and self.cron_job is None:
            raise ValueError("the Job action needs cronJob: name the CronJob to run")
        if self.action != "Job" and self.cron_job is not None:
            raise ValueError(f"cronJob is set but action is {self.action}: set action: Job, or remove cronJob")
        if self.action == "Evict" and self.speed > 0:
            raise ValueError("an evicted pod does no work: remove speed, or use the Job or Label action")
        return self
