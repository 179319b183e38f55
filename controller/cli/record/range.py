"""Records a past range from Prometheus."""

import json
import math
import re
import shlex
import sys
import time
from contextlib import suppress
from datetime import UTC, datetime

from controller.cli.record.cluster import UserCluster
from controller.cli.record.output import Recording
from controller.engine.messages import timestamp
from controller.engine.observation import COUNT_KEYS
from controller.sources import Connections, SourceError
from controller.sources.prometheus.clusters import ClusterSurvey, MixedSelector
from controller.sources.prometheus.promql import all_selectors, narrowed
from controller.sources.prometheus.range import PAGE_POINTS, RangeClient, TimeGrid, range_clients, read_range
from controller.spec import InputError, QueueScalerSpec
from controller.spec.duration import parse_duration
from controller.spec.sources.prometheus import PrometheusSource

#: Well within the rows that `replay` reads, and over four years at the default interval.
_MAX_POINTS = 5_000_000
#: The series of kube-state-metrics, for replicas and ready replicas.
_FLEET_METRICS = {
    "Deployment": ("kube_deployment_spec_replicas", "kube_deployment_status_replicas_ready"),
    "StatefulSet": ("kube_statefulset_replicas", "kube_statefulset_status_replicas_ready"),
    "ReplicaSet": ("kube_replicaset_spec_replicas", "kube_replicaset_status_ready_replicas"),
}
#: The flags that stand for a Prometheus source's queries, by field.
_QUERY_FLAGS = {field: "--" + field.replace("_", "-") for field in COUNT_KEYS}
#: Enough to recognise one's own, in a message that stays a few lines long.
_MAX_CLUSTERS_SHOWN = 20


