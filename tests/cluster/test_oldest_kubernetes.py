"""The chart on the oldest Kubernetes that the docs name."""

import re
from functools import partial

import pytest
import yaml

from tests.cluster.support.control_plane import CHART, ROOT, control_plane
from tests.cluster.support.kubelet import Kubelet
from tests.cluster.support.oldest import OLDEST_KUBERNETES_VERSION, helm_3, oldest_binary
from tests.cluster.support.operator import operator_program
from tests.cluster.support.tenant import Tenant


def test_the_chart_and_the_docs_name_the_oldest_version_that_is_tested():
    minor = OLDEST_KUBERNETES_VERSION.rpartition(".")[0]
    assert yaml.safe_load((CHART / "Chart.yaml").read_text())["kubeVersion"] == f">={minor}.0-0"
    pages = " ".join(page.read_text() for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")))
    assert set(re.findall(r"Kubernetes\s+([\d.]+)\s+or\s+later", pages)) == {minor}
    assert OLDEST_KUBERNETES_VERSION in (ROOT / "docs/install.md").read_text()


@pytest.mark.cluster
@pytest.mark.parametrize("helm_version", [3, 4])
def test_the_chart_installs_and_its_operator_scales_a_deployment_from_zero(tmp_path, helm_version):
    def program(name):
        return helm_3() if (name, helm_version) == ("helm", 3) else oldest_binary(name)

    with control_plane(tmp_path / "control-plane", binary=program) as plane:
        assert plane.api.get("/version")["gitVersion"].startswith(f"v{OLDEST_KUBERNETES_VERSION}")
        assert plane.helm("version", "--short").stdout.startswith(f"v{helm_version}.")
        plane.create_namespace("queuescaler", {"pod-security.kubernetes.io/enforce": "restricted"})
        images = {"queuescaler:test": partial(operator_program, plane, folder=tmp_path)}
        values = "--set=sources.allowLoopback=true,image.tag=test,replicas=1"
        with Kubelet(plane.api, "queuescaler", tmp_path, images), Tenant(plane, "shop", tmp_path) as shop:
            installed = plane.helm("install", "queuescaler", CHART, "--namespace=queuescaler", "--wait", values)
            assert "Warning" not in installed.stderr
            plane.wait_for_crd()
            plane.kubectl("apply", "--dry-run=server", "-f", ROOT / "deploy/examples")

            shop.add_fleet("workers")
            ladder = {"steps": [{"waiting": count, "replicas": count} for count in (1, 2)]}
            shop.add_scaler("workers", policy={"multiThreshold": ladder})
            shop.push("workers", 4, 0.5)
            shop.wait_for_replicas("workers", 2)
            shop.check_each_job_is_done_once("workers")

            with pytest.raises(AssertionError, match="each step must have more waiting than the one before"):
                shop.add_scaler("falling", policy={"multiThreshold": {"steps": ladder["steps"][::-1]}})
