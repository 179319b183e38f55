"""A real Kubernetes control plane on loopback: etcd, kube-apiserver and kube-controller-manager."""

import json
import os
import secrets
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

import requests

from tests.cluster.support.api import Api, path_of
from tests.cluster.support.binaries import binary
from tests.support.parts import free_port, require, running, wait_until

ROOT = Path(__file__).parents[3]
CHART = ROOT / "charts" / "queuescaler"

_CONTROLLERS = (
    "deployment,replicaset,statefulset,job,disruption,garbagecollector,namespace,serviceaccount,clusterrole-aggregation"
)


@contextmanager
def control_plane(folder, controllers=True, binary=binary):
    """A running `ControlPlane` with its data and logs in `folder`. Without controllers, no pod is ever made.

    `binary` finds each program by its name, and so chooses the versions.
    """
    with ExitStack() as stack:
        yield ControlPlane(Path(folder), stack, controllers, binary)


class ControlPlane:
    """`api`, `kubeconfig`, `kubectl` and `helm` act as the cluster's administrator."""

    #: What the API server's certificate is good for.
    addresses = ("127.0.0.1",)

    def __init__(self, folder, stack, controllers, binary=binary):
        self.binary = binary
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.port = free_port()
        self.url = f"https://127.0.0.1:{self.port}"
        self.certificate, self.key = _make_certificate(folder, self.addresses)
        token = secrets.token_hex(16)
        (folder / "tokens.csv").write_text(f"{token},admin,admin,system:masters\n")
        self.kubeconfig = self.write_kubeconfig(folder / "admin.kubeconfig", {"token": token})
        self.api = Api(self.url, token, self.certificate)
        stack.callback(self.api.close)
        self._etcd = self._start_etcd(stack)
        self._api_server = stack.enter_context(ExitStack())
        self.start_api_server()
        if controllers:
            self._start_controllers(stack)

    def server(self, name, flags, **options):
        """A context in which this program runs, and logs to a file of its name."""
        return running([self.binary(name), *flags], self.folder / f"{name}.log", **options)

    def start_api_server(self):
        flags = [
            f"--etcd-servers={self._etcd}",
            "--bind-address=127.0.0.1",
            "--advertise-address=127.0.0.1",
            "--endpoint-reconciler-type=none",
            f"--secure-port={self.port}",
            f"--tls-cert-file={self.certificate}",
            f"--tls-private-key-file={self.key}",
            f"--token-auth-file={self.folder / 'tokens.csv'}",
            "--authorization-mode=RBAC",
            "--enable-admission-plugins=OwnerReferencesPermissionEnforcement",
            "--service-cluster-ip-range=10.96.0.0/16",
            f"--service-account-issuer={self.url}",
            f"--service-account-key-file={self.key}",
            f"--service-account-signing-key-file={self.key}",
        ]
        log = self.folder / "kube-apiserver.log"
        process = self._api_server.enter_context(self.server("kube-apiserver", flags))
        self._api_server.callback(process.kill)  # A graceful stop would wait for every open watch.

        def ready():
            assert process.poll() is None, log.read_text()[-2000:]
            try:
                return self.api.request("GET", "/readyz").ok
            except requests.RequestException:
                return False

        wait_until(ready, "the API server", timeout=300)

    def kill_api_server(self):
        self._api_server.close()

    def write_kubeconfig(self, path, user, url=None):
        """`user` is a kubeconfig's user block, such as `{"token": ...}` or `{"tokenFile": ...}`."""
        cluster = {"server": url or self.url, "certificate-authority": str(self.certificate)}
        config = {
            "apiVersion": "v1",
            "kind": "Config",
            "clusters": [{"name": "test", "cluster": cluster}],
            "users": [{"name": "test", "user": user}],
            "contexts": [{"name": "test", "context": {"cluster": "test", "user": "test"}}],
            "current-context": "test",
        }
        path.write_text(json.dumps(config))
        path.chmod(0o600)
        return path

    def token_for(self, namespace, account, **spec):
        """A ServiceAccount token, as a pod would be given. `spec` is that of a TokenRequest."""
        request = {"apiVersion": "authentication.k8s.io/v1", "kind": "TokenRequest", "spec": spec}
        return self.api.create(path_of("serviceaccounts", namespace, account, "token"), request)["status"]["token"]

    def create_namespace(self, name, labels=None):
        self.api.create(path_of("namespaces"), {"metadata": {"name": name, "labels": labels or {}}})
        return name

    def wait_for_crd(self):
        wait_until(lambda: self.api.request("GET", path_of("queuescalers")).ok, "the CRD to be served")

    def kubectl(self, *arguments, stdin=None):
        return self._run(self.binary("kubectl"), arguments, stdin)

    def helm(self, *arguments, program=None):
        return self._run(program or self.binary("helm"), arguments, None)

    def environment(self):
        """Variables under which kubectl and Helm know of this cluster only, and keep their caches in its folder."""
        homes = {f"HELM_{kind}_HOME": str(self.folder / "helm") for kind in ("CACHE", "CONFIG", "DATA")}
        return os.environ | homes | {"KUBECONFIG": str(self.kubeconfig), "KUBECACHEDIR": str(self.folder / "cache")}

    def _run(self, program, arguments, stdin):
        command = [str(part) for part in (program, *arguments)]
        result = subprocess.run(
            command, input=stdin, env=self.environment(), capture_output=True, text=True, timeout=400
        )
        assert result.returncode == 0, f"{' '.join(command)}: {result.stderr}"
        return result

    def _start_etcd(self, stack):
        clients, peers = (f"http://127.0.0.1:{free_port()}" for _ in range(2))
        flags = [
            f"--data-dir={self.folder / 'etcd'}",
            f"--listen-client-urls={clients}",
            f"--advertise-client-urls={clients}",
            f"--listen-peer-urls={peers}",
            f"--initial-advertise-peer-urls={peers}",
            f"--initial-cluster=default={peers}",
            "--unsafe-no-fsync",
            "--log-level=error",
        ]
        # Without these notices from etcd 3.4, a watch that names no resourceVersion times out. It is a variable and not
        # the flag of the same name, so that a newer etcd from KUBEBUILDER_ASSETS starts even if it lacks the flag.
        progress = {"ETCD_EXPERIMENTAL_WATCH_PROGRESS_NOTIFY_INTERVAL": "1s"}
        stack.enter_context(self.server("etcd", flags, env=os.environ | progress))
        return clients

    def _start_controllers(self, stack):
        flags = [
            f"--kubeconfig={self.kubeconfig}",
            f"--controllers={_CONTROLLERS}",
            "--secure-port=0",
            "--leader-elect=false",
            "--kube-api-qps=200",
            "--kube-api-burst=400",
        ]
        stack.enter_context(self.server("kube-controller-manager", flags))
        account = path_of("serviceaccounts", "default", "default")
        wait_until(lambda: self.api.find(account), "the controller manager", timeout=300)


def _make_certificate(folder, addresses):
    """One self-signed certificate. Its key also signs ServiceAccount tokens."""
    certificate, key = folder / "server.crt", folder / "server.key"
    names = ",".join(f"IP:{address}" for address in addresses)
    options = f"req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test -addext subjectAltName={names}"
    command = [require("openssl"), *options.split(), "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    return certificate, key
