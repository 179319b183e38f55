"""A window visits a fleet of 12 under load, with each action, while its operator is killed and replaced."""

import random
import time
from collections import Counter
from datetime import UTC, datetime
from itertools import pairwise
from typing import NamedTuple

import pytest

from tests.cluster.support.repeat import repeating
from tests.cluster.support.tenant import is_ready
from tests.node.support.images import OPERATOR_IMAGE
from tests.node.support.operators import Operators
from tests.node.support.tenant import GATED

pytestmark = [pytest.mark.node, pytest.mark.usefixtures("crd")]

FLEET, BATCH = 12, 3
JOB_SECONDS, JOBS_PER_SECOND = 6.0, 0.7
#: A worker can take a job between the operator's last look and its write. No operator can close that gap.
RACE_SECONDS = 2.0
MARK = "queuescaler.dev/maintenance"


class Moment(NamedTuple):
    time: float
    pods: dict


class Gate:
    """Takes the scheduling gate off each new pod, unless `holding`."""

    def __init__(self, tenant):
        self._tenant = tenant
        self.holding = False
        tenant.enter_context(repeating(lambda: self.holding or self.let_pods_start(), lambda: 0.2))

    def let_pods_start(self):
        gated = [pod for pod in self._tenant.api.items(self._tenant.path("pods")) if pod["spec"].get("schedulingGates")]
        for pod in gated:
            path = self._tenant.path("pods", pod["metadata"]["name"])
            self._tenant.api.request("PATCH", path, {"spec": {"schedulingGates": None}})
        return gated


def record_pods(tenant):
    """A list that grows by the state of the whole fleet at each change, until the tenant ends."""
    listed = tenant.api.get(tenant.path("pods"), labelSelector="app=workers")
    history = [Moment(time.time(), {pod["metadata"]["name"]: pod for pod in listed["items"]})]
    version = listed["metadata"]["resourceVersion"]

    def follow():
        nonlocal version
        query = {"labelSelector": "app=workers", "resourceVersion": version, "timeoutSeconds": 2}
        with tenant.api.watch(tenant.path("pods"), **query) as events:
            for event in events:
                pod, pods = event["object"], dict(history[-1].pods)
                version, pods[pod["metadata"]["name"]] = pod["metadata"]["resourceVersion"], pod
                history.append(Moment(time.time(), pods))

    tenant.enter_context(repeating(follow, lambda: 0))
    return history


def is_taken(pod):
    return MARK in pod["metadata"]["labels"] or "deletionTimestamp" in pod["metadata"]


def visits(history):
    """When each pod went from working to evicted or marked."""
    return [
        (name, now.time)
        for before, now in pairwise(history[:])
        for name, pod in now.pods.items()
        if is_taken(pod) and not (name in before.pods and is_taken(before.pods[name]))
    ]


def away(moment):
    return FLEET - sum(is_ready(pod) and not is_taken(pod) for pod in moment.pods.values())


def labels_on(pods):
    return {label for pod in pods for label in pod["metadata"]["labels"]}


def busy_for(events, pod, moment):
    """How long the pod had been working on a job at that moment, or 0 if it was idle."""
    last = max((e for e in events if e["pod"] == pod and e["time"] <= moment), key=lambda event: event["time"])
    return moment - last["time"] if last["event"] == "start" else 0.0


def prepare_eviction(tenant, gate):
    # The budget has room for two batches, so that keeping to one is the operator's doing.
    budget = {"minAvailable": FLEET - 2 * BATCH, "selector": {"matchLabels": {"app": "workers"}}}
    tenant.api.create(tenant.path("poddisruptionbudgets"), {"metadata": {"name": "workers"}, "spec": budget})
    return {}


def prepare_job(tenant, gate):
    command = ["sh", "-c", 'echo "$QUEUESCALER_PODS" >> "$0"; sleep 1', str(tenant.folder / "patched")]
    pod = {"restartPolicy": "Never", "containers": [{"name": "patch", "image": OPERATOR_IMAGE, "command": command}]}
    job = {"spec": {"template": {"spec": tenant.give_folder(pod | GATED)}}}
    cron_job = {
        "metadata": {"name": "patch", "annotations": {"queuescaler.dev/allow-maintenance": "true"}},
        "spec": {"schedule": "@yearly", "suspend": True, "jobTemplate": job},
    }
    tenant.api.create(tenant.path("cronjobs"), cron_job)
    return {"cronJob": "patch"}


