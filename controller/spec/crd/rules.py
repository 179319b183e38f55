"""The schema's validators again in CEL, so that `kubectl apply` refuses what the operator would.

A rule may be laxer than its validator but never stricter; the exception is that a cluster needs a queue to read.
Stored objects hold no defaults, so a rule supplies them with `orValue`.
"""

import re
from collections.abc import Iterator

from controller.spec.base import Choice, ManifestBlock, choices_of
from controller.spec.crd.schema import Schema
from controller.spec.cron import FORM, NO_TIME_ZONE
from controller.spec.forecast import ForecastSettings
from controller.spec.goal import Costs
from controller.spec.maintenance import Maintenance
from controller.spec.policy import MAX_STEPS, MultiThreshold, Policy
from controller.spec.queue import SOURCE_FIELDS, Queue
from controller.spec.scaler import QueueScalerSpec
from controller.spec.sources.aws import MANAGED_PROMETHEUS, SQS, AwsService
from controller.spec.sources.prometheus import PrometheusServer
from controller.spec.sources.redis import RedisSource
from controller.spec.sources.server import RESERVED_HEADERS, Header, Server, Source, Tls
from controller.spec.sources.sqs import SqsSource
from controller.spec.window import Window


def rules_by_block() -> dict[str, list[Schema]]:
    """Each model's rules, inherited ones included, by the name of its class."""
    rules = {
        model.__name__: [
            *(rule for base in reversed(model.__mro__) for rule in _RULES.get(base, ())),
            *map(_one_of, choices_of(model)),
            *(_source_rules(model) if issubclass(model, Source) else ()),
        ]
        for model in _descendants(ManifestBlock)
    }
    return {name: found for name, found in rules.items() if found}


def _descendants(model: type[ManifestBlock]) -> Iterator[type[ManifestBlock]]:
    for child in model.__subclasses__():
        yield child
        yield from _descendants(child)


def _rule(rule: str, message: str, field: str | None = None) -> Schema:
    return {"rule": rule, "message": message} | ({"fieldPath": f".{field}"} if field else {})


def _one_of(choice: Choice) -> Schema:
    present, names = f"[{', '.join(f'has(self.{field})' for field in choice.fields)}]", ", ".join(choice.fields)
    if choice.required:
        return _rule(f"{present}.exists_one(present, present)", f"needs exactly one of {names}")
    if len(choice.fields) == 2:
        first, second = choice.fields
        return _rule(f"!has(self.{first}) || !has(self.{second})", f"{first} and {second} are both set: keep one")
    return _rule(f"{present}.filter(present, present).size() <= 1", f"needs at most one of {names}")


def _source_rules(source: type[Source]) -> Iterator[Schema]:
    """These follow from a source's fields, so that a new source needs no entry here."""
    if "unfinished" in source.model_fields:
        yield _rule("has(self.waiting) || has(self.unfinished)", "needs waiting or unfinished: set one, or both")
    if "url" in source.model_fields and issubclass(source, Server):
        message = "must hold no user name or password: keep them in a Secret, and refer to it"
        yield _rule("!has(self.url) || !self.url.matches('^[a-z+]+://[^/?#]*@')", message, "url")
        if schemes := source.tls_schemes:
            rule = f"!has(self.tls) || !has(self.url) || self.url.matches(r'^({'|'.join(map(re.escape, schemes))}):')"
            yield _rule(rule, f"tls is set but the url is not encrypted: begin it with {schemes[0]}://")


def _within_max_replicas(field: str) -> Schema:
    message = "is above maxReplicas: lower it, or raise maxReplicas"
    return _rule(f"self.?{field}.orValue(0) <= self.maxReplicas", message, field)


def _is_at_amazon(service: AwsService) -> str:
    return f"self.url.matches(r'(?i)^https?://{service.hosts.pattern}(:[0-9]*)?(/|$)')"


_ALWAYS_ON = "self.policy.shiftedN.?alwaysOn.orValue(self.?minReplicas.orValue(0))"
_CONCURRENCY = "self.workload.?concurrency.orValue(1)"
_NOT_SHIFTED = "!self.?policy.shiftedN.hasValue()"
_ACTION = "self.?action.orValue('Evict')"
#: Written out, because Kubernetes 1.29 has no range(), and prices isSorted() on a mapped list as if it had no bound.
_STEP_INDEXES = list(range(1, MAX_STEPS))
#: Asking for the hour fails in a zone that the API server does not know.
_KNOWN_TIME_ZONE = _rule(
    "!has(self.timeZone) || timestamp('2000-01-01T00:00:00Z').getHours(self.timeZone) >= 0",
    "timeZone must be an IANA name such as Europe/Berlin or UTC",
)

