"""The schema of `maintenance`: its windows, what is done to each pod, and what it may cost in waiting."""

from datetime import UTC, datetime
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from cronsim import CronSim, CronSimError
from pydantic import Field, field_validator, model_validator

from controller.spec.base import REPLICA_LIMIT, ManifestBlock, ObjectName, ReplicaCount
from controller.spec.duration import DurationAtLeast, PositiveDuration


class Window(ManifestBlock):
    """A recurring period in which maintenance may start."""

    schedule: str = Field(min_length=9, max_length=128)
    """When the window opens, as a five-field cron expression."""
    duration: Annotated[float, DurationAtLeast("1s")]
    """How long it stays open, in elapsed time."""
    time_zone: str = Field(default="UTC", min_length=1, max_length=64)
    """The IANA time zone of the schedule."""

    @field_validator("schedule")
    @classmethod
    def _is_cron(cls, schedule: str) -> str:
        fix = 'write minute, hour, day of month, month and day of week, such as "0 2 * * 0"'
        if len(schedule.split()) != 5:
            raise ValueError(f"needs five fields: {fix}")
        try:
            first = next(CronSim(schedule, datetime(2000, 1, 1, tzinfo=UTC)), None)
        except CronSimError as error:
            raise ValueError(f"{str(error).lower()}: {fix}") from None
        if first is None:
            raise ValueError(f"never occurs: {fix}")
        return schedule

    @field_validator("time_zone")
    @classmethod
    def _is_known(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError("unknown time zone: use an IANA name such as Europe/Berlin or UTC") from None
        return name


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
    """The longest vacation. After it a Label is taken off, and an Evict or a Job has failed."""
    repeat: bool = False
    """Keep taking vacations until the window closes, instead of visiting each pod once."""
    extra_replicas: ReplicaCount | None = None
    """The most replicas that may be added so that a round ends in time. The default is one batch."""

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
