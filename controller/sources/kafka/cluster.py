"""The requests that a reading makes of a cluster. All of them only read, and an answer in part raises SourceError."""

import asyncio
import math
from collections import deque
from collections.abc import Awaitable, Callable, Collection, Iterable, Mapping
from typing import Any

from aiokafka import errors
from aiokafka.protocol.admin import ListGroupsRequest
from aiokafka.protocol.commit import OffsetFetchRequest
from aiokafka.protocol.coordination import FindCoordinatorRequest
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.protocol.offset import OffsetRequest

from controller.sources.failure import Cause, SourceError
from controller.sources.kafka.batches import FetchedBatches
from controller.sources.kafka.errors import check_code, kafka_failure
from controller.sources.kafka.lag import Partition
from controller.sources.kafka.pool import BrokerAddress, KafkaPool
from controller.sources.net.timeout import ServerTimeout
from controller.spec.sources.kafka import KafkaSource

#: The protocol's numbers: for a partition's two ends, for a client that is not a broker, and for a group's coordinator.
_END, _START, _NOT_A_BROKER, _GROUP = -1, -2, -1, 0
#: Bytes to fetch from a partition and from a broker. A broker sends its first batch whole, however large.
_PARTITION_FETCH_BYTES, _BROKER_FETCH_BYTES = 32 * 2**10, 256 * 2**10
#: Limits on the sockets and look-ups that a cluster's answer can make one reading start.
_MAX_LEADERS, _MAX_LEADERS_AT_ONCE = 256, 16


