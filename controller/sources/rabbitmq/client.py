"""Reads a classic or quorum queue through RabbitMQ's management API, whose numbers trail by a few seconds."""

import re
import time
from collections.abc import Mapping
from functools import cached_property
from typing import Any
from urllib.parse import quote

from controller.sources.failure import Cause, SourceError, SourceWarning
from controller.sources.net import http
from controller.sources.net.client import SourceClient
from controller.sources.net.timeout import ServerTimeout
from controller.sources.rabbitmq.arrivals import ArrivalCounter
from controller.sources.rabbitmq.nodes import ManagementNode, management_nodes
from controller.sources.reading import QueueCounts, with_early_acknowledgement
from controller.spec.sources.rabbitmq import RabbitMqSource

#: A message leaves the queue when it is acknowledged, or delivered or fetched with automatic acknowledgement.
_AUTOMATIC = ("deliver_no_ack", "get_no_ack")
_REMOVALS = ("ack", *_AUTOMATIC)
_COLUMNS = (
    "name",
    "type",
    "state",
    "exclusive",
    "arguments.x-single-active-consumer",
    "messages_ready",
    "messages_unacknowledged",
    "consumer_details.ack_required",
    "consumer_details.exclusive",
    *(f"message_stats.{counter}" for counter in ("publish", *_REMOVALS)),
)
#: With statistics off, the totals are taken from the queue itself. With them on, asking for that changes nothing.
_QUERY = {"columns": ",".join(_COLUMNS), "enable_queue_totals": "true"}
_STATUS_ADVICE = {
    401: "check the password, and that the user has the management tag and a permission on the vhost",
    404: "check the vhost and the queue's name",
}
#: The API's numbers trail by up to two refreshes. The third allows for a broker that is late with one.
_LAG_IN_REFRESHES = 3
#: Faults of one node, which the next of a failover list may not have.
_NODE_FAULTS = (Cause.UNREACHABLE, Cause.SERVER_ERROR)
_AUTO_ACK = SourceWarning("AutoAck", "a consumer auto-acknowledges, so its jobs are unseen and lost if it stops")
_SINGLE_CONSUMER = SourceWarning(
    "SingleConsumer", "only one consumer at a time is given jobs, as it is exclusive or the single active one"
)


