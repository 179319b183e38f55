"""Reads a consumer group's lag without joining the group."""

import math
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache
from urllib.parse import urlsplit

from controller.sources.failure import Cause, SourceError, SourceWarning
from controller.sources.kafka.batches import FetchedBatches, count_batches
from controller.sources.kafka.cluster import KafkaCluster
from controller.sources.kafka.connection import SaslLogin
from controller.sources.kafka.lag import GroupLag, Partition, PartitionOffsets
from controller.sources.kafka.pool import BrokerAddress, KafkaEndpoint, KafkaPool
from controller.sources.net.client import SourceClient
from controller.sources.net.timeout import ServerTimeout
from controller.sources.net.tls import tls_client
from controller.sources.reading import QueueCounts
from controller.spec.sources.kafka import KafkaSource

#: Seconds until partitions, leaders and log starts are looked up again. Producers take up to 300 to see a partition.
_METADATA_LIFETIME = 30.0
#: Fetches from each broker in one reading. What is left counts as jobs, and the next reading goes on with it.
_MAX_FETCHES = 4
#: The share of the timeout for those fetches, which may have to wait for a quota or for tiered storage.
_FETCH_SHARE = 1 / 3
#: What a reading fails with when a leader or the coordinator has moved since it was looked up.
_MAY_HAVE_MOVED = {Cause.SERVER_ERROR, Cause.UNREACHABLE, Cause.NOT_FOUND}

_NO_GROUP = (
    "the group does not exist: check its name. Kafka also deletes a group that has had no consumer for "
    "offsets.retention.minutes, so a pool that starts or stays at zero needs allowNewGroup and topics"
)
_NO_TOPICS = "the group has no committed offset, or none in a topic that the user may describe: set topics"
_BATCHES_UNREADABLE = SourceWarning(
    "BatchesUnreadable",
    "the user may not read a topic, so transaction markers count as jobs and could keep the pool from zero: "
    "grant the ACL Read, or set inspectBatches to false",
)
_JOBS_MAY_BE_SKIPPED = SourceWarning(
    "JobsMayBeSkipped",
    "a partition has no usable committed offset, so a consumer that starts will skip the jobs in it: "
    "set the consumers' auto.offset.reset and offsetReset to Earliest",
)