class KafkaCluster:
    """One scaler's view of a cluster. It remembers which brokers to ask, and what seldom changes, until `forget`."""

    def __init__(self, pool: KafkaPool, settings: KafkaSource) -> None:
        self.pool, self._settings = pool, settings
        self._isolation = int(settings.isolation_level == "ReadCommitted")
        #: The one to ask first is in front.
        self._bootstrap = deque(pool.endpoint.bootstrap)
        self.forget()

    def forget(self) -> None:
        self._coordinator: BrokerAddress | None = None
        self._leaders: dict[Partition, BrokerAddress] = {}
        self._topics: Collection[str] = ()
        self._group_is_listed = False
        self._starts: dict[Partition, int] = {}

    async def partitions(self, topics: Collection[str]) -> Collection[Partition]:
        if topics != self._topics:
            reply = await self._ask_bootstrap(MetadataRequest(list(topics), allow_auto_topic_creation=False))
            self._leaders, self._topics = self._leaders_in(reply, topics), topics
        return self._leaders.keys()

    async def commits(self) -> dict[Partition, int]:
        """All of the group's. A partition that has none is absent, and a group that does not exist has none."""
        reply = await self._ask_coordinator(OffsetFetchRequest(self._settings.group, None))
        if reply.error_code != errors.GroupIdNotFound.errno:
            check_code(reply.error_code)
        commits = {}
        for topic, partitions in reply.topics:
            for number, offset, _, code in partitions:
                if code:
                    raise self._failure(code, topic)
                if offset >= 0:
                    commits[topic, number] = offset
        return commits

    async def has_group(self) -> bool:
        """By the list of groups, since DescribeGroups calls a live group of the new consumer protocol dead."""
        if not self._group_is_listed:
            reply = await self._ask_coordinator(ListGroupsRequest())
            check_code(reply.error_code)
            self._group_is_listed = any(group[0] == self._settings.group for group in reply.groups)
        return self._group_is_listed

    async def starts(
        self, partitions: Iterable[Partition], commits: Mapping[Partition, int]
    ) -> Mapping[Partition, int]:
        """A start that lies at or below its commit is remembered, which saves a third of a reading's requests.

        If retention has overtaken the commit since, the lag is too high until `forget`, and never too low.
        """
        doubtful = [each for each in partitions if commits.get(each, -1) < self._starts.get(each, math.inf)]
        self._starts |= await self._offsets(doubtful, _START, isolation=0)
        return self._starts

    async def ends(self, partitions: Collection[Partition]) -> dict[Partition, int]:
        """As the consumers see them: with ReadCommitted, a partition ends where its first open transaction begins."""
        return await self._offsets(partitions, _END, self._isolation)

    async def high_watermarks(self, partitions: Collection[Partition]) -> dict[Partition, int]:
        """The ends, open transactions included."""
        return await self._offsets(partitions, _END, isolation=0)

    async def fetch(self, offsets: Mapping[Partition, int]) -> dict[Partition, FetchedBatches | Cause]:
        """The batches from these offsets on, or UNAUTHORIZED or REPLY_TOO_LARGE. A partition may be left for later."""
        fetched: dict[Partition, FetchedBatches | Cause] = {}

        async def fetch_from(leader: BrokerAddress, partitions: list[Partition]) -> None:
            topics = _by_topic(partitions, lambda each: (each[1], offsets[each], _PARTITION_FETCH_BYTES))
            request = FetchRequest(
                max_wait_time=0,
                min_bytes=0,
                max_bytes=_BROKER_FETCH_BYTES,
                isolation_level=self._isolation,
                topics=topics,
            )
            try:
                reply = await self._ask_advertised(leader, request)
            except SourceError as error:
                if error.cause != Cause.REPLY_TOO_LARGE:
                    raise
                fetched[partitions[0]] = error.cause  # Only the first may go beyond the size asked for.
                return
            check_code(getattr(reply, "error_code", 0))  # Since version 7.
            for topic, answers in reply.topics:
                for number, code, _, _, _, aborted, *_, data in answers:
                    if code == errors.TopicAuthorizationFailedError.errno:
                        fetched[topic, number] = Cause.UNAUTHORIZED
                    elif code == 0:
                        fetched[topic, number] = FetchedBatches(data=data or b"", aborted=aborted or ())
                    elif code == errors.OffsetOutOfRangeError.errno:
                        self._starts.pop((topic, number), None)  # Retention has moved it.
                    else:
                        raise self._failure(code, topic)

        await self._on_each_leader(offsets, fetch_from)
        return fetched

    async def _offsets(self, partitions: Collection[Partition], which: int, isolation: int) -> dict[Partition, int]:
        offsets = {}

        async def list_at(leader: BrokerAddress, its_partitions: list[Partition]) -> None:
            topics = _by_topic(its_partitions, lambda each: (each[1], which))
            reply = await self._ask_advertised(leader, OffsetRequest(_NOT_A_BROKER, isolation, topics))
            for topic, answers in reply.topics:
                for number, code, _, offset in answers:
                    if code:
                        raise self._failure(code, topic)
                    if offset >= 0:
                        offsets[topic, number] = offset

        await self._on_each_leader(partitions, list_at)
        if offsets.keys() != set(partitions):
            raise SourceError(Cause.BAD_REPLY, "a broker left a partition's offset out of its reply")
        return offsets

    def _leaders_in(self, metadata: Any, topics: Collection[str]) -> dict[Partition, BrokerAddress]:
        brokers = {node: BrokerAddress(host=host, port=port) for node, host, port, _ in metadata.brokers}
        leaders = {}
        for topic_code, topic, _, partitions in metadata.topics:
            if topic_code:
                raise self._failure(topic_code, topic)
            for code, number, leader, *_ in partitions:
                # A follower that is down does not matter.
                if code not in (0, errors.ReplicaNotAvailableError.errno) or leader not in brokers:
                    raise self._failure(code or errors.LeaderNotAvailableError.errno, topic)
                leaders[topic, number] = brokers[leader]
        if {topic for topic, _ in leaders} != set(topics):
            raise SourceError(Cause.BAD_REPLY, "a broker left a topic out of its reply")
        if len(set(leaders.values())) > _MAX_LEADERS:
            raise SourceError(Cause.REPLY_TOO_LARGE, f"the partitions are on more than {_MAX_LEADERS} brokers")
        return leaders

    def _failure(self, code: int, topic: str) -> SourceError:
        """A topic is named only if the spec names it: any other name is the broker's text."""
        return kafka_failure(code, f"the topic {topic}" if topic in self._settings.topics else "a topic of the group")

    async def _on_each_leader(
        self, partitions: Iterable[Partition], ask: Callable[[BrokerAddress, list[Partition]], Awaitable[None]]
    ) -> None:
        by_leader: dict[BrokerAddress, list[Partition]] = {}
        for partition in partitions:
            by_leader.setdefault(self._leaders[partition], []).append(partition)
        left = list(by_leader.items())

        async def ask_in_turn() -> None:
            while left:
                await ask(*left.pop())

        if len(left) <= 1:
            return await ask_in_turn()
        try:
            async with asyncio.TaskGroup() as tasks:
                for _ in range(min(len(left), _MAX_LEADERS_AT_ONCE)):
                    tasks.create_task(ask_in_turn())
        except ExceptionGroup as failures:
            raise failures.exceptions[0] from None

    async def _ask_coordinator(self, request: Any) -> Any:
        if self._coordinator is None:
            reply = await self._ask_bootstrap(FindCoordinatorRequest(self._settings.group, _GROUP))
            check_code(reply.error_code)
            self._coordinator = BrokerAddress(host=reply.host, port=reply.port)
        return await self._ask_advertised(self._coordinator, request)

    async def _ask_advertised(self, broker: BrokerAddress, request: Any) -> Any:
        try:
            return await self.pool.ask(broker, request)
        except SourceError as error:
            if broker in self._bootstrap:
                raise
            raise SourceError(error.cause, f"at an address in the cluster's advertised.listeners, {error}") from None

    async def _ask_bootstrap(self, request: Any) -> Any:
        if len(self._bootstrap) == 1:
            return await self.pool.ask(self._bootstrap[0], request)
        failures = []
        for _ in range(len(self._bootstrap)):
            broker = self._bootstrap[0]
            self._bootstrap.rotate(-1)  # Moved back now, in case the whole reading times out.
            try:
                # Up to three share the timeout, so that a silent one leaves time to ask the next.
                async with ServerTimeout(self._settings.timeout / min(len(self._bootstrap), 3)):
                    reply = await self.pool.ask(broker, request)
            except TimeoutError:
                failures.append(SourceError(Cause.TIMEOUT, "no bootstrap server answered in time"))
            except SourceError as error:
                if error.cause == Cause.UNAUTHORIZED:
                    raise  # The others would refuse the login too.
                failures.append(error)
            else:
                self._bootstrap.rotate(1)
                return reply
        raise min(failures, key=lambda error: error.cause in (Cause.UNREACHABLE, Cause.TIMEOUT))


def _by_topic(partitions: Iterable[Partition], entry: Callable[[Partition], Any]) -> list[tuple[str, list[Any]]]:
    topics: dict[str, list[Any]] = {}
    for partition in partitions:
        topics.setdefault(partition[0], []).append(entry(partition))
    return list(topics.items())
