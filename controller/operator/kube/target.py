"""One scaler's workload: its size, its pods, and the write that scales it. Always in the scaler's own namespace."""

import asyncio
from typing import NamedTuple

from controller.engine import Pod
from controller.label_selector import selector_text
from controller.operator.kube.api import PODS, ApiError, Json, Resource, version_of
from controller.operator.kube.cache import ClusterCache
from controller.operator.kube.credentials import MANAGER
from controller.operator.kube.informer import Informer
from controller.operator.kube.pods import PodState, parse_pod
from controller.spec.scaler import ScaleTargetRef

#: These are watched. Any other kind is asked for its /scale at each poll, which needs no right to read it whole.
_WATCHED = {
    ("apps/v1", kind): Resource("apps/v1", f"{kind.lower()}s") for kind in ("Deployment", "StatefulSet", "ReplicaSet")
}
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


class ScaleTarget:
    def __init__(self, cluster: ClusterCache, namespace: str, reference: ScaleTargetRef) -> None:
        self._cluster = cluster
        self._namespace = namespace
        self._resource = _WATCHED.get((reference.api_version, reference.kind))
        self._is_watched = self._resource is not None
        self._written: TargetState | None = None
        self._pods: tuple[str, Informer[PodState], asyncio.Task[None]] | None = None
        self._first_ordinal = 0
        self.reference = reference

    def __str__(self) -> str:
        return f"{self.reference.kind} {self.reference.name}"

    async def read(self, with_pods: bool) -> TargetState:
        """Raises ApiError, with 404 if there is no such workload. Pods are watched while they are asked for."""
        state = await (self._from_watch() if self._is_watched else self._from_scale())
        self._first_ordinal = state.first_ordinal
        await self._watch_pods(state.selector if with_pods or not self._is_watched else "")
        if not self._is_watched and self._pods is not None:
            return state._replace(ready=sum(pod.ready for pod in self.pods()))
        return state

    def pods(self) -> list[PodState]:
        """The workload's pods that are not terminating, by name."""
        found = self._pods[1].find(None) if self._pods else ()
        return sorted(pod for pod in found if not pod.terminating and self._owns(pod))

    def observed_pods(self) -> list[Pod] | None:
        """The same pods for the engine. None if they are not watched."""
        if self._pods is None:
            return None
        return [Pod(pod.name, pod.uid, pod.ready, ordinal=self._ordinal(pod)) for pod in self.pods()]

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

    def close(self) -> None:
        if self._pods is not None:
            self._pods[2].cancel()
            self._pods = None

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
            self._resource = await self._cluster.scalable(self.reference.api_version, self.reference.kind)
        scale = await self._cluster.api.get(self._resource.at(self._namespace, self.reference.name, "scale"))
        status = scale.get("status") or {}
        replicas = (scale.get("spec") or {}).get("replicas", 0)
        uid = scale["metadata"].get("uid", "")
        return TargetState(uid, version_of(scale), replicas, status.get("replicas", 0), status.get("selector", ""))

    async def _watch_pods(self, selector: str) -> None:
        if self._pods is not None and self._pods[0] != selector:
            self.close()
        if selector and self._pods is None:
            cluster = self._cluster
            watch = Informer(cluster.api, PODS.at(self._namespace), parse_pod, cluster.settings, selector)
            self._pods = selector, watch, asyncio.create_task(watch.run())
        if self._pods is not None:
            await self._pods[1].check()

    def _ordinal(self, pod: PodState) -> int | None:
        """A pod below `spec.ordinals.start` is about to go whatever the size, so it has none."""
        number = pod.name.rpartition("-")[2]
        if self.reference.kind != "StatefulSet" or not number.isdecimal() or int(number) < self._first_ordinal:
            return None
        return int(number) - self._first_ordinal

    def _owns(self, pod: PodState) -> bool:
        """Selectors may overlap, and another workload's pod must be neither counted nor evicted."""
        if pod.owner is None:
            return False
        kind, name = pod.owner
        if not self._is_watched:
            return kind != "Job"
        if self.reference.kind == "Deployment":
            return kind == "ReplicaSet" and name.rpartition("-")[0] == self.reference.name
        return pod.owner == (self.reference.kind, self.reference.name)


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
    )
