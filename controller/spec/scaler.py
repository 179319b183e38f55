"""The QueueScaler resource, and the rules that tie its fields together."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, PrivateAttr, model_validator

from controller.spec.base import REPLICA_LIMIT, ManifestBlock, ObjectName, ReplicaCount
from controller.spec.duration import Duration, DurationAtLeast, PositiveDuration
from controller.spec.forecast import ForecastSettings
from controller.spec.goal import Costs, Objective
from controller.spec.maintenance import Maintenance
from controller.spec.policy import Policy
from controller.spec.queue import Queue
from controller.spec.sources.prometheus import BusyPods
from controller.spec.window import MAX_SCHEDULES, Schedule

GROUP = "queuescaler.dev"
VERSION = "v1alpha1"
KIND = "QueueScaler"
PLURAL = "queuescalers"


class ScaleTargetRef(ManifestBlock):
    """The workload to scale, in the scaler's own namespace. Anything with a /scale subresource will do."""

    api_version: str = Field(default="apps/v1", max_length=253, pattern=r"^([a-z0-9][-a-z0-9.]*/)?v[a-z0-9]+$")
    """The workload's API group and version."""
    kind: str = Field(default="Deployment", max_length=63, pattern=r"^[A-Z][A-Za-z0-9]*$")
    """The workload's kind."""
    name: ObjectName
    """The workload's name."""


class Workload(ManifestBlock):
    """First guesses about the workers. Measurements take over where the source allows."""

    service_time: PositiveDuration
    """The mean time that one job takes."""
    startup_time: Duration = 30.0
    """The time from ordering a replica until it takes jobs."""
    concurrency: int = Field(default=1, ge=1, le=10_000)
    """The number of jobs that one replica runs at once."""
    acknowledge: Literal["BeforeJob", "AfterJob"] | None = None
    """When a worker acknowledges a job. Celery's default is BeforeJob. Left out, it is found from the readings."""
    infer: bool = True
    """Whether to find out from the readings what they mean and what the workers can do. If false, they are trusted."""


class Fallback(ManifestBlock):
    """What to do when the queue cannot be read. Without it, the fleet is held as it is."""

    after: Duration = 120.0
    """How long readings must have failed."""
    replicas: ReplicaCount
    """The fleet grows to this size. A larger fleet is kept."""


class ScaleIn(ManifestBlock):
    """Limits on removing replicas. They hold for the last replica as for any other."""

    delay: Duration = 0.0
    """A replica is removed only when it has not been wanted for this long."""
    max_step: int | None = Field(default=None, ge=1, le=REPLICA_LIMIT)
    """The most replicas to remove in one step."""
    period: Duration | None = None
    """The least time between two steps. The default is the delay."""


class ScaleOut(ManifestBlock):
    """Limits on adding replicas. They overrule maxWait, and give way to minReplicas and fallback."""

    max_step: int | None = Field(default=None, ge=1, le=REPLICA_LIMIT)
    """The most replicas to add in one step."""
    period: Duration = 0.0
    """The least time between two steps. A fleet at zero does not wait for it."""


