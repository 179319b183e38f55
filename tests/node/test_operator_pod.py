"""The chart at its defaults, with two replicas, as the kubelet runs it."""

import json
import re
from pathlib import Path

import pytest

from tests.cluster.support.api import Api, path_of
from tests.cluster.support.control_plane import CHART
from tests.node.support.operators import HELM_OPTIONS, NAME, RESTRICTED, operators_for_the_cluster
from tests.node.support.tenant import GATED

pytestmark = pytest.mark.node

NONROOT = 65532


@pytest.fixture(scope="module")
def operators(node):
    with operators_for_the_cluster(node) as operators:
        node.create_namespace(NAME, RESTRICTED)
        node.helm("install", NAME, CHART, *HELM_OPTIONS)
        yield operators


def name_of(pod):
    return pod["metadata"]["name"]


def restarts(pods):
    return {name_of(pod): pod["status"]["containerStatuses"][0]["restartCount"] for pod in pods}


def add_counted_fleet(tenant):
    """A function that adds a job, and waits for the operator to order one more replica for it."""
    tenant.add_fleet("counted", **GATED)
    tenant.add_counting_scaler("counted")

    def check_it_scales():
        before = tenant.replicas("counted")
        tenant.push("counted")
        tenant.wait_for_replicas("counted", before + 1)

    return check_it_scales


def test_it_runs_as_65532_with_no_privileges_and_can_write_only_to_tmp(node, operators):
    pod = operators.leader()
    process = node.process_of(pod)
    assert set(process.uids()) == set(process.gids()) == {NONROOT}
    status = dict(re.findall(r"^(\w+):\s*(.*?)\s*$", Path(f"/proc/{process.pid}/status").read_text(), re.MULTILINE))
    assert set(status["Groups"].split()) <= {str(NONROOT)}
    assert (int(status["CapBnd"], 16), status["NoNewPrivs"], status["Seccomp"]) == (0, "1", "2")
    # Without the read-only root, anyone could write to /var/tmp.
    script = "touch /tmp/file; touch /var/tmp/file 2>&1; ls /tmp/file"
    answer = node.kubectl("exec", name_of(pod), f"--namespace={NAME}", "--", "sh", "-c", script).stdout
    assert answer.splitlines() == ["touch: cannot touch '/var/tmp/file': Read-only file system", "/tmp/file"]


def test_a_scale_in_removes_the_idle_pods_and_spares_the_busy_ones(operators, tenant):
    tenant.add_fleet("workers", replicas=6, terminationGracePeriodSeconds=1)
    tenant.wait_for(lambda: len(tenant.worker_events("workers")) == 6, "the workers to start")
    tenant.push("workers", 2, seconds=600)
    tenant.wait_for(lambda: len(tenant.worker_events("workers")) == 8, "two workers to be busy")
    busy = {event["pod"] for event in tenant.worker_events("workers") if event["event"] == "start"}
    ladder = {"steps": [{"waiting": 1, "replicas": 6}], "idleTime": "1s"}
    tenant.add_scaler("workers", maxReplicas=6, policy={"multiThreshold": ladder})
    tenant.wait_for(lambda: len(tenant.pods("workers")) == 2, "the fleet to shrink")
    assert set(map(name_of, tenant.ready_pods("workers"))) == busy


def test_it_takes_up_the_kubelets_new_token_once_its_old_one_is_refused(node, operators, tenant):
    check_it_scales = add_counted_fleet(tenant)
    check_it_scales()
    before = restarts(operators.pods())
    root = Path(f"/proc/{node.process_of(operators.leader()).pid}/root")
    old = Api(node.url, (root / "run/secrets/kubernetes.io/serviceaccount/token").read_text(), node.certificate)
    assert old.request("GET", path_of("queuescalers")).ok

    # A token is for one uid of its account. The kubelet would renew it only after 48 minutes, but for a restart.
    account = node.api.get(path_of("serviceaccounts", NAME, NAME))
    node.kubectl("replace", "--force", "-f", "-", stdin=json.dumps(account))
    tenant.wait_for(lambda: old.request("GET", path_of("queuescalers")).status_code == 401, "the token to be refused")
    old.close()
    node.restart_kubelet()

    check_it_scales()
    tenant.wait_for(lambda: len(operators.ready()) == 2, "both replicas to be ready")
    assert restarts(operators.pods()) == before


def test_a_deleted_leader_hands_over_and_a_fleet_at_zero_stays_there(node, operators, tenant):
    check_it_scales = add_counted_fleet(tenant)
    tenant.add_fleet("resting")
    tenant.add_scaler("resting")
    tenant.wait_for_state("resting", "Active")
    tenant.wait_for(lambda: len(operators.ready()) == 2, "both replicas to be ready")
    leader = name_of(operators.leader())

    version = operators.lease()["metadata"]["resourceVersion"]
    node.api.delete(path_of("pods", NAME, leader))
    with node.api.watch(path_of("leases", NAME), resourceVersion=version, timeoutSeconds=80) as events:
        holders = (event["object"]["spec"].get("holderIdentity") or "" for event in events)
        assert next(holder for holder in holders if not holder.startswith(leader)) == "", "the Lease must be given up"
    operators.leader(other_than=leader)
    for _ in range(3):
        check_it_scales()
    assert tenant.api.get(tenant.path("deployments", "resting"))["metadata"]["generation"] == 1


def test_a_frozen_leader_loses_the_lease_and_the_probes_take_it_out_of_service_and_restart_it(node, operators, tenant):
    check_it_scales = add_counted_fleet(tenant)
    tenant.wait_for(lambda: len(operators.ready()) == 2, "both replicas to be ready")
    before, pod = restarts(operators.pods()), operators.leader()
    frozen, process = name_of(pod), node.process_of(pod)

    def is_being_restarted():
        events = node.api.items(path_of("events", NAME), fieldSelector=f"involvedObject.name={frozen},reason=Killing")
        return any("failed liveness probe" in event["message"] for event in events)

    process.suspend()
    try:
        operators.leader(other_than=frozen)
        check_it_scales()
        tenant.wait_for(lambda: frozen not in operators.ready(), "the readiness probe to fail")
        tenant.wait_for(is_being_restarted, "the liveness probe to fail")
    finally:
        process.resume()  # It then acts on its SIGTERM, which saves waiting out the grace period.
    after = before | {frozen: before[frozen] + 1}
    tenant.wait_for(lambda: restarts(operators.ready().values()) == after, "the pod to be restarted and ready")