_RULES: dict[type, list[Schema]] = {
    QueueScalerSpec: [
        _rule("has(self.queues) && size(self.queues) > 0", "needs at least one queue to read", "queues"),
        _rule(
            "!has(self.queues) || self.queues.all(a, self.queues.exists_one(b, "
            "(has(a.name) ? a.name : 'default') == (has(b.name) ? b.name : 'default')))",
            "two queues have the same name: give each a name of its own",
            "queues",
        ),
        _within_max_replicas("minReplicas"),
        _within_max_replicas("fallback.replicas"),
        _within_max_replicas("policy.shiftedN.alwaysOn"),
        _within_max_replicas("policy.shiftedN.upperReplicas"),
        _within_max_replicas("maintenance.batchSize"),
        _rule(
            "!has(self.schedules) || self.schedules.all(each, each.minReplicas <= self.maxReplicas)",
            "a schedule's minReplicas is above maxReplicas: lower it, or raise maxReplicas",
            "schedules",
        ),
        _rule(
            "!self.?policy.multiThreshold.hasValue()"
            " || self.policy.multiThreshold.steps.all(step, step.replicas <= self.maxReplicas)",
            "a step's replicas are above maxReplicas: lower them, or raise maxReplicas",
            "policy.multiThreshold.steps",
        ),
        _rule(
            f"{_NOT_SHIFTED} || {_ALWAYS_ON} >= self.?minReplicas.orValue(0)",
            "must be at least minReplicas",
            "policy.shiftedN.alwaysOn",
        ),
        _rule(
            f"!self.?policy.shiftedN.upperReplicas.hasValue() || self.policy.shiftedN.upperReplicas >= {_ALWAYS_ON}",
            "must be at least the always-on replicas",
            "policy.shiftedN.upperReplicas",
        ),
        _rule(
            f"!self.?policy.shiftedN.threshold.hasValue() || self.policy.shiftedN.threshold > {_ALWAYS_ON}"
            f" * {_CONCURRENCY}",
            "must be above the jobs that always-on replicas hold",
            "policy.shiftedN.threshold",
        ),
        _rule(
            "!self.?policy.shiftedN.capacity.hasValue() || self.policy.shiftedN.capacity >="
            f" [self.maxReplicas * {_CONCURRENCY}, self.policy.shiftedN.?threshold.orValue(0)].max()",
            "must be at least the threshold, and a full fleet's jobs",
            "policy.shiftedN.capacity",
        ),
        _rule(
            "!has(self.objective) || !self.?costs.waitingJobPerHour.hasValue()",
            "objective and costs.waitingJobPerHour are both set: keep one",
        ),
    ],
    Costs: [
        _rule(
            f"self.?standbyPerHour.orValue(0.0) < self.?replicaPerHour.orValue({Costs().replica_per_hour})",
            "must be below replicaPerHour, or scaling in saves nothing",
            "standbyPerHour",
        )
    ],
    Policy: [
        _rule(
            "!has(self.shiftedN) || self.?type.orValue('') == 'ShiftedN'",
            "shiftedN is set but type is MultiThreshold: set type: ShiftedN, or remove the block",
        ),
        _rule(
            "!has(self.multiThreshold) || self.?type.orValue('') != 'ShiftedN'",
            "multiThreshold is set but type is ShiftedN: change the type, or remove the block",
        ),
    ],
    MultiThreshold: [
        _rule(
            f"{_STEP_INDEXES}.all(i, i >= size(self.steps) || self.steps[i - 1].{field} < self.steps[i].{field})",
            f"each step must have more {field} than the one before",
            "steps",
        )
        for field in ("waiting", "replicas")
    ],
    Maintenance: [
        _rule(f"{_ACTION} != 'Job' || has(self.cronJob)", "the Job action needs cronJob: name the CronJob to run"),
        _rule(f"{_ACTION} == 'Job' || !has(self.cronJob)", "cronJob is set: set action: Job, or remove cronJob"),
        _rule(
            f"{_ACTION} != 'Evict' || self.?speed.orValue(0.0) == 0.0",
            "an evicted pod does no work: remove speed, or use the Job or Label action",
        ),
    ],
    Window: [
        _rule("!self.schedule.contains('TZ=')", NO_TIME_ZONE, "schedule"),
        _rule(r"self.schedule.matches(r'TZ=|^\s*@|^\s*\S+(\s+\S+){4}\s*$')", f"needs five fields: {FORM}", "schedule"),
        _KNOWN_TIME_ZONE,
    ],
    ForecastSettings: [_KNOWN_TIME_ZONE],
    Queue: [_one_of(Choice(fields=SOURCE_FIELDS, required=True))],
    Source: [
        _rule("!has(self.timeout) || duration(self.timeout) <= duration('1m')", "must be at most 1m", "timeout"),
    ],
    Tls: [
        _rule("has(self.certSecretRef) == has(self.keySecretRef)", "certSecretRef and keySecretRef go together"),
    ],
    Header: [
        _rule(f"!(self.name.lowerAscii() in {sorted(RESERVED_HEADERS)})", "this header cannot be set: remove it"),
    ],
    RedisSource: [
        _rule(
            "!has(self.inFlightKeys) || size(self.inFlightKeys) == 0 || has(self.list) || has(self.sortedSet)",
            "inFlightKeys goes with list or sortedSet: remove it, since this queue has its own record",
        ),
        _rule(
            "!has(self.stream) || !(has(self.arrivedCounter) || has(self.completedCounter))",
            "a stream counts its own jobs: remove arrivedCounter and completedCounter",
        ),
    ],
    SqsSource: [_rule(f"has(self.region) || {_is_at_amazon(SQS)}", "the url does not name a region: set region")],
    PrometheusServer: [
        _rule(
            f"!has(self.sigv4) || has(self.sigv4.region) || {_is_at_amazon(MANAGED_PROMETHEUS)}",
            "the url does not name a region: set sigv4.region",
        )
    ],
}
