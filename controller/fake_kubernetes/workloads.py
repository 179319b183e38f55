"""Stands in for the workload controllers, disruption budgets and the kubelet: creates, evicts and deletes pods."""

import asyncio
import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

from controller.engine.messages import timestamp
from controller.fake_kubernetes.admission import DELETION_COST
from controller.fake_kubernetes.objects import Json, StatusError, dig, merge, parse_selector
from controller.fake_kubernetes.store import Change, Store, key_of
from controller.label_selector import selector_text
from controller.simulator.fleet import DeletionRank, deletion_rank

#: Real seconds between checks on a terminating process: about one second of the demo's clock.
_EXIT_CHECK_INTERVAL = 0.02


class WorkloadKey(NamedTuple):
    plural: str
    namespace: str
    name: str


class PodProcess(Protocol):
    """The part of `subprocess.Popen` that a pod needs."""

    def poll(self) -> int | None: ...

    def terminate(self) -> None: ...

    def kill(self) -> None: ...

    def wait(self) -> int: ...


@dataclass(slots=True)
class PodBehaviour:
    """A pod turns Ready after `startup` seconds, and `run(pod)` starts its process then. If endless, it has no node."""

    startup: float | Callable[[], float] = 0.0
    run: Callable[[Json], PodProcess] | None = None


class PodUsage(NamedTuple):
    """Each pod counts from its creation until its process has ended."""

    pods: int
    pod_seconds: float


@dataclass(slots=True)
class _PodRuntime:
    workload: WorkloadKey
    created: float
    #: When the pod became ready, or until then when it was created.
    since: float
    timer: asyncio.TimerHandle | None = None
    process: PodProcess | None = None


