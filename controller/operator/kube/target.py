"""One scaler's workload: its size, its pods, and the write that scales it. Always in the scaler's own namespace."""

from typing import NamedTuple

from controller.engine import Pod, StuckRollout
from controller.label_selector import parse_label_selector, required_labels, selector_text
from controller.operator.kube.api import ApiError, Json, version_of
from controller.operator.kube.cache import ClusterCache
from controller.operator.kube.credentials import MANAGER
from controller.operator.kube.owners import WORKLOADS, Ownership
from controller.operator.kube.pod_index import PodSelection
from controller.operator.kube.pods import Owner, PodState
from controller.spec.scaler import ScaleTargetRef

_CONFLICT_RETRIES = 3
#: The seconds for which a Deployment must not change, so that its ReplicaSets and our watch of pods have caught up.
_ROLLOUT_SETTLE_TIME = 10.0
#: The type, status and reason of the condition by which a Deployment or ReplicaSet says that a pod was refused.
_FAILED_CREATE = "ReplicaFailure", "True", "FailedCreate"


class RollingUpdate(NamedTuple):
    """A Deployment's rolling update that has not ended."""

    max_surge: int | str
    max_unavailable: int | str
    has_new_pods: bool
    #: Whether the Deployment controller has seen the latest spec.
    is_observed: bool


class TargetState(NamedTuple):
    """The workload at one moment."""

    uid: str
    version: int
    replicas: int
    ready: int
    selector: str
    grace_period: float | None = None
    first_ordinal: int = 0
    #: Who last set `replicas`, if the API server says and it was not this operator.
    writer: str | None = None
    #: Whether it is a StatefulSet that makes its pods in any order.
    is_parallel: bool = False
    rollout: RollingUpdate | None = None
    #: What the API server said when it refused a pod, while there are too few. A StatefulSet does not report it.
    creation_failure: str | None = None