def prepare_label(tenant, gate):
    def act_as_the_agent():
        if gate.holding:
            return
        marked = tenant.api.items(tenant.path("pods"), labelSelector=f"app=workers,{MARK}")
        time.sleep(1)
        for pod in marked:
            tenant.api.patch(tenant.path("pods", pod["metadata"]["name"]), {"metadata": {"labels": {MARK: None}}})

    tenant.enter_context(repeating(act_as_the_agent, lambda: 0.2))
    return {}


@pytest.mark.parametrize(
    ("action", "prepare"), [("Evict", prepare_eviction), ("Job", prepare_job), ("Label", prepare_label)]
)
def test_every_pod_is_visited_once_while_idle_a_batch_at_a_time_and_no_job_is_lost(tenant, action, prepare):
    rights = (f"rbac.maintenance.jobs={action == 'Job'}", f"rbac.maintenance.evict={action == 'Evict'}")
    tenant.install(*rights, "replicas=1", "extraArgs={--lease-duration=6s}")
    gate, operators = Gate(tenant), Operators(tenant.plane, tenant.namespace)
    tenant.add_fleet("workers", FLEET, **GATED)
    tenant.wait_for(lambda: len(tenant.worker_events("workers")) == FLEET, "the workers to start")
    tenant.wait_for(lambda: sum(map(is_ready, tenant.pods("workers"))) == FLEET, "the pods to be ready")
    first = tenant.plane.process_of(operators.leader())
    history = record_pods(tenant)
    now = datetime.now(UTC)
    window = {"schedule": f"{now.minute} {now.hour} * * *", "duration": "30m"}
    maintenance = {"windows": [window], "action": action, "batchSize": BATCH, "vacationTime": "2s"}
    maintenance |= prepare(tenant, gate)
    arrivals = random.Random(7)

    def progress():
        return tenant.status("workers").get("maintenance", {})

    tenant.push("workers", 4, JOB_SECONDS)
    workload = {"serviceTime": f"{JOB_SECONDS}s", "startupTime": "1s"}
    gate.holding = True  # No new pod starts and no label is removed, so the batch cannot end.
    tenant.add_scaler("workers", minReplicas=FLEET, maxReplicas=FLEET, workload=workload, maintenance=maintenance)
    if action == "Evict":  # One pod goes alone first.
        tenant.wait_for(lambda: away(history[-1]) == 1, "the first pod to be away")
        time.sleep(2)
        assert len(visits(history)) == 1
        tenant.wait_for(gate.let_pods_start, "its replacement")
    tenant.wait_for(lambda: away(history[-1]) >= BATCH, "the first batch to be away")
    # Jobs keep arriving only from here on. With few idle pods, one of them a replacement, the first batch
    # would be smaller than batchSize.
    with repeating(lambda: tenant.push("workers", 1, JOB_SECONDS), lambda: arrivals.expovariate(JOBS_PER_SECOND)):
        time.sleep(2)  # Four polls, in which no second batch may begin.
        gate.holding = False
        tenant.wait_for(lambda: len(visits(history)) > BATCH + (action == "Evict"), "the second batch to begin")
        first.kill()  # The kubelet starts another.
        assert len(visits(history)) < FLEET
        tenant.wait_for(lambda: progress().get("phase") in ("Complete", "Failed"), "the round to end")
    assert (progress()["phase"], progress()["visited"], progress()["remaining"]) == ("Complete", FLEET, 0), progress()

    tenant.check_each_job_is_done_once("workers")
    events = tenant.worker_events("workers")
    assert Counter(name for name, _ in visits(history)) == Counter(history[0].pods.keys())
    assert max(map(away, history)) == BATCH
    held = [busy_for(events, name, moment) for name, moment in visits(history)]
    print(f"{action}: pods that took a job after the last look: {[round(time, 3) for time in held if time]}")
    assert max(held) < RACE_SECONDS
    had_a_choice = [busy_for(events, name, moment) for _, moment in visits(history) for name in history[0].pods]
    assert max(had_a_choice) > RACE_SECONDS
    tenant.wait_for(lambda: labels_on(tenant.pods("workers")) == {"app", "pod-template-hash"}, "the marks to go")
    if action == "Job":
        assert sorted((tenant.folder / "patched").read_text().split()) == sorted(history[0].pods)
