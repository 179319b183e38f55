"""One scaler's workload: its size, its pods, and the write that scales it. Always in the scaler's own namespace."""

from typing import NamedTuple

from controller.engine import Pod
from controller.label_selector import selector_text
from controller.operator.kube.api import ApiError, Json, version_of
from controller.operator.kube.cache import ClusterCache
from controller.operator.kube.credentials import MANAGER
from controller.operator.kube.owners import WORKLOADS, Ownership
from controller.operator.kube.pod_index import PodSelection
from controller.operator.kube.pods import Owner, PodState
from controller.spec.scaler import ScaleTargetRef

_CONFLICT_RETRIES = 3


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
        """For messages: the name of each pod that is not ready, with the reason."""
        return [f"{pod.name} ({pod.not_ready_reason})" for pod in self.pods() if not pod.ready]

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
    metadata, spec = document["metadata"], document["spec"]
    writers = [
        entry.get("manager")
        for entry in metadata.get("managedFields") or ()
        if "f:replicas" in entry.get("fieldsV1", {}).get("f:spec", ()) and entry.get("manager") != MANAGER
    ]
    return (metadata["namespace"], metadata["name"]), TargetState(
        uid=metadata["uid"],
        version=version_of(document),
        replicas=spec.get("replicas", 1),
        ready=(document.get("status") or {}).get("readyReplicas", 0),
        selector=selector_text(spec.get("selector") or {}),
        grace_period=spec.get("template", {}).get("spec", {}).get("terminationGracePeriodSeconds", 30),
        first_ordinal=(spec.get("ordinals") or {}).get("start", 0),
        writer=writers[-1] if writers else None,
        is_parallel=spec.get("podManagementPolicy") == "Parallel",
    )
