"""Records a past range from Prometheus."""

import json
import math
import re
import sys
import time
from contextlib import suppress
from datetime import UTC, datetime

from controller.cli.record.cluster import UserCluster
from controller.cli.record.output import Recording
from controller.engine.messages import timestamp
from controller.sources import Connections, SourceError
from controller.sources.prometheus.range import PAGE_POINTS, TimeGrid, read_range
from controller.spec import InputError, QueueScalerSpec
from controller.spec.duration import parse_duration

#: Well within the rows that `replay` reads, and over four years at the default interval.
_MAX_POINTS = 5_000_000
#: The series of kube-state-metrics, for replicas and ready replicas.
_FLEET_METRICS = {
    "Deployment": ("kube_deployment_spec_replicas", "kube_deployment_status_replicas_ready"),
    "StatefulSet": ("kube_statefulset_replicas", "kube_statefulset_status_replicas_ready"),
    "ReplicaSet": ("kube_replicaset_spec_replicas", "kube_replicaset_status_ready_replicas"),
}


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
        async for moment in read_range(spec, connections, cluster.read_secret, grid, fleet_queries):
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
