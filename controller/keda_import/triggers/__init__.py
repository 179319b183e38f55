"""Converts each type of KEDA trigger to the queues that it reads. There is a module for each family.

They return a `draft`, and share `server` for addresses and logins, and `counts` for what a number says of the workers.
"""

from controller.keda_import.parameters import TriggerParameters
from controller.keda_import.triggers.draft import QueueDraft
from controller.keda_import.triggers.exporters import through_exporter
from controller.keda_import.triggers.external_metric import external_metric_queues
from controller.keda_import.triggers.kafka import kafka_queues
from controller.keda_import.triggers.nats import nats_queues
from controller.keda_import.triggers.postgresql import postgresql_queues
from controller.keda_import.triggers.prometheus import prometheus_queues
from controller.keda_import.triggers.rabbitmq import rabbitmq_queues
from controller.keda_import.triggers.redis import redis_queues
from controller.keda_import.triggers.sqs import sqs_queues

_NOT_QUEUES = {
    "cpu": "QueueScaler scales on jobs, not on CPU",
    "memory": "QueueScaler scales on jobs, not on memory",
    "kubernetes-workload": "QueueScaler scales on jobs, not on another workload's pods",
    "predictkube": "QueueScaler makes its own forecast, from the queues' arrivals",
}


def queues_of(params: TriggerParameters, prometheus_url: str | None) -> list[QueueDraft]:
    """Empty if the trigger counts no jobs, with a note if it is dropped."""
    match params.type:
        case "redis" | "redis-sentinel" | "redis-cluster":
            return redis_queues(params)
        case "redis-streams" | "redis-sentinel-streams" | "redis-cluster-streams":
            return redis_queues(params)
        case "rabbitmq":
            return rabbitmq_queues(params)
        case "aws-sqs-queue":
            return sqs_queues(params)
        case "prometheus":
            return prometheus_queues(params)
        case "kafka" | "apache-kafka" | "nats-jetstream" | "postgresql" if prometheus_url:
            return through_exporter(params, prometheus_url)
        case "kafka" | "apache-kafka":
            return kafka_queues(params)
        case "nats-jetstream":
            return nats_queues(params)
        case "postgresql":
            return postgresql_queues(params)
        case "cron":  # It becomes a schedule.
            return []
        case kind if kind in _NOT_QUEUES:
            params.note("Dropped", "", _NOT_QUEUES[kind])
            return []
    return external_metric_queues(params)
