"""What only the fake API server has: faults, a write log and processes. tests/cluster/contract checks the rest."""

import json
import math
import subprocess
import sys
import time
from contextlib import closing
from http.client import HTTPConnection

import pytest

from controller.fake_kubernetes import FakeKubernetes
from tests.support.manifests import manifest
from tests.support.parts import wait_until

SCALERS = "/apis/queuescaler.dev/v1alpha1/namespaces/default/queuescalers"
SCALE = "/apis/apps/v1/namespaces/default/deployments/workers/scale"


@pytest.fixture
def cluster():
    with FakeKubernetes() as cluster:
        yield cluster


def connect(cluster, method, path, body=None, token=None, timeout=60, content_type="application/merge-patch+json"):
    connection = HTTPConnection(cluster.url.removeprefix("http://"), timeout=timeout)
    headers = {"Authorization": f"Bearer {token or cluster.token()}", "Content-Type": content_type}
    connection.request(method, path, body if isinstance(body, str | None) else json.dumps(body), headers)
    return closing(connection)


def send(*request, **options):
    with connect(*request, **options) as connection:
        response = connection.getresponse()
        return response.status, json.load(response)


def test_writes_are_logged_with_their_user_and_outcome(cluster):
    cluster.add_workload("workers")
    for replicas in (3, -1):
        send(cluster, "PATCH", SCALE, {"spec": {"replicas": replicas}}, token=cluster.token("ada"))
    logged = [(write.user, write.subresource, write.body["spec"]["replicas"], write.status) for write in cluster.writes]
    assert logged == [("ada", "scale", 3, 200), ("ada", "scale", -1, 422)]
    assert len(cluster.list("pods", selector="app in (workers),!other")) == 3


@pytest.mark.parametrize("body", ["{", '{"spec": {"replicas": NaN}}', "[]", '{"metadata": {"labels": 3}}'])
def test_a_malformed_body_gets_400(cluster, body):
    cluster.add_workload("workers")
    assert send(cluster, "PATCH", SCALE.removesuffix("/scale"), body)[0] == 400


@pytest.mark.parametrize(
    "query", ["dryRun=All", "fieldSelector=metadata.name", "watch=true&labelSelector=(", "limit=a"]
)
def test_an_option_that_is_malformed_or_not_served_is_refused_rather_than_ignored(cluster, query):
    assert send(cluster, "GET", f"{SCALERS}?{query}")[0] == 400


def test_a_patch_of_another_type_is_refused_and_logged(cluster):
    cluster.add_workload("workers")
    assert send(cluster, "PATCH", SCALE, [], content_type="application/json-patch+json")[0] == 415
    assert [write.status for write in cluster.writes] == [415]


def test_a_budget_that_is_not_supported_is_reported_rather_than_ignored(cluster):
    cluster.add_workload("workers", 1, kind="StatefulSet")
    wait_until(lambda: cluster.get("pods", "workers-0")["status"]["phase"] == "Running", "the pod to run")
    budget = {"selector": {"matchLabels": {"app": "workers"}}, "maxUnavailable": 0}
    cluster.create({"kind": "PodDisruptionBudget", "metadata": {"name": "all"}, "spec": budget})
    status, answer = send(cluster, "POST", "/api/v1/namespaces/default/pods/workers-0/eviction", {})
    assert (status, "minAvailable" in answer["message"]) == (500, True)


def test_a_fault_hits_only_matching_requests_as_often_as_asked(cluster):
    cluster.fail(429, times=2, resource="queuescalers")
    paths = (SCALERS, "/api/v1/pods", SCALERS, SCALERS)
    assert [send(cluster, "GET", path)[0] for path in paths] == [429, 200, 429, 200]


def test_silence_answers_nothing_until_healed(cluster):
    cluster.silence()
    with pytest.raises(TimeoutError):
        send(cluster, "GET", SCALERS, timeout=0.2)
    cluster.heal()
    assert send(cluster, "GET", SCALERS)[0] == 200


def test_a_watch_misses_what_happens_in_a_gap_and_then_expires(cluster):
    cluster.create(manifest())
    with connect(cluster, "GET", f"{SCALERS}?watch=true") as connection:
        response = connection.getresponse()
        assert json.loads(response.readline())["type"] == "ADDED"
        with cluster.watch_gap():
            cluster.delete("queuescalers", "workers")
        assert [json.loads(line)["object"].get("code") for line in response] == [410]


def test_later_pages_come_from_the_first_pages_snapshot_until_a_restart(cluster):
    for name in "abc":
        cluster.create(manifest(name))
    rest = f"{SCALERS}?continue={send(cluster, 'GET', f'{SCALERS}?limit=1')[1]['metadata']['continue']}"
    cluster.delete("queuescalers", "b")
    assert [item["metadata"]["name"] for item in send(cluster, "GET", rest)[1]["items"]] == ["b", "c"]
    cluster.restart()
    assert (send(cluster, "GET", rest)[0], len(send(cluster, "GET", SCALERS)[1]["items"])) == (410, 2)


def test_a_rotated_token_is_refused_and_the_kubeconfig_holds_the_new_one(cluster, tmp_path):
    path, old = cluster.write_kubeconfig(tmp_path / "kubeconfig"), cluster.token()
    cluster.rotate_token()
    new = json.loads(path.read_text())["users"][0]["user"]["token"]
    assert [send(cluster, "GET", SCALERS, token=token)[0] for token in (old, new)] == [401, 200]


def test_a_definition_adds_a_kind_with_a_scale(cluster):
    scale = {"specReplicasPath": ".spec.size", "statusReplicasPath": ".status.size"}
    names, versions = {"kind": "Pool", "plural": "pools"}, [{"name": "v1", "subresources": {"scale": scale}}]
    spec = {"group": "example.com", "names": names, "versions": versions}
    cluster.create({"kind": "CustomResourceDefinition", "metadata": {"name": "pools.example.com"}, "spec": spec})
    cluster.create({"kind": "Pool", "metadata": {"name": "a"}, "spec": {"size": 1}})
    send(cluster, "PATCH", "/apis/example.com/v1/namespaces/default/pools/a/scale", {"spec": {"replicas": 4}})
    assert cluster.get("pools", "a")["spec"] == {"size": 4}


def test_a_pod_that_is_never_scheduled_goes_first(cluster):
    cluster.add_workload("workers", 2, startup=iter([math.inf, 0]).__next__)
    wait_until(lambda: cluster.get("deployments", "workers")["status"].get("readyReplicas") == 1, "one ready pod")
    cluster.patch("deployments", "workers", {"spec": {"replicas": 1}})
    assert [pod["status"]["phase"] for pod in cluster.list("pods")] == ["Running"]


def test_a_process_that_ignores_sigterm_is_listed_and_billed_until_the_grace_period_kills_it(cluster):
    stubborn = "import signal, time; signal.signal(signal.SIGTERM, signal.SIG_IGN); print(flush=True); time.sleep(120)"
    processes = []

    def run(_pod):
        processes.append(subprocess.Popen([sys.executable, "-c", stubborn], stdout=subprocess.PIPE))
        return processes[-1]

    cluster.add_workload("workers", 1, grace=1, run=run)
    with wait_until(lambda: processes, "the pod's process")[0].stdout as output:
        output.readline()
    began = time.time()
    cluster.patch("deployments", "workers", {"spec": {"replicas": 0}})
    wait_until(lambda: not cluster.list("pods"), "the pod to go")
    assert (processes[0].returncode, time.time() - began >= 1) == (-9, True)
    assert (cluster.bill.pods, cluster.bill.pod_seconds >= 1) == (1, True)