class QueueScalerSpec(ManifestBlock):
    """What to scale, which queues to watch, and what waiting is worth."""

    scale_target_ref: ScaleTargetRef
    min_replicas: ReplicaCount = 0
    """The smallest fleet. 0 allows scaling to zero."""
    max_replicas: int = Field(ge=1, le=REPLICA_LIMIT)
    """The largest fleet."""
    mode: Literal["Active", "DryRun", "Paused"] = "Active"
    """DryRun publishes decisions and changes nothing. Paused neither reads nor decides."""
    poll_interval: Annotated[float, DurationAtLeast("100ms")] = 5.0
    """How often the queues are read."""
    queues: list[Queue] = Field(default_factory=list, max_length=16)
    """The queues that these workers serve. A cluster needs at least one; offline commands need none."""
    sharing: Literal["FixedWeights", "WeightTimesLength"] = "FixedWeights"
    """How a free worker picks among queues with waiting jobs: in proportion to weight, or to weight times length."""
    busy_pods: BusyPods | None = None
    workload: Workload
    costs: Costs = Costs()
    objective: Objective | None = None
    policy: Policy = Policy()
    max_wait: PositiveDuration = 600.0
    """No threshold strands a job for longer: replicas are added in time for it, up to maxReplicas."""
    fallback: Fallback | None = None
    scale_in: ScaleIn = ScaleIn()
    maintenance: Maintenance | None = None
    scale_out: ScaleOut = ScaleOut()
    forecast: ForecastSettings = ForecastSettings()
    schedules: list[Schedule] = Field(default_factory=list, max_length=MAX_SCHEDULES)
    """Minimum fleets for times that you know. Where windows overlap, the largest holds."""

    _doubtful_durations: dict[str, str] = PrivateAttr(default_factory=dict)

    @property
    def doubtful_durations(self) -> dict[str, str]:
        """The text of each duration whose unit may be a slip, by field. The fields themselves keep only seconds."""
        return self._doubtful_durations

    @property
    def forecasts(self) -> bool:
        """Whether the forecast is on."""
        return not self.policy.is_pinned if self.forecast.enabled is None else self.forecast.enabled

    def note_doubtful_durations(self, texts: dict[str, str]) -> None:
        self._doubtful_durations = texts

    @model_validator(mode="after")
    def _counts_are_within_bounds(self) -> Self:
        pinned, ladder = self.policy.shifted_n, self.policy.multi_threshold
        counts = {
            "minReplicas": self.min_replicas,
            "fallback.replicas": self.fallback.replicas if self.fallback else None,
            "policy.shiftedN.alwaysOn": pinned.always_on if pinned else None,
            "policy.shiftedN.upperReplicas": pinned.upper_replicas if pinned else None,
            "policy.multiThreshold.steps[].replicas": ladder.steps[-1].replicas if ladder else None,
            "maintenance.batchSize": self.maintenance.batch_size if self.maintenance else None,
            "schedules[].minReplicas": max((each.min_replicas for each in self.schedules), default=None),
        }
        for field, count in counts.items():
            if count is not None and count > self.max_replicas:
                raise ValueError(
                    f"{field} ({count}) is above maxReplicas ({self.max_replicas}): lower it, or raise maxReplicas"
                )
        return self

    @model_validator(mode="after")
    def _shifted_n_is_ordered(self) -> Self:
        pinned = self.policy.shifted_n
        if pinned is None:
            return self
        always_on = self.min_replicas if pinned.always_on is None else pinned.always_on
        if always_on < self.min_replicas:
            raise ValueError(f"policy.shiftedN.alwaysOn must be at least minReplicas ({self.min_replicas})")
        if pinned.upper_replicas is not None and pinned.upper_replicas < always_on:
            raise ValueError(f"policy.shiftedN.upperReplicas must be at least {always_on}, the always-on replicas")
        slots = always_on * self.workload.concurrency
        if pinned.threshold is not None and pinned.threshold <= slots:
            raise ValueError(f"policy.shiftedN.threshold must be above {slots}, the jobs that always-on replicas hold")
        least = max(self.max_replicas * self.workload.concurrency, pinned.threshold or 0)
        if pinned.capacity is not None and pinned.capacity < least:
            raise ValueError(
                f"policy.shiftedN.capacity must be at least {least}: the threshold, and a full fleet's jobs"
            )
        return self

    @model_validator(mode="after")
    def _costs_are_consistent(self) -> Self:
        if self.objective is not None and self.costs.waiting_job_per_hour is not None:
            raise ValueError("objective and costs.waitingJobPerHour are both set: keep one")
        if self.costs.standby_per_hour >= self.costs.replica_per_hour:
            raise ValueError("costs.standbyPerHour must be below costs.replicaPerHour, or scaling in saves nothing")
        return self

    @model_validator(mode="after")
    def _queue_names_differ(self) -> Self:
        names = [queue.name for queue in self.queues]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"two queues are named {name}: give each a name of its own")
        return self


class Metadata(ManifestBlock):
    model_config = ConfigDict(extra="ignore")

    name: ObjectName
    namespace: Annotated[ObjectName | None, BeforeValidator(lambda name: None if name == "" else name)] = None


class QueueScaler(ManifestBlock):
    """Scales the workers of one or more queues."""

    api_version: Literal["queuescaler.dev/v1alpha1"]
    kind: Literal["QueueScaler"]
    metadata: Metadata
    spec: QueueScalerSpec
