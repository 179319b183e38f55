"""What the operator reports about a scaler. Only the operator writes it; the CRD's status is generated from it."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from controller.spec.base import ManifestBlock

Timestamp = Annotated[str, Field(json_schema_extra={"format": "date-time"})]
Origin = Literal["Declared", "Measured"]


class _Report(ManifestBlock):
    model_config = ConfigDict(validate_by_name=True)


class ConditionStatus(_Report):
    """One aspect of the scaler's health."""

    type: str
    """Which aspect."""
    status: Literal["True", "False", "Unknown"]
    """Whether it holds."""
    reason: str
    """Why, as one stable word."""
    message: str
    """Why, as a sentence."""
    last_transition_time: Timestamp
    """When status last changed."""
    observed_generation: int | None = None
    """The generation of the spec that it is about."""


class ReadingStatus(_Report):
    """The jobs in all queues together. A field that is left out is unknown."""

    waiting: float | None = None
    """Jobs that no worker has taken."""
    in_flight: float | None = None
    """Jobs that workers hold."""
    reserved: float | None = None
    """Jobs that workers have taken and not begun."""
    started_total: float | None = None
    """The source's counter of jobs begun."""
    unfinished: float | None = None
    """Waiting and running jobs together."""


class DeclaredAndMeasured(_Report):
    """A number from the spec, beside what the readings show."""

    declared: float
    """The spec's value."""
    measured: float | None = None
    """Left out while the readings show nothing else."""


class AcknowledgeStatus(_Report):
    """When a worker acknowledges a job."""

    declared: Literal["BeforeJob", "AfterJob"] | None = None
    """spec.workload.acknowledge."""
    measured: Literal["BeforeJob"] | None = None
    """Set while the readings show that running jobs are hidden."""


class WorkloadStatus(_Report):
    """What the spec says of the workers and the source, beside what the readings show."""

    service_seconds: DeclaredAndMeasured | None = None
    """The mean time that one job takes."""
    startup_seconds: DeclaredAndMeasured | None = None
    """The time from ordering a replica until it takes jobs."""
    concurrency: DeclaredAndMeasured | None = None
    """The jobs that one replica runs at once."""
    acknowledge: AcknowledgeStatus | None = None
    useful_replicas: DeclaredAndMeasured | None = None
    """maxReplicas, beside the fleet beyond which no more jobs are finished."""
    refresh_seconds: DeclaredAndMeasured | None = None
    """pollInterval, beside the time between two updates of the source."""
    messages_not_taken: float | None = None
    """Waiting messages that no worker takes."""
    held_jobs_not_running: float | None = None
    """Jobs in flight that do not run."""


class EstimatesStatus(_Report):
    """The estimated load."""

    arrival_rate: float
    """Jobs per second."""
    arrival_rate_origin: Literal["Initial", "Inferred", "Measured"]
    """Initial after too few readings; then measured from a counter, or with none inferred from the queue's depth."""
    dispersion: float
    """Burstiness: variance over mean of the number of arrivals, which is 1 for a Poisson stream."""
    service_seconds: float
    """The mean time that one job takes."""
    service_origin: Origin
    """Whether serviceSeconds is the spec's guess or a measurement."""
    startup_seconds: float
    """The time from ordering a replica until it takes jobs."""
    startup_origin: Origin
    """Whether startupSeconds is the spec's guess or a measurement."""
    observed_wait_seconds: float | None = None
    """The recent mean wait that the readings imply."""


class RungStatus(_Report):
    """The thresholds for one size of fleet."""

    replicas: int
    """The size of the fleet."""
    up_at: int | None = None
    """It grows at this many jobs or more."""
    up_to: int | None = None
    """The size that it grows to."""
    down_at: int | None = None
    """It shrinks at this many jobs or fewer."""
    down_to: int | None = None
    """The size that it shrinks to."""


class ShiftedNStatus(_Report):
    """The three values of the ShiftedN policy, whether pinned or computed."""

    always_on: int
    """L."""
    threshold: int
    """N, in jobs present."""
    upper_replicas: int
    """M. A backlog can take the fleet above a computed M."""


class ThresholdsStatus(_Report):
    """The thresholds in force."""

    up_at: float | None = None
    """The current fleet grows at this many jobs."""
    down_at: float | None = None
    """The current fleet shrinks at this many jobs."""
    counts: Literal["Present", "Waiting"] | None = None
    """Whether thresholds count all jobs present, or only those that wait."""
    ladder: list[RungStatus] | None = None
    """The rungs nearest to the current fleet."""
    notes: list[str] | None = None
    """Anything else to know about the plan."""
    shifted_n: ShiftedNStatus | None = None