def seconds_in(flag: str, text: str) -> float:
    """A duration as in a manifest, which may begin with a number of days."""
    days = re.match(r"([0-9]{1,4})d", text)
    try:
        return int(days[1]) * 86400 + parse_duration(text[days.end() :] or "0s") if days else parse_duration(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def grid_of(since: str, until: str | None, step: float) -> TimeGrid:
    """On multiples of the step, where a caching proxy in front of Prometheus would put the points anyway."""
    now = time.time()
    start, end = _parse_time("--since", since, now), min(now, _parse_time("--until", until or "0s", now))
    first, last = math.ceil(start / step), math.floor(end / step)
    if last < first:
        raise InputError("--since must be at least one --interval before --until, and in the past")
    if last - first >= _MAX_POINTS:
        raise InputError(f"the range has over {_MAX_POINTS:,} points: shorten it, or raise --interval")
    return TimeGrid(start=first * step, step=step, points=last - first + 1)


def _parse_time(flag: str, text: str, now: float) -> float:
    with suppress(InputError):
        return now - seconds_in(flag, text)
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(
            f"{flag}: write how long ago, such as 7d or 90m, or a time such as 2025-03-01T09:00Z"
        ) from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def kube_state_queries(spec: QueueScalerSpec, namespace: str | None) -> tuple[str, str]:
    target = spec.scale_target_ref
    if target.kind not in _FLEET_METRICS:
        raise InputError(f"kube-state-metrics has no replicas for a {target.kind}: pass --replicas-query or --replicas")
    labels = {target.kind.lower(): target.name} | ({"namespace": namespace} if namespace else {})
    selector = ",".join(f"{label}={json.dumps(value)}" for label, value in labels.items())
    # By namespace, so that namesakes in several namespaces are refused instead of mixed.
    replicas, ready = (f"max by (namespace) ({metric}{{{selector}}})" for metric in _FLEET_METRICS[target.kind])
    return replicas, ready


async def record_range(
    spec: QueueScalerSpec,
    connections: Connections,
    cluster: UserCluster,
    recording: Recording,
    grid: TimeGrid,
    fleet_queries: tuple[str, str],
) -> None:
    """The recording starts at the first good reading, so a range that has none leaves no file."""
    if not spec.queues or not all(queue.prometheus for queue in spec.queues):
        raise InputError("only Prometheus knows the past: pass --prometheus URL and --waiting QUERY with --since")
    first, last = (timestamp(grid.time(index)) for index in (0, grid.points - 1))
    print(f"Reading {grid.points:,} points from {first} to {last}.", file=sys.stderr)
    seen, problem = 0, ""
    try:
        clients = range_clients(spec, connections, cluster.read_secret, cluster.namespace)
        await _refuse_several_clusters(clients, grid, fleet_queries)
        async for moment in read_range(spec, clients, grid, fleet_queries):
            seen += 1
            if isinstance(moment.fleet, SourceError):
                problem = f"{moment.fleet}, or pass --namespace, --replicas-query or --replicas"
                if recording.lines:
                    recording.skip(str(moment.fleet))
            elif moment.reading.failure and not recording.lines:
                problem = moment.reading.failure.message
            else:
                if not recording.lines and problem:
                    recording.warn(f"there is no usable reading before {timestamp(moment.time)}")
                recording.add(moment.reading.observation(moment.time, *moment.fleet), moment.reading)
            if seen % PAGE_POINTS == 0 and sys.stderr.isatty():
                print(f"{seen / grid.points:.0%}", end="\r", file=sys.stderr)
    except SourceError as error:
        kept = f"; {recording.lines:,} lines are kept, so go on with --append and a later --since"
        raise InputError(f"Prometheus: {error}{kept if recording.lines else ''}") from None
    if not recording.lines:
        raise InputError(f"the range has no usable reading: {problem}")


async def _refuse_several_clusters(
    clients: dict[str, RangeClient], grid: TimeGrid, fleet_queries: tuple[str, str]
) -> None:
    """Raises InputError with the flags and fields that select one cluster, each on an indented line."""
    survey, first = ClusterSurvey(grid), next(iter(clients.values()))
    for selector in all_selectors(fleet_queries[0]):
        if any(selector.text.partition("{")[0] in metrics for metrics in _FLEET_METRICS.values()):
            await survey.learn_label(first, selector.text)
    in_fleet = await survey.mixed(first, fleet_queries)
    in_queues = {name: await survey.mixed(client, client.queries.values()) for name, client in clients.items()}
    mixed = [*in_fleet, *(each for found in in_queues.values() for each in found)]
    if not mixed:
        return

    def to_one_cluster(query: str, found: list[MixedSelector]) -> str:
        return narrowed(query, {each.selector: (each.label, survey.likeliest(each)) for each in found})

    selector_text, label, values = mixed[0]
    shown = ", ".join(map(json.dumps, values[:_MAX_CLUSTERS_SHOWN])) + ", ..." * (len(values) > _MAX_CLUSTERS_SHOWN)
    lines = [
        f"the series come from several clusters, which must not be mixed: {selector_text} has the {label} {shown}.",
        f'Choose one as below, or write {label}=~"a|b" to read several together.',
    ]
    if in_fleet:
        replicas, ready = (shlex.quote(to_one_cluster(query, in_fleet)) for query in fleet_queries)
        lines += ["For the replicas, pass:", f"  --replicas-query {replicas} --ready-query {ready}"]
    for name, found in in_queues.items():
        if found:
            queries = {field: to_one_cluster(query, found) for field, query in clients[name].queries.items()}
            lines += _how_to_set(queries, name, clients[name].settings, is_only_queue=len(clients) == 1)
    raise InputError("\n".join(lines))


def _how_to_set(queries: dict[str, str], name: str, source: PrometheusSource, *, is_only_queue: bool) -> list[str]:
    """Flags replace the manifest's queues, so they serve only for one queue with nothing but a URL and queries."""
    if is_only_queue and not source.model_dump(exclude={"url", *queries}, exclude_defaults=True):
        flags = (word for field, query in queries.items() for word in (_QUERY_FLAGS[field], query))
        return ["For the queue, pass:", f"  {shlex.join(['--prometheus', source.url, *flags])}"]
    fields = (f"  {COUNT_KEYS[field]}: {json.dumps(query, ensure_ascii=False)}" for field, query in queries.items())
    return [f"For the queue {name}, set these under prometheus in the manifest:", *fields]
