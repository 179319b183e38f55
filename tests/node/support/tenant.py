"""One test's namespace on the node, where Redis and the workers are real pods."""

import shutil
from contextlib import suppress

import redis

from tests.cluster.support.api import path_of
from tests.cluster.support.control_plane import ROOT
from tests.cluster.support.tenant import PATIENCE, Tenant, is_ready, workload
from tests.node.support.images import OPERATOR_IMAGE
from tests.support import worker
from tests.support.parts import wait_until

QUICK_START = ROOT / "deploy/quickstart"
#: A pod with this in its spec does not start until it is taken off.
GATED = {"schedulingGates": [{"name": "queuescaler.dev/test"}]}


def start_redis(node, namespace):
    """A client of the quick start's Redis, which becomes the namespace's Service `redis`."""
    node.kubectl("apply", "-f", QUICK_START / "redis.yaml", f"--namespace={namespace}")
    return redis_client(node, namespace)


def redis_client(node, namespace):
    address = node.api.get(path_of("services", namespace, "redis"))["spec"]["clusterIP"]
    client = redis.Redis(address, socket_connect_timeout=1, socket_timeout=60, decode_responses=True)

    def answers():
        with suppress(redis.RedisError):
            return client.ping()

    wait_until(answers, f"Redis in {namespace}", PATIENCE)
    return client


class NodeTenant(Tenant):
    """`folder` is at the same path in the pods that are given it, and any user may write there."""

    def __init__(self, node, namespace):
        folder = node.folder / namespace
        folder.mkdir()
        folder.chmod(0o777)
        super().__init__(node, namespace, folder)

    def _start_servers(self, startup):
        self.redis_url = f"redis://redis.{self.namespace}:6379/0"
        self.redis = self.enter_context(start_redis(self.plane, self.namespace))

    def give_folder(self, pod_spec):
        pod_spec.setdefault("volumes", []).append({"name": "test", "hostPath": {"path": str(self.folder)}})
        pod_spec["containers"][0].setdefault("volumeMounts", []).append({"name": "test", "mountPath": str(self.folder)})
        return pod_spec

    def add_fleet(self, name, replicas=0, kind="Deployment", queue="stream", **pod_spec):
        """Workers on the stream or list of this name. They know Redis as their own namespace does."""
        if queue == "stream":
            worker.create_group(self.redis, name)
        script = self.folder / "worker.py"
        shutil.copyfile(worker.__file__, script)
        script.chmod(0o644)
        events = self.folder / f"{name}.events"
        _, _, *arguments = worker.worker_command("redis://redis:6379/0", "$(POD_NAME)", events, **{queue: name})
        fleet = workload(name, replicas, kind, OPERATOR_IMAGE, command=["python", str(script), *arguments])
        self.give_folder(fleet["spec"]["template"]["spec"]).update(shareProcessNamespace=True, **pod_spec)
        self._kinds[name] = kind
        self.api.create(self.path(f"{kind.lower()}s"), fleet)

    def ready_pods(self, name):
        return [pod for pod in self.pods(name) if is_ready(pod)]

    def wait_for_several_workers(self, name):
        self.wait_for(lambda: len({event["pod"] for event in self.worker_events(name)}) > 1, f"{name} to scale out")

    def wait_for_zero(self, name, timeout=PATIENCE):
        wait_until(lambda: self.replicas(name) == 0 and not self.pods(name), f"{name} to be back at 0", timeout)
