"""Stands in for the controllers and kubelets of a `FleetLoad`, on a real API server."""

import heapq
import queue
import time
from concurrent.futures import ThreadPoolExecutor

from tests.cluster.support.api import path_of
from tests.support.manifests import manifest

DEPLOYMENTS, PODS = path_of("deployments", "default"), path_of("pods", "default")
#: Seconds between two updates of the queues and of readiness.
_TICK = 0.5


class FleetCluster:
    """An ordered replica is ready after its start-up time. With `with_pods`, each is also a Pod of a ReplicaSet."""

    def __init__(self, api, load, with_pods):
        self._api, self._load, self._with_pods = api, load, with_pods
        #: For each fleet with pods: the reference to its ReplicaSet, and its ordered and ready pods as last written.
        self._owners, self._written = {}, {}
        self._orders, self._changed = queue.SimpleQueue(), queue.SimpleQueue()

    def populate(self, specs):
        if self._with_pods:
            self._api.create(path_of("serviceaccounts", "default"), {"metadata": {"name": "default"}})
        with ThreadPoolExecutor(4) as threads:
            list(threads.map(self._create, range(len(specs)), specs))

    def start(self, show_queues, stop, threads):
        """Gives the futures of its three threads, which run until `stop` is set."""
        version = self._api.get(DEPLOYMENTS, limit=1)["metadata"]["resourceVersion"]
        work = ((self._follow_orders, version), (self._run_load, show_queues), (self._write_changes,))
        return [threads.submit(*each, stop) for each in work]

    def _create(self, index, spec):
        template = {"metadata": {"labels": {"app": f"q{index}"}}, "spec": _POD}
        selector = {"matchLabels": template["metadata"]["labels"]}
        workload = {"replicas": int(self._load.ordered[index]), "selector": selector, "template": template}
        deployment = self._api.create(DEPLOYMENTS, {"metadata": {"name": f"q{index}"}, "spec": workload})
        if self._with_pods:
            metadata = {"name": f"q{index}-set", "ownerReferences": [_reference_to(deployment)]}
            replica_set = self._api.create(path_of("replicasets", "default"), {"metadata": metadata, "spec": workload})
            self._owners[index], self._written[index] = _reference_to(replica_set), (0, 0)
        self._write(index)
        self._api.create(path_of("queuescalers", "default"), manifest(f"q{index}", **spec))

    def _follow_orders(self, version, stop):
        while not stop.is_set():
            with self._api.watch(DEPLOYMENTS, resourceVersion=version, timeoutSeconds=5) as events:
                for deployment in (event["object"] for event in events):
                    version = deployment["metadata"]["resourceVersion"]
                    self._orders.put((int(deployment["metadata"]["name"][1:]), deployment["spec"]["replicas"]))

    def _run_load(self, show_queues, stop):
        load, due, last = self._load, [], time.monotonic()
        while not stop.wait(_TICK):
            now = time.monotonic()
            while not self._orders.empty():
                index, replicas = self._orders.get()
                if replicas != load.ordered[index]:
                    delay = load.startup_time[index] * (replicas > load.ordered[index])
                    heapq.heappush(due, (now + delay, index, replicas))
                    load.order(index, replicas)
                    if self._with_pods:
                        self._changed.put(index)
            while due and due[0][0] <= now:
                _, index, replicas = heapq.heappop(due)
                ready = min(load.ordered[index], max(replicas, load.ready[index]))
                if ready != load.ready[index]:
                    load.ready[index] = ready
                    self._changed.put(index)
            load.advance(now - last)
            show_queues()
            last = now

    def _write_changes(self, stop):
        while not stop.wait(_TICK / 10):
            while not self._changed.empty() and not stop.is_set():
                self._write(self._changed.get())

    def _write(self, index):
        ordered, ready = int(self._load.ordered[index]), int(self._load.ready[index])
        if self._with_pods:
            self._write_pods(index, ordered, min(ordered, ready))
        status = dict.fromkeys(("replicas", "updatedReplicas", "readyReplicas"), ready)
        self._api.patch(f"{DEPLOYMENTS}/q{index}/status", {"status": status})

    def _write_pods(self, index, ordered, ready):
        (were_ordered, were_ready), labels = self._written[index], {"app": f"q{index}", "pod-template-hash": str(index)}
        for number in range(ordered, were_ordered):
            self._api.delete(f"{PODS}/q{index}-{number}")
        for number in range(were_ordered, ordered):
            metadata = {"name": f"q{index}-{number}", "labels": labels, "ownerReferences": [self._owners[index]]}
            self._api.create(PODS, {"metadata": metadata, "spec": _POD})
        for number in range(were_ready, ready):
            self._api.patch(f"{PODS}/q{index}-{number}/status", {"status": _READY})
        self._written[index] = ordered, ready


_POD = {"containers": [{"name": "worker", "image": "worker"}], "terminationGracePeriodSeconds": 600}
_READY = {"phase": "Running", "conditions": [{"type": "Ready", "status": "True"}]}


def _reference_to(owner):
    identity = {key: owner["metadata"][key] for key in ("name", "uid")}
    return identity | {"apiVersion": owner["apiVersion"], "kind": owner["kind"], "controller": True}
