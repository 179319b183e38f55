"""Starts the fake API, and gives a caller its kubeconfig, its objects and its faults."""

import json
import math
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path
from typing import Self

from controller.engine.messages import timestamp
from controller.fake_kubernetes.http import Fault, RequestHandler
from controller.fake_kubernetes.objects import Json, StatusError, dig, parse_selector
from controller.fake_kubernetes.server import ServerThread, Value
from controller.fake_kubernetes.store import Store
from controller.fake_kubernetes.verbs import Request, Verbs
from controller.fake_kubernetes.workloads import PodBehaviour, PodProcess, PodUsage, WorkloadKey, Workloads


class FakeKubernetes:
    """A context manager. Its methods may be called from any thread, and they bypass faults and the write log.

    `now` is the cluster's clock, which runs `speed` times as fast as the real one.
    """

    def __init__(self, now: Callable[[], float] = time.time, speed: float = 1.0) -> None:
        self._store = Store(now)
        self._workloads = Workloads(self._store, speed)
        self._verbs = Verbs(self._store, self._workloads)
        self._handler = RequestHandler(self._verbs)
        self._kubeconfigs: dict[Path, str] = {}

    def __enter__(self) -> Self:
        self._server = ServerThread(self._handler.handle)
        self._server.listen()
        self.create({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": "default"}})
        return self

    def __exit__(self, *_: object) -> None:
        self._server.disconnect()
        self._server.call(self._workloads.close)
        self._server.close()

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self._server.port}"

    @property
    def writes(self) -> list[Request]:
        """Every write that was answered over HTTP, refused ones too, oldest first."""
        return self._handler.writes

    @property
    def watches(self) -> list[Request]:
        """The watches that are open."""
        return self._server.call(lambda: [watch.request for watch in self._handler.list_watch.watches])

    @property
    def bill(self) -> PodUsage:
        """The pods of all workloads so far."""
        return self._server.call(self._workloads.bill)

    def token(self, user: str = "operator") -> str:
        return self._server.call(lambda: self._handler.tokens.setdefault(user, secrets.token_hex(16)))

    def write_kubeconfig(self, path: Path, user: str = "operator") -> Path:
        self._kubeconfigs[path] = user
        config = {
            "apiVersion": "v1",
            "kind": "Config",
            "current-context": "fake",
            "clusters": [{"name": "fake", "cluster": {"server": self.url}}],
            "users": [{"name": user, "user": {"token": self.token(user)}}],
            "contexts": [{"name": "fake", "context": {"cluster": "fake", "user": user, "namespace": "default"}}],
        }
        draft = path.with_name(f"{path.name}.new")
        draft.touch(0o600)
        draft.write_text(json.dumps(config))
        return draft.replace(path)

    # Objects

    def create(self, item: Json) -> Json:
        plural = {kind.kind: kind.plural for kind in self._store.kinds.values()}[item["kind"]]
        request = Request(resource=plural, namespace=dig(item, "metadata.namespace", "default"))
        return self._reconciled(lambda: self._verbs.create(request, deepcopy(item), "kubectl"))

    def get(self, plural: str, name: str, namespace: str = "default") -> Json | None:
        return self._reconciled(lambda: self._store.find(plural, namespace, name))

    def list(self, plural: str, namespace: str | None = None, selector: str = "") -> list[Json]:
        return self._reconciled(lambda: [*filter(parse_selector(selector), self._store.items(plural, namespace))])

    def patch(
        self,
        plural: str,
        name: str,
        patch: Json,
        namespace: str = "default",
        subresource: str = "",
        manager: str = "kubectl",
    ) -> Json:
        request = Request(resource=plural, namespace=namespace, name=name, subresource=subresource)
        return self._reconciled(lambda: self._verbs.patch(request, deepcopy(patch), manager))

    def delete(self, plural: str, name: str, namespace: str = "default") -> None:
        self._reconciled(lambda: self._verbs.delete(Request(resource=plural, namespace=namespace, name=name), {}))

    def add_workload(
        self,
        name: str,
        replicas: int = 0,
        namespace: str = "default",
        kind: str = "Deployment",
        startup: float | Callable[[], float] = 0.0,
        grace: int = 30,
        run: Callable[[Json], PodProcess] | None = None,
    ) -> Json:
        """Its pods are labelled `app=NAME`. `PodBehaviour` explains `startup` and `run`."""
        key = WorkloadKey(plural=f"{kind.lower()}s", namespace=namespace, name=name)
        self._workloads.behaviours[key] = PodBehaviour(startup=startup, run=run)
        pod = {"containers": [{"name": "worker", "image": "worker"}], "terminationGracePeriodSeconds": grace}
        template = {"metadata": {"labels": {"app": name}}, "spec": pod}
        spec = {"replicas": replicas, "selector": {"matchLabels": {"app": name}}, "template": template}
        return self.create({"kind": kind, "metadata": {"name": name, "namespace": namespace}, "spec": spec})

    def set_pod_behaviour(self, name: str, startup: float) -> None:
        """Changes the start-up time of the future pods of a Deployment in the default namespace."""
        self._workloads.behaviours[WorkloadKey(plural="deployments", namespace="default", name=name)].startup = startup

    def replicas(self, name: str, namespace: str = "default", plural: str = "deployments") -> int:
        request = Request(resource=plural, namespace=namespace, name=name, subresource="scale")
        return int(dig(self._reconciled(lambda: self._verbs.get(request)), "spec.replicas", 0))

    def finish_job(self, name: str, succeeded: bool = True, namespace: str = "default") -> None:
        """A Job runs until this is called."""
        condition = {"type": "Complete", "reason": "CompletionsReached", "message": "Reached expected completions"}
        if not succeeded:
            condition = {"type": "Failed", "reason": "BackoffLimitExceeded", "message": "Reached the backoff limit"}
        condition |= {"status": "True", "lastTransitionTime": timestamp(self._store.now())}
        status = {"succeeded" if succeeded else "failed": 1, "conditions": [condition]}
        self.patch("jobs", name, {"status": status}, namespace, "status")

    # Faults. `match` names fields of `Request`: user, verb, resource, namespace, name or subresource.

    def fail(self, status: int, times: float = math.inf, **match: str) -> None:
        self._handler.faults.append(Fault(match, status=status, times=times))

    def delay(self, seconds: float, times: float = math.inf, **match: str) -> Fault:
        """The fault's `times` falls as it begins to hold each request back."""
        self._handler.faults.append(fault := Fault(match, delay=seconds, times=times))
        return fault

    def silence(self, times: float = math.inf, **match: str) -> None:
        """Requests get no answer, and open watches send nothing more. Those stay dead after `heal`."""

        def begin() -> None:
            self._handler.faults.append(Fault(match, delay=math.inf, times=times))
            for watch in self._handler.list_watch.watches:
                watch.silent |= Fault(match).applies_to(watch.request)

        self._server.call(begin)

    def heal(self) -> None:
        self._handler.faults.clear()

    def expire_watches(self) -> None:
        """End every watch with 410 Gone, so that its client must list again."""

        def expire() -> None:
            self._store.compact()
            for watch in self._handler.list_watch.watches:
                watch.end(StatusError(410, "too old resource version"))

        self._server.call(expire)

    @contextmanager
    def watch_gap(self) -> Iterator[None]:
        """Open watches miss the changes made inside the block, and then expire."""
        self.silence(times=0)
        yield
        self.expire_watches()

    def restart(self, downtime: float = 0.0) -> None:
        """Drop every connection, refuse new ones for `downtime` real seconds, and come back without history."""
        self._server.disconnect()
        time.sleep(downtime)
        self._server.call(self._store.compact)
        self._server.listen()

    def rotate_token(self, user: str = "operator") -> None:
        """The old token gets 401, and the user's kubeconfigs get the new one."""
        self._server.call(lambda: self._handler.tokens.pop(user, None))
        for path, owner in tuple(self._kubeconfigs.items()):
            if owner == user:
                self.write_kubeconfig(path, user)

    def _reconciled(self, action: Callable[[], Value]) -> Value:
        def act() -> Value:
            value = action()
            self._workloads.reconcile_all()
            return value

        return deepcopy(self._server.call(act))