class KafkaClient(SourceClient[KafkaSource]):
    _cluster: KafkaCluster | None = None
    _lag: GroupLag | None = None
    _metadata_expires = -math.inf
    _fetch_is_refused = False

    async def read(self, ready_replicas: int) -> QueueCounts:
        cluster = await self._connect()
        # Restored only by a reading that succeeds, so that after any failure or timeout the brokers are looked up.
        expires, self._metadata_expires = self._metadata_expires, -math.inf
        if time.monotonic() < expires:
            try:
                counts = await self._read_group(cluster, take_sample=False)
            except SourceError as error:
                if error.cause not in _MAY_HAVE_MOVED:
                    raise
            else:
                self._metadata_expires = expires
                return counts
        cluster.forget()
        try:
            counts = await self._read_group(cluster, take_sample=True)
        except SourceError as error:
            if error.cause == Cause.NOT_FOUND:
                self._lag = None  # A topic that is made again has other records at the same offsets.
            raise
        self._metadata_expires = time.monotonic() + _METADATA_LIFETIME
        return counts

    def advice(self) -> Mapping[str, str]:
        advice = {
            "in_flight": "no setting shows them, but commit each job after it ends, so that the lag includes it. If "
            "consumers auto-commit, as librdkafka and aiokafka do, set workload.acknowledge to BeforeJob",
            "busy_pods": "set busyPods to a query of the workers' own metrics, since Kafka does not know which "
            "consumer is busy, and each change of size rebalances the group",
        }
        if self._lag is not None and not self._lag.offsets_are_jobs:
            advice["counters"] = (
                "read the workers' own counters through prometheus, since many of these offsets are transaction "
                "markers or aborted or compacted records"
            )
        return advice

    async def _connect(self) -> KafkaCluster:
        settings = self.settings
        username, password = await self.secrets.login(settings)
        if bool(username) != bool(password):
            raise SourceError(Cause.MISCONFIGURED, "a login needs both a user name and a password")
        servers = await self.secrets.text(settings.bootstrap_servers_secret_ref)
        endpoint = KafkaEndpoint(
            bootstrap=_bootstrap_addresses(",".join(settings.bootstrap_servers or ()) if servers is None else servers),
            login=SaslLogin(settings.sasl_mechanism, username, password) if username and password else None,
            tls=None if settings.tls is None else await tls_client(settings.tls, self.secrets),
        )
        pool = await self.pool("brokers", endpoint, lambda: KafkaPool(self.connections, endpoint))
        if self._cluster is None or self._cluster.pool is not pool:
            if self._cluster is not None and self._cluster.pool.endpoint.bootstrap != endpoint.bootstrap:
                self._lag = None  # It may be another cluster.
            self._cluster, self._metadata_expires = KafkaCluster(pool, settings), -math.inf
        return self._cluster

    async def _read_group(self, cluster: KafkaCluster, take_sample: bool) -> QueueCounts:
        offsets = await self._offsets(cluster)
        resets_to_latest = self.settings.offset_reset == "Latest"
        lag = self._lag = self._lag or GroupLag(resets_to_latest)
        lag.update(offsets)
        # A refusal is a line in the broker's log, so it is not asked for at every reading.
        if self.settings.inspect_batches and (take_sample or not self._fetch_is_refused):
            await self._inspect(cluster, lag, take_sample)
        warnings = [_BATCHES_UNREADABLE] if self._fetch_is_refused else []
        if resets_to_latest and any(each.commit is None for each in offsets.values()):
            warnings.append(_JOBS_MAY_BE_SKIPPED)
        arrived, committed = (lag.arrived_total, lag.committed_total) if lag.offsets_are_jobs else (None, None)
        counts = QueueCounts(arrived_total=arrived, max_consumers=len(offsets), warnings=tuple(warnings))
        if self.acknowledge == "BeforeJob":
            return counts._replace(waiting=lag.jobs, started_total=committed)
        return counts._replace(unfinished=lag.jobs, completed_total=committed)

    async def _offsets(self, cluster: KafkaCluster) -> dict[Partition, PartitionOffsets]:
        # Commits come before ends, so that a commit beyond its partition's end is never just the newer of the two.
        commits = await cluster.commits()
        topics = set(self.settings.topics) or {topic for topic, _ in commits}
        partitions = await cluster.partitions(topics) if topics else ()
        if not commits and not self.settings.allow_new_group and not await cluster.has_group():
            raise SourceError(Cause.NOT_FOUND, _NO_GROUP)
        if not topics:
            raise SourceError(Cause.NOT_FOUND, _NO_TOPICS)
        ends = await cluster.ends(partitions)
        starts = await cluster.starts(partitions, commits)
        # Consumers that read uncommitted records get past an open transaction. Beyond that, the log was cut short.
        limits = ends | await cluster.high_watermarks([each for each in ends if commits.get(each, 0) > ends[each]])
        offsets = {}
        for partition, end in ends.items():
            commit, start = commits.get(partition, -1), starts[partition]
            offsets[partition] = PartitionOffsets(
                commit=commit if start <= commit <= limits[partition] else None, start=start, end=end
            )
        return offsets

    async def _inspect(self, cluster: KafkaCluster, lag: GroupLag, take_sample: bool) -> None:
        wanted = lag.to_inspect(take_sample)
        if not wanted:
            return
        with suppress(TimeoutError):
            async with ServerTimeout(self.settings.timeout * _FETCH_SHARE):
                for _ in range(_MAX_FETCHES):
                    fetched = await cluster.fetch(wanted)
                    for partition, batches in fetched.items():
                        if isinstance(batches, FetchedBatches):
                            lag.add_batches(partition, count_batches(batches, start=wanted[partition]))
                        elif batches == Cause.REPLY_TOO_LARGE:
                            lag.take_for_jobs(partition)
                    self._fetch_is_refused = Cause.UNAUTHORIZED in fetched.values()
                    asked, wanted = wanted, lag.to_inspect(take_sample=False)
                    if self._fetch_is_refused or not wanted or wanted == asked:
                        return


@lru_cache(maxsize=256)
def _bootstrap_addresses(servers: str) -> tuple[BrokerAddress, ...]:
    try:
        if addresses := tuple(_parse_addresses(servers)):
            return addresses
    except ValueError:
        pass
    raise SourceError(Cause.MISCONFIGURED, "bootstrapServersSecretRef must hold host:port, separated by commas")


def _parse_addresses(servers: str) -> Iterable[BrokerAddress]:
    for server in filter(None, map(str.strip, servers.split(","))):
        # Kafka's clients also ignore a prefix such as SASL_SSL://, which hosted clusters show.
        url = urlsplit("//" + server.rpartition("://")[2])
        if not url.hostname or not url.port or "@" in url.netloc:
            raise ValueError
        yield BrokerAddress(host=url.hostname, port=url.port)
