"""The schema of an entry of `queues`: one queue that the workers serve, and where to read it."""

from pydantic import Field

from controller.spec.base import ManifestBlock, one_of
from controller.spec.goal import Objective
from controller.spec.sources.prometheus import MetricsSource, PrometheusSource
from controller.spec.sources.rabbitmq import RabbitMqSource
from controller.spec.sources.redis import RedisSource
from controller.spec.sources.server import Server
from controller.spec.sources.sqs import SqsSource

#: The fields of `Queue` that name a source. `controller.sources.reader` has the class that reads each.
SOURCE_FIELDS = ("redis", "prometheus", "metrics", "rabbitmq", "sqs")


class Queue(ManifestBlock):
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

    _one_source = one_of(*SOURCE_FIELDS, required=False)
    _one_goal = one_of("objective", "waiting_job_per_hour", required=False)

    @property
    def source(self) -> tuple[str, Server] | None:
        """The source's field name and its settings. Only offline commands accept a queue with none."""
        return next(((field, getattr(self, field)) for field in SOURCE_FIELDS if getattr(self, field)), None)
