"""Stands in for the workload controllers and the kubelet: keeps pods in step with `spec.replicas`."""

import asyncio
import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, Protocol

from controller.engine.messages import timestamp
from controller.fake_kubernetes.admission import DELETION_COST
from controller.fake_kubernetes.objects import Json, dig, is_ready, is_terminating
from controller.fake_kubernetes.patches import merge
from controller.fake_kubernetes.store import Change, Store, key_of
from controller.simulator.deletion import Rank, deletion_rank

_EXIT_CHECK_INTERVAL = 0.02

#: Plural, namespace and name.
WorkloadKey = tuple[str, str, str]


class PodProcess(Protocol):
    """The part of `subprocess.Popen` that a pod needs."""

    def poll(self) -> int | None: ...

    def terminate(self) -> None: ...

    def kill(self) -> None: ...

    def wait(self) -> int: ...


@dataclass(frozen=True, slots=True)
class PodBehaviour:
    """A pod turns Ready after `startup()` seconds, and `run(pod)` starts its process then."""

    startup: Callable[[], float] = lambda: 0.0
    run: Callable[[Json], PodProcess] | None = None


class Bill(NamedTuple):
    """Each pod counts from its creation until its process has ended."""

    pods: int = 0
    pod_seconds: float = 0.0

    def plus(self, lifetimes: list[float]) -> "Bill":
        return Bill(self.pods + len(lifetimes), self.pod_seconds + sum(lifetimes))


@dataclass(slots=True)
class _Life:
    workload: WorkloadKey
    created: float
    #: When the pod became ready, or until then when it was created.
    since: float
    timer: asyncio.TimerHandle | None = None
    process: PodProcess | None = None


