"""One queue that the workers serve, and where to read it."""

from typing import Self

from pydantic import Field, model_validator

from controller.spec.base import Model
from controller.spec.goal import Objective
from controller.spec.sources.access import Server, check_choice
from controller.spec.sources.prometheus import MetricsSource, PrometheusSource
from controller.spec.sources.rabbitmq import RabbitMqSource
from controller.spec.sources.redis import RedisSource
from controller.spec.sources.sqs import SqsSource

#: The fields of `Queue` that name a source. Each is read by the module `controller.sources._FIELD`.
SOURCE_FIELDS = ("redis", "prometheus", "metrics", "rabbitmq", "sqs")


class Queue(Model):
    """A queue, read from exactly one source."""

    name: str = Field(default="default", min_length=1, max_length=63, pattern=r"^[A-Za-z0-9][-A-Za-z0-9_.]*$")
    """The queue's name in status, metrics and traces."""
    weight: float = Field(default=1.0, ge=1e-6, le=1e6)
    """The queue's share of the workers' time, relative to the other queues. See sharing."""
    waiting_job_per_hour: float | None = Field(default=None, ge=1e-9, le=1e12)
    """This queue's own waiting price, in place of the scaler's."""
    objective: Objective | None = None
    """This queue's own waiting-time goal, in place of the scaler's."""
    redis: RedisSource | None = None
    prometheus: PrometheusSource | None = None
    metrics: MetricsSource | None = None
    rabbitmq: RabbitMqSource | None = None
    sqs: SqsSource | None = None

    @property
    def source(self) -> tuple[str, Server] | None:
        """The source's field name and its settings. Only offline commands accept a queue with none."""
        return next(((field, getattr(self, field)) for field in SOURCE_FIELDS if getattr(self, field)), None)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        check_choice(self, *SOURCE_FIELDS, required=False)
        return self

    @model_validator(mode="after")
    def _one_goal(self) -> Self:
        if self.objective is not None and self.waiting_job_per_hour is not None:
            raise ValueError("objective and waitingJobPerHour are both set: keep one")
        return self
