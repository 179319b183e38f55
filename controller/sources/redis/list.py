"""Reads a Redis list or sorted set, with the keys where its workers keep jobs and counts."""

from collections.abc import Sequence
from typing import Any

from controller.sources.failure import Cause, SourceError
from controller.sources.reading import QueueCounts
from controller.sources.redis.pool import RedisPool, is_wrong_type, unless_error
from controller.spec.sources.redis import RedisSource

_LENGTH_OF = {b"list": "LLEN", b"set": "SCARD", b"zset": "ZCARD", b"hash": "HLEN"}


class ListQueue:
    def __init__(self, settings: RedisSource) -> None:
        self._settings = settings
        self._waiting = ("LLEN", settings.list) if settings.list else ("ZCARD", settings.sorted_set or "")
        #: An absent key has length 0 for every command, so a key is taken for a list until it proves otherwise.
        self._held = dict.fromkeys(settings.in_flight_keys, "LLEN")

    async def read(self, pool: RedisPool) -> QueueCounts:
        waiting, held, counters = await self._snapshot(pool)
        if any(map(is_wrong_type, held)):
            types = await pool.execute(*(("TYPE", key) for key in self._held))
            for key, kind in zip(list(self._held), types, strict=True):
                self._held[key] = _LENGTH_OF.get(unless_error(kind), self._held[key])
            waiting, held, counters = await self._snapshot(pool)
        in_flight = sum(map(unless_error, held)) if held else None
        return with_counters(QueueCounts(waiting=unless_error(waiting), in_flight=in_flight), self._settings, counters)

    async def _snapshot(self, pool: RedisPool) -> tuple[Any, list[Any], list[Any]]:
        waiting, *rest = await pool.snapshot(
            self._waiting,
            *((length, key) for key, length in self._held.items()),
            *(("GET", key) for key in counter_keys(self._settings)),
        )
        return waiting, rest[: len(self._held)], rest[len(self._held) :]


def counter_keys(settings: RedisSource) -> list[str]:
    return [key for key in (settings.arrived_counter, settings.completed_counter) if key]


def with_counters(counts: QueueCounts, settings: RedisSource, values: Sequence[Any]) -> QueueCounts:
    """Adds arrivals and completions, from the values of `counter_keys`. As for INCR, an absent key counts as 0."""
    try:
        numbers = [int(unless_error(value) or 0) for value in values]
    except ValueError:
        raise SourceError(Cause.NOT_A_NUMBER, "a counter's key does not hold a whole number") from None
    return counts._replace(
        arrived_total=numbers[0] if settings.arrived_counter else None,
        completed_total=numbers[-1] if settings.completed_counter else None,
    )