class PredictionStatus(_Report):
    """What the thresholds should achieve if the load stays as it is."""

    mean_wait_seconds: float
    """The mean wait of a job."""
    p95_wait_seconds: float = Field(alias="p95WaitSeconds")
    """The wait that 95% of jobs stay within."""
    replicas: float
    """The mean fleet, with starting and draining replicas."""
    starts_per_hour: float
    """How often a replica is started."""
    cost_per_hour: float
    """The total cost, in the currency of spec.costs."""


class QueueStatus(_Report):
    """One of several queues."""

    name: str
    """The queue's name."""
    waiting: float | None = None
    """Jobs that no worker has taken."""
    in_flight: float | None = None
    """Jobs that workers hold."""
    arrival_rate: float | None = None
    """Jobs per second."""
    mean_wait_seconds: float | None = None
    """The predicted mean wait."""
    p95_wait_seconds: float | None = Field(default=None, alias="p95WaitSeconds")
    """The predicted wait that 95% of jobs stay within."""
    reserved: float | None = None
    """Jobs that workers have taken and not begun."""
    started_total: float | None = None
    """The source's counter of jobs begun."""
    unfinished: float | None = None
    """Waiting and running jobs together."""


class DecisionStatus(_Report):
    """A decision, and why it was taken."""

    time: Timestamp
    """When it was taken."""
    replicas: int
    """The fleet that it asks for."""
    reason: str
    """Why, as one stable word."""
    message: str
    """Why, as a sentence with the numbers behind it."""


class MaintenanceStatus(_Report):
    """The current or last round of maintenance."""

    phase: str
    """Scheduled, WaitingForPods, WaitingForIdle, WaitingForBacklog, OnVacation, Complete, Unfinished or Failed."""
    message: str
    """The phase as a sentence."""
    batch_size: int
    """The number of replicas that go on vacation together."""
    batch: list[str] | None = None
    """The pods on vacation now."""
    visited: int
    """Pods that have been visited in this round."""
    remaining: int
    """Pods that are still to be visited."""
    window_end: Timestamp | None = None
    """When the open window closes."""
    next_window: Timestamp | None = None
    """When the next window opens."""
    predicted_finish: Timestamp | None = None
    """When the round is expected to end."""
    min_ready: int | None = None
    """The floor: the fewest ready pods that the round leaves."""
    added_replicas: int | None = None
    """The replicas that the round has added."""
    skipped: list[str] | None = None
    """Pods that are left alone because an annotation asks for that, up to 20 of them."""


class ExpectedBatchStatus(_Report):
    """The next batch of a series that comes by the clock."""

    time: Timestamp
    """When it is expected."""
    period_seconds: float
    """The time between two batches."""
    jobs: float
    """Its usual size."""
    trust: float
    """The share of the recent times that it came when it was expected. Nothing is ordered at 0.5 or less."""
    replicas: int
    """The replicas to be ordered for it, beyond those that other jobs keep busy."""
    order_time: Timestamp | None = None
    """When they are ordered."""


class ForecastStatus(_Report):
    """The load that is expected. It is left out while the forecast is off."""

    batches: list[ExpectedBatchStatus] | None = None
    """The soonest first."""
    shape_trust: float
    """The share of the recent changes of the arrival rate that its daily or weekly shape foretold."""
    arrival_rate: float | None = None
    """By that shape, the jobs per second one start-up from now. Left out until shapeTrust is above 0.7."""


class ScheduleStatus(_Report):
    """The window of spec.schedules that sets the smallest fleet now, or else the next to open."""

    min_replicas: int
    """Its smallest fleet."""
    opens: Timestamp | None = None
    """When it opens. Left out while it is open."""
    closes: Timestamp | None = None
    """While it is open, when it closes."""


class QueueScalerStatus(_Report):
    """What the scaler is doing, and why. It is written on change, so its figures can trail those in /metrics."""

    at_a_glance: list[str] | None = None
    """For people: what is wrong, the latest decision, the fleet and the jobs. The wording may change."""
    last_update_time: Timestamp | None = None
    """When the operator last wrote this status."""
    observed_generation: int | None = None
    """The generation of the spec that this status is about."""
    replicas: int | None = None
    """The target's spec.replicas."""
    ready_replicas: int | None = None
    """The target's replicas that are ready."""
    reading: ReadingStatus | None = None
    estimates: EstimatesStatus | None = None
    thresholds: ThresholdsStatus | None = None
    prediction: PredictionStatus | None = None
    queues: list[QueueStatus] | None = None
    """Figures for each queue, where there are several."""
    decision: DecisionStatus | None = None
    """The latest decision. In DryRun it is a recommendation."""
    last_scale: DecisionStatus | None = None
    """The latest decision that changed the target."""
    maintenance: MaintenanceStatus | None = None
    conditions: list[ConditionStatus] | None = None
    """The scaler's health. Ready sums it up."""
    record: str | None = None
    """What the operator needs to carry on after a restart or a takeover. Its format is private."""
    workload: WorkloadStatus | None = None
    forecast: ForecastStatus | None = None
    schedule: ScheduleStatus | None = None