class ScaleTarget:
    def __init__(self, cluster: ClusterCache, namespace: str, reference: ScaleTargetRef) -> None:
        self._cluster = cluster
        self._namespace = namespace
        # Built-in kinds are watched. Any other is asked for its /scale at each poll, which needs no right to read it.
        self._resource = WORKLOADS.get((reference.api_version, reference.kind))
        self._is_watched = self._resource is not None
        self._written: TargetState | None = None
        self._pods: PodSelection | None = None
        self._ownership: Ownership | None = None
        self._state = TargetState(uid="", version=0, replicas=0, ready=0, selector="")
        #: The version of a Deployment in a rollout, and when that was first seen.
        self._unchanged_since = 0, 0.0
        self.reference = reference
        #: Why the pods were not known at the last `read`. Empty if they were.
        self.pods_unknown = "they are not watched"

    def __str__(self) -> str:
        return f"{self.reference.kind} {self.reference.name}"

    async def read(self, with_pods: bool, may_lack_pods: bool = False) -> TargetState:
        """Raises ApiError, with 404 if there is no such workload. The pods are known only while they are asked for.

        With `may_lack_pods`, a failure to read the pods only leaves them unknown.
        """
        self._state = state = await (self._from_watch() if self._is_watched else self._from_scale())
        try:
            await self._select_pods(state.selector if with_pods or not self._is_watched else "")
            self.pods_unknown = await self._find_owners(state)
        except ApiError as error:
            self.pods_unknown = str(error)
            if not may_lack_pods:
                raise
        if self._is_watched or self.pods_unknown:
            return state
        return state._replace(ready=sum(pod.ready for pod in self.pods()))

    def pods(self) -> list[PodState]:
        """The workload's own pods that are not terminating, by name. Empty if they are not known."""
        if self.pods_unknown or self._ownership is None:
            return []
        return [pod for pod in self._selected() if pod.owner in self._ownership]

    def unready_pods(self) -> list[str]:
        """For messages: the name of each pod that is not ready, with the reason. The longest wait is first."""
        unready = sorted((pod for pod in self.pods() if not pod.ready), key=lambda pod: pod.unready_since)
        return [f"{pod.name} ({pod.not_ready_reason})" for pod in unready]

    def unready_since(self) -> tuple[float, ...]:
        """Since when each pod that is not ready, or not created, has been waited for. The pods must be known.

        A controller may create a pod only after the last one has started, or after an old one has drained.
        """
        pods = self.pods()
        times = [pod.unready_since for pod in pods if not pod.ready]
        if (missing := self._state.replicas - len(pods)) > 0:
            since = 0.0 if self._state.creation_failure else max([self._drained_by(), *(pod.created for pod in pods)])
            times += [since] * missing
        return tuple(times)

    def stuck_rollout(self, now: float) -> StuckRollout | None:
        """The rollout, if the engine can work out which of its pods a scale-in would leave."""
        state, rollout = self._state, self._state.rollout
        if rollout is None:
            return None
        if self._unchanged_since[0] != state.version:
            self._unchanged_since = state.version, now
        if not rollout.is_observed or now - self._unchanged_since[1] < _ROLLOUT_SETTLE_TIME:
            return None
        pods = self.pods()
        ready = [pod.owner for pod in pods if pod.ready]
        if len(set(ready)) != 1 or len(ready) != state.ready:
            return None
        replica_sets = len({pod.owner for pod in pods}) + (not rollout.has_new_pods)
        return StuckRollout(rollout.max_surge, rollout.max_unavailable, max(2, replica_sets))

    def observed_pods(self, now: float) -> list[Pod] | None:
        """The same pods for the engine. None if they are not known."""
        if self.pods_unknown:
            return None
        return [
            Pod(
                name=pod.name,
                uid=pod.uid,
                ready=pod.ready,
                ordinal=self._ordinal(pod),
                parallel=self._state.is_parallel,
                do_not_disrupt=now < pod.protected_until,
            )
            for pod in self.pods()
        ]

    async def scale(self, state: TargetState, replicas: int) -> bool:
        """False if somebody else has changed the size since `state` was read, which voids the decision."""
        assert self._resource is not None
        path = self._resource.at(self._namespace, self.reference.name, "scale")
        version = state.version
        for _ in range(_CONFLICT_RETRIES):
            patch = {"metadata": {"resourceVersion": str(version)}, "spec": {"replicas": replicas}}
            try:
                scale = await self._cluster.api.write("PATCH", path, patch)
            except ApiError as error:
                if error.status != 409:
                    raise
                current = await self._from_scale()
                if (current.uid, current.replicas) != (state.uid, state.replicas):
                    return False
                version = current.version  # Only its status had moved on.
            else:
                self._written = state._replace(version=version_of(scale), replicas=replicas, writer=None)
                return True
        return False

    async def _from_watch(self) -> TargetState:
        assert self._resource is not None
        watch = self._cluster.watch(self._resource, self._namespace, _parse)
        await watch.check()
        for state in watch.find((self._namespace, self.reference.name)):
            written = self._written
            return written if written and written.uid == state.uid and written.version > state.version else state
        raise ApiError(404, "it does not exist")

    async def _from_scale(self) -> TargetState:
        if self._resource is None:
            self._resource = await self._cluster.resource(self.reference.api_version, self.reference.kind, "scale")
        scale = await self._cluster.api.get(self._resource.at(self._namespace, self.reference.name, "scale"))
        status = scale.get("status") or {}
        replicas = (scale.get("spec") or {}).get("replicas", 0)
        uid = scale["metadata"].get("uid", "")
        return TargetState(uid, version_of(scale), replicas, status.get("replicas", 0), status.get("selector", ""))

    async def _select_pods(self, selector: str) -> None:
        if self._pods is not None and self._pods.selector != selector:
            self._pods = None
        if selector and self._pods is None:
            self._pods = PodSelection(self._cluster.pods(self._namespace), self._namespace, selector)
        if self._pods is not None:
            await self._pods.index.check()

    def _selected(self) -> list[PodState]:
        return self._pods.pods() if self._pods else []

    def _drained_by(self) -> float:
        """When the last grace period ends, of the deleted pods that the selector matches."""
        assert self._pods is not None
        index, selector = self._pods.index, self._pods.selector
        groups = [index.with_label(self._namespace, *label) for label in required_labels(selector)]
        matches, pods = parse_label_selector(selector), min(groups, key=len) if groups else index.find(self._namespace)
        return max((pod.grace_ends for pod in pods if pod.grace_ends and matches(pod.labels)), default=0.0)

    async def _find_owners(self, state: TargetState) -> str:
        """Why the workload's own pods cannot be known, or nothing if they can."""
        if self._pods is None:
            return "they are not watched" if state.selector else "its /scale must give a selector"
        if self._ownership is None or self._ownership.target.uid != state.uid:
            target = Owner(self.reference.api_version, self.reference.kind, self.reference.name, state.uid)
            self._ownership = Ownership(self._cluster, self._namespace, target)
        owners = {pod.owner for pod in self._selected()}
        await self._ownership.look_up(owners)
        # A workload that reports replicas and owns no pod may make them through a kind that cannot be read.
        if state.ready and owners and not any(owner in self._ownership for owner in owners):
            return "no pod that its selector matches has owner references that can be followed to it"
        return ""

    def _ordinal(self, pod: PodState) -> int | None:
        """A pod below `spec.ordinals.start` is about to go whatever the size, so it has none."""
        number = pod.name.rpartition("-")[2]
        if self.reference.kind != "StatefulSet" or not number.isdecimal() or int(number) < self._state.first_ordinal:
            return None
        return int(number) - self._state.first_ordinal


