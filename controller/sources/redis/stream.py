"""Reads a Redis stream's consumer group: lag is waiting, pending is in flight, and consumers show busy pods."""

from typing import Any

from controller.sources.failure import Cause, SourceError, SourceWarning
from controller.sources.reading import ConsumerActivity, QueueCounts
from controller.sources.redis.pool import RedisPool, unless_error
from controller.spec.sources.redis import Stream

#: Idle consumers only show that consumers are named after pods, so they are listed seldom. Redis never forgets one
#: by itself, so past a limit they are not listed at all.
_MAX_LISTED_CONSUMERS = 1000
_READINGS_PER_LISTING = 24


class StreamGroup:
    def __init__(self, stream: Stream) -> None:
        self._key, self._name = stream.key, stream.group
        self._known: dict[str, bool] = {}
        self._readings = 0

    async def read(self, pool: RedisPool) -> QueueCounts:
        # XINFO STREAM has entries-added, but it also sends two whole jobs, of any size.
        length, groups, pending = await pool.snapshot(
            ("XLEN", self._key),
            ("XINFO", "GROUPS", self._key),
            ("XPENDING", self._key, self._name),
        )
        unless_error(length)
        if isinstance(pending, Exception) and str(pending).startswith("NOGROUP"):
            warning = SourceWarning("GroupMissing", "the stream or its group does not exist yet, so all entries wait")
            return QueueCounts(waiting=length, in_flight=0, activity=ConsumerActivity({}), warnings=(warning,))
        group = next(group for group in map(_fields, unless_error(groups)) if group[b"name"] == self._name.encode())
        if b"lag" not in group:
            raise SourceError(Cause.MISCONFIGURED, "a group's lag needs Redis 7 or later")
        lag, held = group[b"lag"], group[b"pending"]
        if lag is None:
            raise SourceError(
                Cause.LAG_UNKNOWN,
                "Redis does not know the group's lag until its consumers catch up, because an unread entry was deleted "
                "or the group began mid-stream without ENTRIESREAD: set a fallback, so that some are running",
            )
        read = 0 if group[b"last-delivered-id"] == b"0-0" else group[b"entries-read"]
        busy = {name.decode(errors="replace"): True for name, _ in unless_error(pending)[3] or ()}
        if self._readings % _READINGS_PER_LISTING == 0 and group[b"consumers"] <= _MAX_LISTED_CONSUMERS:
            (listed,) = await pool.execute(("XINFO", "CONSUMERS", self._key, self._name))
            self._known = {_fields(each)[b"name"].decode(errors="replace"): False for each in unless_error(listed)}
        self._readings += 1
        return QueueCounts(
            waiting=min(lag, length),  # Some versions go on counting unread entries that were trimmed away.
            in_flight=held,
            arrived_total=None if read is None else read + lag,
            completed_total=None if read is None else max(read - held, 0),
            activity=ConsumerActivity(self._known | busy),
        )


def _fields(pairs: list[Any]) -> dict[bytes, Any]:
    return dict(zip(pairs[::2], pairs[1::2], strict=True))
