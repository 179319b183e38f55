"""The chart from the last release's install, through an upgrade, to its removal, and the manual's kustomize overlay."""

import re
import shutil

import pytest

from tests.cluster.support.api import path_of
from tests.cluster.support.control_plane import CHART, ROOT
from tests.node.support import images
from tests.node.support.operators import HELM_OPTIONS, NAME, RESTRICTED, operators_for_the_cluster

pytestmark = pytest.mark.node

FLEETS = {"stateless": "Deployment", "stateful": "StatefulSet"}


@pytest.fixture
def operators(node):
    with operators_for_the_cluster(node) as operators:
        yield operators


def install_the_last_release(node):
    repository, tag = images.RELEASED_IMAGE.split(":")
    chart = images.release() / "source" / CHART.relative_to(ROOT)
    node.helm("install", NAME, chart, *HELM_OPTIONS, f"--set=image.repository={repository},image.tag={tag}")


def source_kinds(node):
    (version,) = node.api.get(path_of("customresourcedefinitions", None, "queuescalers.queuescaler.dev"))["spec"][
        "versions"
    ]
    return set(
        version["schema"]["openAPIV3Schema"]["properties"]["spec"]["properties"]["queues"]["items"]["properties"]
    )


def test_an_upgrade_from_the_last_release_keeps_its_scalers_working_and_an_uninstall_leaves_them(
    node, operators, tenant
):
    node.create_namespace(NAME, RESTRICTED)
    install_the_last_release(node)
    assert "kafka" not in source_kinds(node)
    for name, kind in FLEETS.items():
        tenant.add_fleet(name, kind=kind)
        tenant.add_scaler(name, maxWait="5s", costs={"waitingJobPerHour": 0.2})
    # Nothing but its saved history holds this fleet once its queue is empty.
    tenant.add_fleet("resting")
    tenant.add_scaler("resting", maxReplicas=2, scaleIn={"delay": "20m"}, maxWait="2s")
    tenant.push("resting", 16)
    tenant.wait_for_replicas("resting", 2)
    tenant.check_each_job_is_done_once("resting")
    resting = {pod["metadata"]["uid"] for pod in tenant.pods("resting")}
    specs = [scaler["spec"] for scaler in tenant.api.items(tenant.path("queuescalers"))]

    node.helm("upgrade", NAME, CHART, *HELM_OPTIONS, "--reset-values", f"--set=watch.namespaces={{{tenant.namespace}}}")
    new_pods = [images.OPERATOR_IMAGE] * 2
    tenant.wait_for(lambda: [pod["spec"]["containers"][0]["image"] for pod in operators.pods()] == new_pods, "new pods")
    assert "kafka" in source_kinds(node)
    assert [scaler["spec"] for scaler in tenant.api.items(tenant.path("queuescalers"))] == specs
    for name in FLEETS:
        tenant.wait_for_zero(name)
        tenant.push(name, 24)
    for name in FLEETS:
        tenant.wait_for_several_workers(name)
    for name in FLEETS:
        tenant.check_each_job_is_done_once(name)
        tenant.wait_for_zero(name)
    assert {pod["metadata"]["uid"] for pod in tenant.ready_pods("resting")} == resting
    assert not tenant.api.items(tenant.path("events"), fieldSelector="reason=RecordUnreadable")

    header, *rows = node.kubectl("get", "qs", f"--namespace={tenant.namespace}").stdout.splitlines()
    assert {"READY", "DESIRED", "WAITING", "UP-AT", "REASON"} < set(header.split())
    assert [row.split()[:3] for row in rows] == [[name, "True", "Active"] for name in sorted([*FLEETS, "resting"])]
    assert "ScaledOut" in node.kubectl("describe", "qs", "stateless", f"--namespace={tenant.namespace}").stdout

    node.helm("uninstall", NAME, *HELM_OPTIONS)
    tenant.wait_for(lambda: not operators.pods(), "the operator's pods to go")
    left = node.kubectl("get", "clusterroles,roles", "-A", "-o=name", f"-l=app.kubernetes.io/name={NAME}")
    assert left.stdout == ""
    node.helm("install", NAME, CHART, *HELM_OPTIONS, "--set=replicas=0")
    assert len(tenant.api.items(tenant.path("queuescalers"))) == 3
    assert {pod["metadata"]["uid"] for pod in tenant.ready_pods("resting")} == resting


def test_the_manuals_overlay_installs_an_operator_that_leads_and_lets_editors_create_scalers(node, operators, tmp_path):
    shutil.copytree(ROOT / "deploy", tmp_path / "queuescaler/deploy")
    manual = (ROOT / "docs/install.md").read_text()
    (overlay,) = re.findall(r"```yaml\n(apiVersion: kustomize.*?)```", manual, re.DOTALL)
    (tmp_path / "overlay").mkdir()
    (tmp_path / "overlay/kustomization.yaml").write_text(overlay)
    node.tag_image(images.OPERATOR_IMAGE, f"registry.example/{images.OPERATOR_IMAGE}")
    assert "Warning" not in node.kubectl("apply", "-k", tmp_path / "overlay").stderr
    operators.leader()

    node.kubectl("create", "rolebinding", "developer", "--clusterrole=edit", "--user=developer")
    node.kubectl("create", "--as=developer", "-f", ROOT / "deploy/examples/dry-run.yaml", "--dry-run=server")