def _parse(document: Json) -> tuple[tuple[str, str], TargetState]:
    metadata, spec, status = document["metadata"], document["spec"], document.get("status") or {}
    replicas, failure = spec.get("replicas", 1), _creation_failure(status)
    writers = [
        entry.get("manager")
        for entry in metadata.get("managedFields") or ()
        if "f:replicas" in entry.get("fieldsV1", {}).get("f:spec", ()) and entry.get("manager") != MANAGER
    ]
    return (metadata["namespace"], metadata["name"]), TargetState(
        uid=metadata["uid"],
        version=version_of(document),
        replicas=replicas,
        ready=status.get("readyReplicas", 0),
        selector=selector_text(spec.get("selector") or {}),
        grace_period=spec.get("template", {}).get("spec", {}).get("terminationGracePeriodSeconds", 30),
        first_ordinal=(spec.get("ordinals") or {}).get("start", 0),
        writer=writers[-1] if writers else None,
        is_parallel=spec.get("podManagementPolicy") == "Parallel",
        rollout=_rolling_update(document, status, is_refused=failure is not None),
        creation_failure=failure if status.get("replicas", 0) < replicas else None,
    )


def _creation_failure(status: Json) -> str | None:
    for condition in status.get("conditions") or ():
        if (condition["type"], condition["status"], condition.get("reason")) == _FAILED_CREATE:
            return condition.get("message") or "no reason is given"
    return None


def _rolling_update(document: Json, status: Json, is_refused: bool) -> RollingUpdate | None:
    """The pods alone do not show a rollout whose new pods are refused, although it has a second ReplicaSet."""
    spec, updated = document["spec"], status.get("updatedReplicas", 0)
    limits = (spec.get("strategy") or {}).get("rollingUpdate")
    if not limits or (spec.get("paused") and not updated and not is_refused) or updated >= status.get("replicas", 0):
        return None
    return RollingUpdate(
        max_surge=limits.get("maxSurge", "25%"),
        max_unavailable=limits.get("maxUnavailable", "25%"),
        has_new_pods=updated > 0,
        is_observed=status.get("observedGeneration") == document["metadata"].get("generation"),
    )
