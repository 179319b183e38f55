"""One test's namespace: a Redis, workers, scalers and operators, all removed afterwards."""

import itertools
from contextlib import ExitStack

import redis

from tests.cluster.support.api import path_of
from tests.cluster.support.control_plane import CHART
from tests.cluster.support.kubelet import LOCAL_IMAGE, Kubelet
from tests.cluster.support.operator import Operator
from tests.support import worker
from tests.support.brokers import redis_server
from tests.support.manifests import manifest
from tests.support.parts import wait_until

PATIENCE = 150


def workload(name, replicas=0, kind="Deployment", image="inert", **container):
    """A Deployment or StatefulSet. With the default image its pods become Ready and run nothing."""
    pod_name = {"name": "POD_NAME", "valueFrom": {"fieldRef": {"fieldPath": "metadata.name"}}}
    pod = {"containers": [{"name": "main", "image": image, "env": [pod_name], **container}]}
    spec = {
        "replicas": replicas,
        "selector": {"matchLabels": {"app": name}},
        "template": {"metadata": {"labels": {"app": name}}, "spec": pod},
    }
    return {"apiVersion": "apps/v1", "kind": kind, "metadata": {"name": name}, "spec": spec}


def is_ready(pod):
    conditions = {condition["type"]: condition["status"] for condition in pod["status"].get("conditions", ())}
    return conditions.get("Ready") == "True" and "deletionTimestamp" not in pod["metadata"]


class Tenant(ExitStack):
    """A fleet, its scaler and its queue (a Redis stream) share one name."""

    def __init__(self, plane, namespace, folder, startup=0.5):
        super().__init__()
        self.plane, self.api, self.folder = plane, plane.api, folder
        self.namespace = plane.create_namespace(namespace)
        self.operators = []
        self.expects_refusals = False
        self._job_ids = itertools.count()
        self._pushed = {}
        self._kinds = {}
        self.callback(self.api.request, "DELETE", path_of("namespaces", None, namespace))
        self._start_servers(startup)

    def _start_servers(self, startup):
        self.redis_url = self.enter_context(redis_server(self.folder)).url
        self.redis = self.enter_context(redis.Redis.from_url(self.redis_url))
        self.kubelet = self.enter_context(Kubelet(self.api, self.namespace, self.folder, startup=startup))

    def path(self, plural, *rest):
        return path_of(plural, self.namespace, *rest)

    def install(self, *settings, release="queuescaler"):
        """The chart, for this namespace alone and with no pod: `start_operator` stands in for those."""
        ours = ("crd.install=false", "rbac.userRoles=false", "replicas=0", "sources.allowLoopback=true")
        options = [f"--set={setting}" for setting in (*ours, f"watch.namespaces={{{self.namespace}}}", *settings)]
        self.plane.helm("install", release, CHART, "--namespace", self.namespace, *options)

    def upgrade(self, setting, release="queuescaler"):
        self.plane.helm("upgrade", release, CHART, "--namespace", self.namespace, "--reuse-values", f"--set={setting}")

    def start_operator(self, *arguments, release="queuescaler"):
        pod = self.api.get(self.path("deployments", release))["spec"]["template"]
        pod["metadata"] |= {"name": f"{release}-{len(self.operators)}", "namespace": self.namespace}
        self.operators.append(self.enter_context(Operator(self.plane, pod, self.folder, arguments)))
        return self.operators[-1]

    def add_fleet(self, name, replicas=0, kind="Deployment", working=True, given=None):
        """Real worker processes, or unless `working` pods that take no job, or else the workload that is `given`."""
        worker.create_group(self.redis, name)
        command = worker.worker_command(self.redis_url, "$(POD_NAME)", self.folder / f"{name}.events", stream=name)
        container = {"image": LOCAL_IMAGE, "command": command} if working else {}
        self._kinds[name] = kind
        self.api.create(self.path(f"{kind.lower()}s"), given or workload(name, replicas, kind, **container))

    def add_scaler(self, name, labels=None, **spec):
        defaults = {
            "scaleTargetRef": {"name": name, "kind": self._kinds.get(name, "Deployment")},
            "maxReplicas": 4,
            "pollInterval": "500ms",
            "queues": [{"redis": worker.stream_source(self.redis_url, name)}],
            "workload": {"serviceTime": "1s", "startupTime": "1s"},
        }
        scaler = manifest(name, **defaults | spec)
        scaler["metadata"]["labels"] = labels or {}
        return self.api.create(self.path("queuescalers"), scaler, fieldValidation="Strict")

    def add_counting_scaler(self, name, labels=None):
        """A scaler that orders one replica for each job that waits, and so shows at once whether it is running."""
        steps = [{"waiting": count, "replicas": count} for count in range(1, 101)]
        policy = {"multiThreshold": {"steps": steps, "idleTime": "1h"}}
        return self.add_scaler(name, labels, maxReplicas=100, maxWait="1h", policy=policy)

    def push(self, name, count=1, seconds=1.0):
        jobs = [(next(self._job_ids), seconds) for _ in range(count)]
        worker.push(self.redis, jobs, stream=name)
        self._pushed.setdefault(name, []).extend(job_id for job_id, _ in jobs)

    def worker_events(self, name):
        return worker.read_events(self.folder / f"{name}.events")

    def replicas(self, name):
        return self.api.get(self.path(f"{self._kinds[name].lower()}s", name))["spec"]["replicas"]

    def pods(self, name):
        return self.api.items(self.path("pods"), labelSelector=f"app={name}")

    def status(self, name):
        return self.api.get(self.path("queuescalers", name)).get("status", {})

    def condition(self, name, kind="Ready"):
        return next((found for found in self.status(name).get("conditions", ()) if found["type"] == kind), {})

    def wait_for(self, condition, what):
        return wait_until(condition, what, PATIENCE)

    def wait_for_replicas(self, name, count):
        self.wait_for(lambda: self.replicas(name) == count, f"{name} to have {count} replicas")

    def wait_for_state(self, name, reason):
        self.wait_for(lambda: self.condition(name).get("reason") == reason, f"{name} to report {reason}")

    def check_each_job_is_done_once(self, name):
        def ids(kind):
            return sorted(event["id"] for event in self.worker_events(name) if event["event"] == kind)

        self.wait_for(lambda: set(ids("finish")) == set(self._pushed[name]), f"the jobs of {name} to be done")
        assert ids("start") == ids("finish") == self._pushed[name]
