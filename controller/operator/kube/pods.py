"""What the operator knows of a pod, and the names of the labels and annotation that it puts on one."""

import math
import sys
from collections.abc import Awaitable, Callable, Collection, Mapping
from datetime import datetime
from typing import NamedTuple

from controller.operator.kube.api import Json, version_of
from controller.spec.duration import parse_duration

DELETION_COST = "controller.kubernetes.io/pod-deletion-cost"
#: Below any cost that a workload is likely to give itself, and odd enough to be recognised as ours after a restart.
LOWEST_COST = "-2147483001"

#: Asks for maintenance. Whoever does the work may remove it.
MAINTENANCE_LABEL = "queuescaler.dev/maintenance"
#: These two stay until the vacation ends. They tell a pod that is done from one not yet asked, and whose it is.
VACATION_LABEL = "queuescaler.dev/vacation"
SCALER_LABEL = "queuescaler.dev/scaler-uid"

#: Reads the queues again, and gives the names of the pods that hold no job now.
ReadIdlePods = Callable[[], Awaitable[Collection[str]]]


class Owner(NamedTuple):
    api_version: str
    kind: str
    name: str
    uid: str


def owner_of(document: Json) -> Owner | None:
    """Its controller, or failing that its first owner."""
    references = document["metadata"].get("ownerReferences") or ()
    owner = max(references, key=lambda reference: bool(reference.get("controller")), default=None)
    return owner and Owner._make(sys.intern(owner[key]) for key in ("apiVersion", "kind", "name", "uid"))


class PodState(NamedTuple):
    name: str
    namespace: str
    uid: str
    version: int
    created: float
    owner: Owner | None
    ready: bool
    #: Terminating, or finished for good.
    terminating: bool
    #: Why it is not ready, such as Unschedulable or ImagePullBackOff.
    not_ready_reason: str
    #: Since when it has not been ready. It means nothing for a pod that is.
    unready_since: float
    #: When the grace period of a deleted pod ends. 0 for any other.
    grace_ends: float
    has_lowest_cost: bool
    vacation: str | None
    has_maintenance_label: bool
    #: Until when an annotation asks that it not be evicted.
    protected_until: float
    labels: Mapping[str, str]


def parse_pod(document: Json) -> tuple[str, PodState]:
    """Keyed by its namespace. Texts that pods share are interned, since a cluster may have tens of thousands."""
    metadata, status = document["metadata"], document.get("status") or {}
    labels = metadata.get("labels") or {}
    conditions = {condition["type"]: condition for condition in status.get("conditions") or ()}
    containers = [*(status.get("initContainerStatuses") or ()), *(status.get("containerStatuses") or ())]
    reasons = [conditions.get("PodScheduled", {}).get("reason")]
    reasons += [container.get("state", {}).get("waiting", {}).get("reason") for container in containers]
    namespace, created = sys.intern(metadata["namespace"]), _seconds(metadata["creationTimestamp"])
    readiness, deleted = conditions.get("Ready", {}), metadata.get("deletionTimestamp")
    ready = readiness.get("status") == "True"
    return namespace, PodState(
        name=metadata["name"],
        namespace=namespace,
        uid=metadata["uid"],
        version=version_of(document),
        created=created,
        owner=owner_of(document),
        ready=ready,
        terminating=bool(deleted) or status.get("phase") in ("Succeeded", "Failed"),
        not_ready_reason=sys.intern(next(filter(None, reasons), status.get("phase", "Pending"))[:64]),
        unready_since=created if ready else _unready_since(status, readiness, created),
        grace_ends=_seconds(deleted) if deleted else 0.0,
        has_lowest_cost=(metadata.get("annotations") or {}).get(DELETION_COST) == LOWEST_COST,
        vacation=labels.get(VACATION_LABEL),
        has_maintenance_label=MAINTENANCE_LABEL in labels,
        protected_until=_protected_until(metadata.get("annotations") or {}, status.get("startTime")),
        labels={sys.intern(key): sys.intern(value) for key, value in labels.items()},
    )


def _seconds(timestamp: str) -> float:
    return datetime.fromisoformat(timestamp).timestamp()


def _unready_since(status: Json, readiness: Json, created: float) -> float:
    """A pod that keeps crashing may be ready for a moment after each restart, which does not make it young again."""
    containers = status.get("containerStatuses") or ()
    is_crashing = any(each.get("restartCount") and "running" not in each.get("state", {}) for each in containers)
    changed = readiness.get("lastTransitionTime")
    return _seconds(changed) if changed and status.get("phase") == "Running" and not is_crashing else created


def _protected_until(annotations: Json, start_time: str | None) -> float:
    """The descheduler ignores its annotation's value. Karpenter's is true, or a duration from the pod's start."""
    karpenter = annotations.get("karpenter.sh/do-not-disrupt")
    if (
        "true" in (karpenter, annotations.get("karpenter.sh/do-not-evict"))  # its name in early releases
        or annotations.get("cluster-autoscaler.kubernetes.io/safe-to-evict") == "false"
        or "descheduler.alpha.kubernetes.io/prefer-no-eviction" in annotations
    ):
        return math.inf
    try:
        return parse_duration(karpenter) + (_seconds(start_time) if start_time else math.inf)
    except ValueError:
        return -math.inf


def parse_labelled_pod(document: Json) -> tuple[str, PodState]:
    """Keyed by the uid of the scaler that labelled it."""
    return document["metadata"].get("labels", {}).get(SCALER_LABEL, ""), parse_pod(document)[1]
