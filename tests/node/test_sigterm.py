"""Pods that are deleted in the middle of a job, or while they start. A pod's exit status tells how it ended."""

import re
import signal
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
import yaml

from tests.node.support.images import OPERATOR_IMAGE
from tests.node.support.operators import NAME, Operators
from tests.node.support.tenant import QUICK_START

pytestmark = pytest.mark.node

STREAM, GROUP = "thumbnails", "workers"
TERMINATED, KILLED = 128 + signal.SIGTERM, 128 + signal.SIGKILL
#: Python runs a module of this name before a program's first line.
SITECUSTOMIZE = """
import pathlib, time
folder = pathlib.Path(__file__).parent
(folder / "starting").touch()
while not (folder / "go-on").exists():
    time.sleep(0.05)
"""


def quick_starts_worker(tenant):
    """The spec of its pod. Its program and its stream are made in the tenant's namespace."""
    documents = list(yaml.safe_load_all(tenant.plane.kubectl("kustomize", QUICK_START).stdout))
    (programs,) = (each for each in documents if each["kind"] == "ConfigMap")
    (workers,) = (each for each in documents if (each["kind"], each["metadata"]["name"]) == ("Deployment", STREAM))
    del programs["metadata"]["namespace"]
    tenant.api.create(tenant.path("configmaps"), programs)
    tenant.redis.xgroup_create(STREAM, GROUP, id="0", mkstream=True)
    spec = workers["spec"]["template"]["spec"]
    spec["containers"][0]["image"] = OPERATOR_IMAGE
    return spec


def with_a_slow_start(tenant, spec):
    (tenant.folder / "sitecustomize.py").write_text(SITECUSTOMIZE)
    (tenant.folder / "sitecustomize.py").chmod(0o644)
    spec["containers"][0]["env"].append({"name": "PYTHONPATH", "value": str(tenant.folder)})
    return tenant.give_folder(spec)


class Pod:
    def __init__(self, tenant, path):
        self._tenant, self._path = tenant, path

    def wait_until_starting(self):
        self._tenant.wait_for((self._tenant.folder / "starting").exists, "Python to start")

    def process(self):
        self._tenant.wait_for(lambda: "running" in self._state(), "the container to run")
        return self._tenant.plane.process_of(self._tenant.api.get(self._path))

    def delete(self):
        self._tenant.api.delete(self._path)

    def exit_status(self):
        return self._tenant.wait_for(lambda: self._state().get("terminated"), "the container to end")["exitCode"]

    def _state(self):
        return self._tenant.api.get(self._path)["status"].get("containerStatuses", [{}])[0].get("state", {})


@contextmanager
def running_pod(tenant, spec):
    """A finalizer keeps the pod's status for after its deletion."""
    path = tenant.path("pods", "subject")
    metadata = {"name": "subject", "finalizers": ["queuescaler.dev/test"]}
    tenant.api.create(tenant.path("pods"), {"metadata": metadata, "spec": spec})
    try:
        yield Pod(tenant, path)
    finally:
        tenant.api.patch(path, {"metadata": {"finalizers": None}})


def has_ended_or_holds_sigterm(process):
    with suppress(psutil.NoSuchProcess, FileNotFoundError, ProcessLookupError):
        pending = re.search(r"^ShdPnd:\s+(\w+)", Path(f"/proc/{process.pid}/status").read_text(), re.MULTILINE)[1]
        return int(pending, 16) & 1 << signal.SIGTERM - 1
    return True


def test_the_quick_starts_worker_finishes_its_job_and_takes_no_other(tenant):
    spec = quick_starts_worker(tenant)
    first, _ = (tenant.redis.xadd(STREAM, {"seconds": 15}) for _ in range(2))
    with running_pod(tenant, spec) as pod:
        tenant.wait_for(lambda: tenant.redis.xpending(STREAM, GROUP)["pending"], "the first job to be taken")
        pod.delete()
        assert pod.exit_status() == 0
    (group,) = tenant.redis.xinfo_groups(STREAM)
    assert (group["last-delivered-id"], group["pending"], group["consumers"]) == (first, 0, 0)


@pytest.mark.parametrize(
    ("changes", "status"),
    [({}, TERMINATED), ({"shareProcessNamespace": False, "terminationGracePeriodSeconds": 3}, KILLED)],
    ids=["as it is", "as process 1"],
)
def test_the_quick_starts_worker_stops_while_it_starts_which_as_process_1_it_would_not(tenant, changes, status):
    with running_pod(tenant, with_a_slow_start(tenant, quick_starts_worker(tenant)) | changes) as pod:
        pod.wait_until_starting()
        pod.delete()
        assert pod.exit_status() == status


def test_an_operator_that_is_deleted_before_its_first_line_stops_and_leaves_the_lease_alone(tenant, crd):
    tenant.install()
    spec = tenant.api.get(tenant.path("deployments", NAME))["spec"]["template"]["spec"]
    with running_pod(tenant, with_a_slow_start(tenant, spec) | {"terminationGracePeriodSeconds": 100}) as pod:
        pod.wait_until_starting()
        process = pod.process()
        pod.delete()
        tenant.wait_for(lambda: has_ended_or_holds_sigterm(process), "SIGTERM")
        (tenant.folder / "go-on").touch()
        assert pod.exit_status() == 0
    assert Operators(tenant.plane, tenant.namespace).lease() is None
