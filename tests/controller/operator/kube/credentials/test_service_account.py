"""In a pod there is no kubeconfig, only a mounted token and the API server's address."""

import pytest

from controller.operator.app import Operator
from controller.operator.kube.credentials import Credentials, kubeconfig
from controller.operator.settings import Settings
from tests.cluster.support.api import path_of
from tests.cluster.support.control_plane import ROOT, control_plane
from tests.support.kubeconfigs import AUTHORITY, ask_as_operator
from tests.support.parts import wait_until
from tests.support.rig import Background
from tests.support.sockets import Scripted


@pytest.fixture
def in_pod(tmp_path, monkeypatch):
    (tmp_path / "token").write_text("mounted")
    (tmp_path / "namespace").write_text("ops")
    AUTHORITY.cert_pem.write_to_path(tmp_path / "ca.crt")
    monkeypatch.setattr(kubeconfig, "SERVICE_ACCOUNT", tmp_path)
    monkeypatch.delenv("KUBECONFIG")


async def test_the_servers_address_may_be_ipv6(in_pod, monkeypatch):
    monkeypatch.setenv("KUBERNETES_SERVICE_HOST", "fd00::1")
    monkeypatch.setenv("KUBERNETES_SERVICE_PORT", "6443")
    credentials = await Credentials.load(Settings())
    assert (credentials.server, credentials.namespace) == ("https://[fd00::1]:6443", "ops")


def test_a_pods_proxy_is_not_for_the_api_server(in_pod, server, monkeypatch):
    monkeypatch.setenv("KUBERNETES_SERVICE_HOST", "0.0.0.0")
    monkeypatch.setenv("KUBERNETES_SERVICE_PORT", str(server.server_port))
    with Scripted(b"nonsense\r\n\r\n") as proxy:
        monkeypatch.setenv("HTTPS_PROXY", f"127.0.0.1:{proxy.port}")
        assert (ask_as_operator(), server.seen) == (None, [{"authorization": "Bearer mounted"}])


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
        (tmp_path / "ca.crt").symlink_to(plane.certificate)
        monkeypatch.setattr(kubeconfig, "SERVICE_ACCOUNT", tmp_path)
        monkeypatch.delenv("KUBECONFIG")
        monkeypatch.setenv("KUBERNETES_SERVICE_HOST", "127.0.0.1")
        monkeypatch.setenv("KUBERNETES_SERVICE_PORT", str(plane.port))
        monkeypatch.setenv("POD_NAMESPACE", "kube-system")
        with Background(Operator(Settings(port=0))) as operator:
            assert "Unauthorized" in operator.readiness_problem()
            token.write_text(plane.token_for("default", "pod"))
            wait_until(lambda: plane.api.find(path_of("leases", "kube-system", "queuescaler")), "the Lease")
            wait_until(lambda: operator.readiness_problem() is None, "readiness")