class RabbitMqClient(SourceClient[RabbitMqSource]):
    #: At the last reading: the automatic acknowledgements less the workers' own, and whether they were automatic.
    _automatic_excess = 0
    _is_automatic = False
    _has_statistics = True
    #: The nodes, the next to be asked first, and the URL and login that they were made from.
    _nodes: list[ManagementNode]
    _nodes_made_from: tuple[str, str | None, str | None] | None = None

    @cached_property
    def _arrivals(self) -> ArrivalCounter:
        return ArrivalCounter(lag=_LAG_IN_REFRESHES * self.settings.statistics_interval)

    async def read(self, ready_replicas: int) -> QueueCounts:
        queue = await self._queue_from_any_node()
        if queue["type"] == "stream":
            raise SourceError(Cause.MISCONFIGURED, "a RabbitMQ stream keeps finished jobs, so its length is no backlog")
        if queue.get("state") in ("down", "crashed", "stopped", "minority"):
            raise SourceError(Cause.STALE, "the queue's node is down or has no quorum, so its numbers are old")
        if "messages_ready" not in queue:
            raise SourceError(Cause.EMPTY, "RabbitMQ has no numbers for the queue: a new one has them after a refresh")
        self._has_statistics = "consumer_details" in queue
        waiting, in_flight = queue["messages_ready"], queue["messages_unacknowledged"]
        arrived = completed = None
        if counters := queue.get("message_stats"):
            completed = sum(counters.get(name, 0) for name in _REMOVALS)
            arrived = self._arrivals.update(
                time.monotonic(),
                published=int(counters.get("publish", 0)),
                removed=int(completed),
                depth=int(waiting + in_flight),
            )
        self._note_acknowledgements(queue.get("consumer_details") or [], counters or {})
        is_single = _has_one_consumer(queue)
        counts = QueueCounts(
            waiting=waiting,
            in_flight=in_flight,
            arrived_total=arrived,
            completed_total=completed,
            refresh_interval=self.settings.statistics_interval,
            max_consumers=1 if is_single else None,
            warnings=((_AUTO_ACK,) if self._is_automatic else ()) + ((_SINGLE_CONSUMER,) if is_single else ()),
        )
        return with_early_acknowledgement(counts) if self._is_automatic or self.acknowledge == "BeforeJob" else counts

    def advice(self) -> Mapping[str, str]:
        in_flight = "have the workers acknowledge after the job, and set workload.acknowledge to AfterJob"
        if self._is_automatic:
            in_flight = "turn off the consumers' automatic acknowledgement, and acknowledge after the job"
        counters = "pass a job through the queue, and check that management.rates_mode is not none"
        if not self._has_statistics:
            counters = "unset management_agent.disable_metrics_collector and management.disable_stats in RabbitMQ"
        busy_pods = "set spec.busyPods to a Prometheus query, since RabbitMQ's counts are for the whole queue"
        return {"in_flight": in_flight, "counters": counters, "busy_pods": busy_pods}

    async def _queue_from_any_node(self) -> Any:
        """A node that fails goes to the back of the list. Each has its share of the timeout."""
        settings = self.settings
        urls = settings.url or await self.secrets.text(settings.url_secret_ref) or ""
        given = (urls, *await self.secrets.login(settings))
        if given != self._nodes_made_from:
            self._nodes, self._nodes_made_from = management_nodes(settings, *given), given
        nodes = self._nodes
        for _ in nodes[1:]:
            try:
                async with ServerTimeout(settings.timeout / len(nodes)):
                    return await self._queue_from(nodes[0])
            except (SourceError, TimeoutError) as error:
                if isinstance(error, SourceError) and error.cause not in _NODE_FAULTS:
                    raise
                nodes.append(nodes.pop(0))
        return await self._queue_from(nodes[0])

    async def _queue_from(self, node: ManagementNode) -> Any:
        name, server = self.settings.queue, await http.endpoint(self, node.location)
        path = f"{node.queues_path}/{quote(name, safe='')}"
        queue = (await server.get(path, _QUERY)).json(_STATUS_ADVICE)
        if "messages_ready" in queue or "consumer_details" in queue:
            return queue
        # Statistics are off, and RabbitMQ 3 then has totals only in a vhost's list. Its filter ignores case.
        query = _QUERY | {"page": "1", "use_regex": "true", "name": f"^{re.escape(name)}$"}
        listed = (await server.get(node.queues_path, query)).json(_STATUS_ADVICE)
        return next((entry for entry in listed["items"] if entry["name"] == name), queue)

    def _note_acknowledgements(self, consumers: list[dict[str, Any]], counters: dict[str, int]) -> None:
        """Workers that use basic.get are not listed as consumers. Then the counter that rose most recently decides."""
        excess = sum(counters.get(name, 0) for name in _AUTOMATIC) - counters.get("ack", 0)
        if consumers:
            self._is_automatic = not all(consumer["ack_required"] for consumer in consumers)
        elif excess != self._automatic_excess:
            # A reset of the counters moves the excess too, so a counter must also be above zero to count.
            has_automatic = any(counters.get(name) for name in _AUTOMATIC)
            self._is_automatic = has_automatic and excess > self._automatic_excess
        self._automatic_excess = excess


def _has_one_consumer(queue: dict[str, Any]) -> bool:
    """A quorum queue lists a consumer as exclusive if it asked to be, and gives jobs to the others all the same."""
    if queue.get("exclusive") or (queue.get("arguments") or {}).get("x-single-active-consumer"):
        return True
    return queue["type"] != "quorum" and any(each.get("exclusive") for each in queue.get("consumer_details") or ())