@dataclass
class Workloads:
    """`speed` is the number of the store's seconds that pass in a real one."""

    store: Store
    speed: float
    behaviours: dict[WorkloadKey, PodBehaviour] = field(default_factory=dict)
    _pods: defaultdict[WorkloadKey, dict[str, Json]] = field(default_factory=lambda: defaultdict(dict))
    _lives: dict[str, _Life] = field(default_factory=dict)
    _stale: set[WorkloadKey] = field(default_factory=set)
    _gone: Bill = field(default_factory=Bill)

    def __post_init__(self) -> None:
        for plural in ("deployments", "replicasets", "statefulsets"):
            self.store.listeners[plural].append(partial(self._workload_changed, plural))
        self.store.listeners["pods"].append(self._pod_changed)

    def settle(self) -> None:
        """Bring every workload that changed up to date."""
        while self._stale:
            self._reconcile(self._stale.pop())

    def delete_pod(self, pod: Json) -> Json:
        """SIGTERM at once, and SIGKILL after the grace period. The pod is listed until its process has ended."""
        if is_terminating(pod):
            return pod
        grace = dig(pod, "spec.terminationGracePeriodSeconds", 30)
        deadline = self.store.now() + grace
        marks = {"deletionTimestamp": timestamp(deadline), "deletionGracePeriodSeconds": grace}
        pod = self.store.put("pods", pod, merge(pod, {"metadata": marks}))
        life = self._lives.get(pod["metadata"]["uid"])
        if life and life.process:
            life.process.terminate()
            self._await_exit(pod, life, life.process, deadline)
        else:
            self.store.remove("pods", pod)
        return pod

    def expected_pods(self, pods: list[Json]) -> int:
        """The replicas that the owners of these pods want, which a disruption budget measures against."""
        owners = {life.workload for pod in pods if (life := self._lives.get(pod["metadata"]["uid"]))}
        return sum(dig(self.store.find(*owner), "spec.replicas", 0) for owner in owners) or len(pods)

    def bill(self) -> Bill:
        return self._gone.plus([self.store.now() - life.created for life in self._lives.values()])

    def close(self) -> None:
        self.behaviours.clear()
        for life in self._lives.values():
            if life.timer:
                life.timer.cancel()
            if life.process:
                life.process.kill()
                life.process.wait()

    def _workload_changed(self, plural: str, change: Change) -> None:
        self._mark((plural, *key_of(change.after or change.before or {})))

    def _pod_changed(self, change: Change) -> None:
        uid = dig(change.after or change.before, "metadata.uid")
        if life := self._lives.get(uid):
            if change.after:
                self._pods[life.workload][uid] = change.after
            else:
                del self._pods[life.workload][uid], self._lives[uid]
                self._gone = self._gone.plus([self.store.now() - life.created])
                if life.timer:
                    life.timer.cancel()
            self._mark(life.workload)

    def _mark(self, key: WorkloadKey) -> None:
        if not self._stale:
            asyncio.get_running_loop().call_soon(self.settle)
        self._stale.add(key)

    def _reconcile(self, key: WorkloadKey) -> None:
        workload = self.store.find(*key)
        wanted = dig(workload, "spec.replicas", 0)
        active = self._active(key)
        names: list[str | None]
        if key[0] == "statefulsets":
            ordinals = [f"{key[2]}-{ordinal}" for ordinal in range(wanted)]
            surplus = [pod for pod in active if pod["metadata"]["name"] not in ordinals]
            names = [name for name in ordinals if not self.store.find("pods", key[1], name)]
        else:
            surplus = sorted(active, key=self._rank)[: len(active) - wanted] if len(active) > wanted else []
            names = [None] * (wanted - len(active))
        for pod in surplus:
            self.delete_pod(pod)
        if workload:
            for name in names:
                self._create_pod(key, workload, name)
            self._write_status(key, workload)

    def _active(self, key: WorkloadKey) -> list[Json]:
        return [pod for pod in self._pods[key].values() if not is_terminating(pod)]

    def _rank(self, pod: Json) -> Rank:
        metadata = pod["metadata"]
        return deletion_rank(
            scheduled="nodeName" in pod["spec"],
            ready=is_ready(pod),
            cost=int(metadata.get("annotations", {}).get(DELETION_COST, 0)),
            age=self.store.now() - self._lives[metadata["uid"]].since,
            uid=metadata["uid"],
        )

    def _write_status(self, key: WorkloadKey, workload: Json) -> None:
        active = self._active(key)
        ready = sum(map(is_ready, active))
        counts = {
            "replicas": len(active),
            "updatedReplicas": len(active),
            "readyReplicas": ready,
            "availableReplicas": ready,
            "observedGeneration": workload["metadata"]["generation"],
        }
        # Kubernetes leaves a count of zero out, except for `replicas` of the kinds that require it.
        status = {name: n for name, n in counts.items() if n or (name == "replicas" and key[0] != "deployments")}
        if status != workload.get("status"):
            self.store.put(key[0], workload, workload | {"status": status})

    def _create_pod(self, key: WorkloadKey, workload: Json, name: str | None) -> None:
        startup = self.behaviours.get(key, PodBehaviour()).startup()
        owner = {"apiVersion": "apps/v1", "kind": workload["kind"], "name": key[2], "uid": workload["metadata"]["uid"]}
        if key[0] == "deployments":
            owner |= {"kind": "ReplicaSet", "name": f"{key[2]}-5d4f8c7b9"}
        metadata = {
            "name": name,
            "generateName": f"{owner['name']}-",
            "ownerReferences": [owner | {"controller": True}],
        }
        spec = {"nodeName": "fake" if startup < math.inf else None}
        template = merge(dig(workload, "spec.template", {}), {"metadata": metadata, "spec": spec})
        pod, now = self.store.create("pods", key[1], template), self.store.now()
        life = self._lives[pod["metadata"]["uid"]] = _Life(key, now, now)
        self.store.put("pods", pod, pod | {"status": {"phase": "Pending"}})
        if startup < math.inf:
            life.timer = asyncio.get_running_loop().call_later(startup / self.speed, self._become_ready, pod, life)

    def _become_ready(self, pod: Json, life: _Life) -> None:
        pod, life.since = self.store.get("pods", *key_of(pod)), self.store.now()
        condition = {"type": "Ready", "status": "True", "lastTransitionTime": timestamp(life.since)}
        pod = self.store.put("pods", pod, pod | {"status": {"phase": "Running", "conditions": [condition]}})
        if run := self.behaviours.get(life.workload, PodBehaviour()).run:
            life.process = run(pod)

    def _await_exit(self, pod: Json, life: _Life, process: PodProcess, deadline: float) -> None:
        if process.poll() is not None:
            self.store.remove("pods", pod)
            return
        if self.store.now() >= deadline:
            process.kill()
        later = partial(self._await_exit, pod, life, process, deadline)
        life.timer = asyncio.get_running_loop().call_later(_EXIT_CHECK_INTERVAL, later)
