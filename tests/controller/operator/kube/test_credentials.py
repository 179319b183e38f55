"""In a pod there is no kubeconfig, only a mounted token and the API server's address."""

import pytest
from kubernetes.aio.config import incluster_config

from controller.operator.app import Operator
from controller.operator.settings import Settings
from tests.cluster.support.api import path_of
from tests.cluster.support.control_plane import ROOT, control_plane
from tests.support.parts import wait_until
from tests.support.rig import Background


@pytest.mark.cluster
def test_a_pods_mounted_token_is_used_and_read_again_when_it_is_refused(tmp_path, monkeypatch):
    with control_plane(tmp_path, controllers=False) as plane:
        plane.kubectl("apply", "-f", ROOT / "deploy/crd.yaml")
        plane.kubectl("create", "serviceaccount", "pod")
        plane.kubectl(
            "create", "clusterrolebinding", "pod", "--clusterrole=cluster-admin", "--serviceaccount=default:pod"
        )
        token = tmp_path / "token"
        token.write_text("expired")
        monkeypatch.setattr(incluster_config, "SERVICE_TOKEN_FILENAME", str(token))
        monkeypatch.setattr(incluster_config, "SERVICE_CERT_FILENAME", str(plane.certificate))
        monkeypatch.delenv("KUBECONFIG")
        monkeypatch.setenv("KUBERNETES_SERVICE_HOST", "127.0.0.1")
        monkeypatch.setenv("KUBERNETES_SERVICE_PORT", str(plane.port))
        monkeypatch.setenv("POD_NAMESPACE", "kube-system")
        with Background(Operator(Settings(port=0))) as operator:
            assert "Unauthorized" in operator.readiness_problem()
            token.write_text(plane.token_for("default", "pod"))
            wait_until(lambda: plane.api.find(path_of("leases", "kube-system", "queuescaler")), "the Lease")
            wait_until(lambda: operator.readiness_problem() is None, "readiness")