class Workloads:
    """`speed` is the number of the store's seconds that pass in a real one."""

    def __init__(self, store: Store, speed: float) -> None:
        self.behaviours: defaultdict[WorkloadKey, PodBehaviour] = defaultdict(PodBehaviour)
        self._store = store
        self._speed = speed
        self._pods: defaultdict[WorkloadKey, dict[str, Json]] = defaultdict(dict)
        self._runtimes: dict[str, _PodRuntime] = {}
        self._work_queue: set[WorkloadKey] = set()
        self._deleted_pods, self._deleted_seconds = 0, 0.0
        for plural in ("deployments", "replicasets", "statefulsets"):
            self._store.listeners[plural].append(partial(self._workload_changed, plural))
        self._store.listeners["pods"].append(self._pod_changed)

    def reconcile_all(self) -> None:
        """Bring every workload that changed up to date."""
        while self._work_queue:
            self._reconcile(self._work_queue.pop())

    def delete_pod(self, pod: Json) -> Json:
        """SIGTERM at once, and SIGKILL after the grace period. The pod is listed until its process has ended."""
        if _is_terminating(pod):
            return pod
        grace = dig(pod, "spec.terminationGracePeriodSeconds", 30)
        deadline = self._store.now() + grace
        marks = {"deletionTimestamp": timestamp(deadline), "deletionGracePeriodSeconds": grace}
        pod = self._store.put("pods", pod, merge(pod, {"metadata": marks}))
        runtime = self._runtimes.get(pod["metadata"]["uid"])
        if runtime and runtime.process:
            runtime.process.terminate()
            self._await_exit(pod, runtime, runtime.process, deadline)
        else:
            self._store.remove("pods", pod)
        return pod

    def evict_pod(self, pod: Json) -> None:
        if not _is_terminating(pod) and dig(pod, "status.phase") != "Pending":
            self._check_budgets(pod)
        self.delete_pod(pod)

    def bill(self) -> PodUsage:
        seconds = sum(self._store.now() - runtime.created for runtime in self._runtimes.values())
        return PodUsage(pods=self._deleted_pods + len(self._runtimes), pod_seconds=self._deleted_seconds + seconds)

    def close(self) -> None:
        self.behaviours.clear()
        for runtime in self._runtimes.values():
            if runtime.timer:
                runtime.timer.cancel()
            if runtime.process:
                runtime.process.kill()
                runtime.process.wait()

    def _check_budgets(self, pod: Json) -> None:
        """Of a budget's limits, only a whole number in `minAvailable` is supported."""
        namespace = pod["metadata"]["namespace"]
        for budget in self._store.items("poddisruptionbudgets", namespace):
            if not isinstance(needed := dig(budget, "spec.minAvailable"), int):
                raise StatusError(500, "the fake cluster supports only budgets with a whole number in minAvailable")
            selects = parse_selector(selector_text(budget["spec"]["selector"]))
            pods = filter(selects, self._store.items("pods", namespace))
            healthy = sum(_is_ready(each) and not _is_terminating(each) for each in pods)
            if selects(pod) and healthy - _is_ready(pod) < needed:
                name = budget["metadata"]["name"]
                cause = f"The disruption budget {name} needs {needed} healthy pods and has {healthy} currently"
                details = {"causes": [{"reason": "DisruptionBudget", "message": cause}]}
                message = "Cannot evict pod as it would violate the pod's disruption budget."
                raise StatusError(429, message, details=details)

    def _workload_changed(self, plural: str, change: Change) -> None:
        self._enqueue(WorkloadKey(plural, *key_of(change.after or change.before or {})))

    def _pod_changed(self, change: Change) -> None:
        uid = dig(change.after or change.before, "metadata.uid")
        if runtime := self._runtimes.get(uid):
            if change.after:
                self._pods[runtime.workload][uid] = change.after
            else:
                del self._pods[runtime.workload][uid], self._runtimes[uid]
                self._deleted_pods += 1
                self._deleted_seconds += self._store.now() - runtime.created
                if runtime.timer:
                    runtime.timer.cancel()
            self._enqueue(runtime.workload)

    def _enqueue(self, key: WorkloadKey) -> None:
        if not self._work_queue:
            asyncio.get_running_loop().call_soon(self.reconcile_all)
        self._work_queue.add(key)

    def _reconcile(self, key: WorkloadKey) -> None:
        workload = self._store.find(*key)
        desired = dig(workload, "spec.replicas", 0)
        active = self._active(key)
        names: list[str | None]
        if key.plural == "statefulsets":
            ordinals = [f"{key.name}-{ordinal}" for ordinal in range(desired)]
            surplus = [pod for pod in active if pod["metadata"]["name"] not in ordinals]
            names = [name for name in ordinals if not self._store.find("pods", key.namespace, name)]
        else:
            surplus = sorted(active, key=self._rank)[: len(active) - desired] if len(active) > desired else []
            names = [None] * (desired - len(active))
        for pod in surplus:
            self.delete_pod(pod)
        if workload:
            for name in names:
                self._create_pod(key, workload, name)
            self._write_status(key, workload)

    def _active(self, key: WorkloadKey) -> list[Json]:
        return [pod for pod in self._pods[key].values() if not _is_terminating(pod)]

    def _rank(self, pod: Json) -> DeletionRank:
        metadata = pod["metadata"]
        return deletion_rank(
            scheduled="nodeName" in pod["spec"],
            ready=_is_ready(pod),
            cost=int(metadata.get("annotations", {}).get(DELETION_COST, 0)),
            age=self._store.now() - self._runtimes[metadata["uid"]].since,
            uid=metadata["uid"],
        )

    def _write_status(self, key: WorkloadKey, workload: Json) -> None:
        active = self._active(key)
        # Kubernetes leaves a count of zero out, except for `replicas` of the kinds that require it.
        counts = {"replicas": len(active), "readyReplicas": sum(map(_is_ready, active))}
        if key.plural == "deployments":
            updated = sum(_owner_name(pod) == _replica_set_name(key) for pod in active)
            counts |= {"updatedReplicas": updated, "observedGeneration": workload["metadata"]["generation"]}
        status = {name: n for name, n in counts.items() if n or (name == "replicas" and key.plural != "deployments")}
        if status != workload.get("status"):
            self._store.put(key.plural, workload, workload | {"status": status})

    def _create_pod(self, key: WorkloadKey, workload: Json, name: str | None) -> None:
        startup = self.behaviours[key].startup
        startup = startup() if callable(startup) else startup
        owner = {"kind": workload["kind"], "name": key.name, "uid": workload["metadata"]["uid"]}
        if key.plural == "deployments":
            owner |= {"kind": "ReplicaSet", "name": _replica_set_name(key)}
        owner |= {"apiVersion": "apps/v1", "controller": True}
        metadata = {"name": name, "generateName": f"{owner['name']}-", "ownerReferences": [owner]}
        spec = {"nodeName": "fake" if startup < math.inf else None}
        template = merge(dig(workload, "spec.template", {}), {"metadata": metadata, "spec": spec})
        pod, now = self._store.create("pods", key.namespace, template), self._store.now()
        runtime = self._runtimes[pod["metadata"]["uid"]] = _PodRuntime(workload=key, created=now, since=now)
        self._store.put("pods", pod, pod | {"status": {"phase": "Pending"}})
        if startup < math.inf:
            loop = asyncio.get_running_loop()
            runtime.timer = loop.call_later(startup / self._speed, self._become_ready, pod, runtime)

    def _become_ready(self, pod: Json, runtime: _PodRuntime) -> None:
        pod, runtime.since = self._store.get("pods", *key_of(pod)), self._store.now()
        condition = {"type": "Ready", "status": "True", "lastTransitionTime": timestamp(runtime.since)}
        pod = self._store.put("pods", pod, pod | {"status": {"phase": "Running", "conditions": [condition]}})
        if run := self.behaviours[runtime.workload].run:
            runtime.process = run(pod)

    def _await_exit(self, pod: Json, runtime: _PodRuntime, process: PodProcess, deadline: float) -> None:
        if process.poll() is not None:
            self._store.remove("pods", pod)
            return
        if self._store.now() >= deadline:
            process.kill()
        later = partial(self._await_exit, pod, runtime, process, deadline)
        runtime.timer = asyncio.get_running_loop().call_later(_EXIT_CHECK_INTERVAL, later)


def _replica_set_name(deployment: WorkloadKey) -> str:
    return f"{deployment.name}-5d4f8c7b9"


def _is_ready(pod: Json) -> bool:
    return any(each["type"] == "Ready" and each["status"] == "True" for each in dig(pod, "status.conditions", ()))


def _owner_name(pod: Json) -> str | None:
    return next((owner["name"] for owner in pod["metadata"].get("ownerReferences") or ()), None)


def _is_terminating(pod: Json) -> bool:
    return "deletionTimestamp" in pod["metadata"]
