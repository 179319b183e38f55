"""What every kind of queue in Redis does, and the counter keys that a user may add to it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from controller.sources.failure import Cause, SourceError, SourceWarning
from controller.sources.reading import QueueCounts
from controller.sources.redis.database import Database
from controller.sources.redis.errors import unless_error
from controller.sources.redis.pipeline import Command
from controller.spec.sources.redis import RedisSource

COUNTER_ADVICE = "have your code INCR a key for each job, and name it as arrivedCounter or completedCounter"
#: A framework registers a queue with its first job, so a new queue looks like a misspelt one.
QUEUE_UNKNOWN = SourceWarning(
    "QueueUnknown", "this database has no trace of the queue: unless it is new, check its name, prefix and database"
)


class RedisQueue(ABC):
    #: See `SourceClient.advice`.
    advice: ClassVar[Mapping[str, str]]

    def __init__(self, settings: RedisSource) -> None:
        self._settings = settings
        keys = (settings.arrived_counter, settings.completed_counter)
        self._read_counters: list[Command] = [("GET", key) for key in keys if key]

    @abstractmethod
    async def read(self, database: Database, ready_replicas: int) -> QueueCounts: ...

    def _with_counters(self, counts: QueueCounts, values: Sequence[Any]) -> QueueCounts:
        """The replies to `_read_counters` replace the queue's own. As for INCR, an absent key counts as 0."""
        if not values:
            return counts
        try:
            numbers = [int(unless_error(value) or 0) for value in values]
        except ValueError:
            raise SourceError(Cause.NOT_A_NUMBER, "a counter's key does not hold a whole number") from None
        return counts._replace(
            arrived_total=numbers[0] if self._settings.arrived_counter else counts.arrived_total,
            completed_total=numbers[-1] if self._settings.completed_counter else counts.completed_total,
        )
