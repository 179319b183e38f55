"""Reads a classic or quorum queue through RabbitMQ's management API, whose numbers trail by a few seconds."""

from typing import Any
from urllib.parse import quote

from controller.sources.failure import Cause, SourceError, SourceWarning
from controller.sources.net import http
from controller.sources.net.client import SourceClient
from controller.sources.reading import QueueCounts
from controller.spec.sources.rabbitmq import RabbitMqSource, management_address

#: A job ends when it is acknowledged, or when it is delivered to a consumer that does not acknowledge.
_COMPLETIONS = ("ack", "deliver_no_ack", "get_no_ack")
_COLUMNS = (
    "type",
    "state",
    "messages_ready",
    "messages_unacknowledged",
    "consumer_details.ack_required",
    *(f"message_stats.{counter}" for counter in ("publish", *_COMPLETIONS)),
)
_ADVICE = {
    401: "check the password, and that the user has the management tag and a permission on the vhost",
    404: "check the vhost and the queue's name",
}


class RabbitMqClient(SourceClient[RabbitMqSource]):
    async def _queue_details(self) -> Any:
        settings = self.settings
        schemes = ("http", "https", "amqp", "amqps")
        location = await self.locate(settings.url, settings.url_secret_ref, settings, schemes)
        vhost = None
        if settings.url is None:
            url, vhost = management_address(location.url)
            location = location._replace(url=url)
        path = f"/api/queues/{quote(settings.vhost or vhost or '/', safe='')}/{quote(settings.queue, safe='')}"
        return (await http.get(self, location, path, {"columns": ",".join(_COLUMNS)})).json(_ADVICE)

    async def read(self, ready_replicas: int) -> QueueCounts:
        queue = await self._queue_details()
        if queue["type"] == "stream":
            raise SourceError(Cause.MISCONFIGURED, "a RabbitMQ stream keeps finished jobs, so its length is no backlog")
        if queue.get("state") in ("down", "crashed", "stopped", "minority"):
            raise SourceError(Cause.STALE, "the queue's node is down or has no quorum, so its numbers are old")
        if "messages_ready" not in queue:
            fix = "a new queue has them after one refresh; otherwise check that the metrics collector is on"
            raise SourceError(Cause.EMPTY, f"RabbitMQ has no statistics for the queue: {fix}")
        arrived = completed = None
        if counters := queue.get("message_stats"):
            arrived, completed = counters.get("publish", 0), sum(counters.get(name, 0) for name in _COMPLETIONS)
        counts = QueueCounts(
            waiting=queue["messages_ready"],
            in_flight=queue["messages_unacknowledged"],
            arrived_total=arrived,
            completed_total=completed,
            refresh_interval=self.settings.statistics_interval,
        )
        if all(consumer["ack_required"] for consumer in queue.get("consumer_details", ())):
            return counts
        warning = SourceWarning("AutoAck", "a consumer auto-acknowledges, so its jobs are unseen and lost if it stops")
        return counts._replace(in_flight=None, completed_total=None, warnings=(warning,))
