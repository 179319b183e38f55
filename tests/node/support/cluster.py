"""A one-node cluster in a sandbox: the control plane, a scheduler, the kubelet, containerd, kube-proxy and CoreDNS."""

import json
import resource
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil

from tests.cluster.support.api import path_of
from tests.cluster.support.binaries import PINS, binary
from tests.cluster.support.control_plane import ControlPlane
from tests.node.support.images import PAUSE_IMAGE
from tests.node.support.sandbox import sandbox
from tests.support.parts import missing, require, running, wait_until

NODE = "node"
#: These exist only inside the sandbox. The control plane gives the first Service address to the API server.
_NODE_ADDRESS, _PODS, _SERVICES, _API_SERVICE = "10.200.0.1", "10.244.0.0/24", "10.96.0.0/16", "10.96.0.1"
_CNI_PLUGINS = Path("/usr/lib/cni")
_CONTAINERD_SOCKET = "/run/containerd/containerd.sock"


@contextmanager
def one_node_cluster(folder, pause_archive):
    """A running `Cluster` that leaves only its logs in `folder`. Meanwhile the caller is on its network."""
    with sandbox(folder / "sandbox") as box, box.network(), ExitStack() as stack:
        yield Cluster(box, folder, stack, pause_archive)


class Cluster(ControlPlane):
    addresses = (*ControlPlane.addresses, _API_SERVICE)

    def __init__(self, box, logs, stack, pause_archive):
        self.sandbox, self.logs = box, logs
        box.run("ip", "address", "add", f"{_NODE_ADDRESS}/32", "dev", "lo")
        # A packet for a Service needs some route before kube-proxy's rules give it a pod's address.
        box.run("ip", "route", "add", _SERVICES, "dev", "lo", "src", _NODE_ADDRESS)
        self.folder = box.folder
        self._start_containerd(stack)
        self.load_image(pause_archive)
        super().__init__(box.folder, stack, controllers=True)
        as_admin = f"--kubeconfig={self.kubeconfig}"
        stack.enter_context(self.server("kube-scheduler", [as_admin, "--secure-port=0", "--leader-elect=false"]))
        stack.enter_context(self.server("kube-proxy", [f"--config={self._proxy_config()}"]))
        stack.enter_context(self.server("coredns", ["-conf", self._corefile()]))
        self._kubelet = stack.enter_context(ExitStack())
        box.check_has_no_links()
        self._start_kubelet()
        wait_until(self._takes_pods, f"the node to be ready: see the logs in {logs}", timeout=300)

    def server(self, name, flags, **options):
        # A later flag replaces an earlier one, or adds to it if it is a list.
        for_a_node = {
            "kube-apiserver": [
                "--bind-address=0.0.0.0",
                f"--advertise-address={_NODE_ADDRESS}",
                "--endpoint-reconciler-type=lease",
                "--kubelet-preferred-address-types=InternalIP",
            ],
            "kube-controller-manager": ["--controllers=*", f"--root-ca-file={self.folder / 'server.crt'}"],
        }
        program = binary(name) if name in PINS else require(name)
        command = self.sandbox.command(program, *flags, *for_a_node.get(name, ()))
        return running(command, self.logs / f"{name}.log", **options)

    def load_command(self):
        """The command that loads the image archive on its input."""
        return self.sandbox.command(require("ctr"), "--namespace=k8s.io", "images", "import", "-")

    def load_image(self, archive):
        with archive.open("rb") as image:
            result = subprocess.run(self.load_command(), stdin=image, capture_output=True, text=True, timeout=400)
        assert result.returncode == 0, result.stderr

    def tag_image(self, image, name):
        self.sandbox.run(require("ctr"), "--namespace=k8s.io", "images", "tag", f"docker.io/library/{image}", name)

    def describe(self, namespace):
        """What explains a failed test: the namespace's state, its Events and the end of each pod's log."""
        for listing in ("pods,deployments", "events"):
            print(self.kubectl("get", listing, f"--namespace={namespace}").stdout[-6000:])
        for pod in self.api.items(path_of("pods", namespace)):
            print(f"--- {pod['metadata']['name']}\n{self.log_of(pod)[-6000:]}")

    def log_of(self, pod):
        path = path_of("pods", pod["metadata"]["namespace"], pod["metadata"]["name"], "log")
        return self.api.request("GET", path).text

    def process_of(self, pod):
        """The process that the pod's first container began with, as the machine sees it."""
        container = pod["status"]["containerStatuses"][0]["containerID"].removeprefix("containerd://")
        return min(self.sandbox.processes(container), key=psutil.Process.create_time)

    def remove_crd(self):
        self.kubectl("delete", "--ignore-not-found", "crd", "queuescalers.queuescaler.dev")

    def restart_kubelet(self):
        """Pods keep running, and each gets a new token."""
        self._kubelet.close()
        self._start_kubelet()

    def _takes_pods(self):
        node = self.api.find(path_of("nodes", None, NODE))
        conditions = {each["type"]: each["status"] for each in node["status"].get("conditions", ())} if node else {}
        return conditions.get("Ready") == "True" and not node["spec"].get("taints")

    def _write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(content if isinstance(content, str) else json.dumps(content))
        return path

    def _start_containerd(self, stack):
        require("runc"), require("iptables")
        if not (_CNI_PLUGINS / "ptp").exists():
            missing("containernetworking-plugins")
        addresses = {"type": "host-local", "subnet": _PODS, "routes": [{"dst": "0.0.0.0/0"}]}
        network = {"cniVersion": "1.0.0", "name": "pods", "plugins": [{"type": "ptp", "ipam": addresses}]}
        config = f"""
            version = 2
            disabled_plugins = ["io.containerd.internal.v1.opt"]
            [plugins."io.containerd.grpc.v1.cri"]
            sandbox_image = "{PAUSE_IMAGE}"
            restrict_oom_score_adj = true
            disable_apparmor = true
            disable_hugetlb_controller = true
            [plugins."io.containerd.grpc.v1.cri".cni]
            bin_dir = "{_CNI_PLUGINS}"
            conf_dir = "{self._write("cni/pods.conflist", network).parent}"
        """
        stack.enter_context(self.server("containerd", [f"--config={self._write('containerd.toml', config)}"]))
        wait_until((self.folder / f"root{_CONTAINERD_SOCKET}").exists, f"containerd: see the logs in {self.logs}")

    def _proxy_config(self):
        config = {
            "apiVersion": "kubeproxy.config.k8s.io/v1alpha1",
            "kind": "KubeProxyConfiguration",
            "clientConnection": {"kubeconfig": str(self.kubeconfig)},
            "hostnameOverride": NODE,
            "mode": "iptables",
            "clusterCIDR": _PODS,
            "oomScoreAdj": 0,
            # Zero leaves each of these as the machine has it.
            "conntrack": {"maxPerCore": 0, "tcpEstablishedTimeout": "0s", "tcpCloseWaitTimeout": "0s"},
        }
        return self._write("kube-proxy.json", config)

    def _corefile(self):
        corefile = f"""
            cluster.local {{
                bind {_NODE_ADDRESS}
                kubernetes {{
                    kubeconfig {self.kubeconfig} test
                }}
            }}
            . {{
                bind {_NODE_ADDRESS}
                template ANY ANY {{
                    rcode NXDOMAIN
                }}
            }}
        """
        return self._write("Corefile", corefile)

    def _start_kubelet(self):
        config = {
            "apiVersion": "kubelet.config.k8s.io/v1beta1",
            "kind": "KubeletConfiguration",
            "featureGates": {"KubeletInUserNamespace": True},
            "containerRuntimeEndpoint": f"unix://{_CONTAINERD_SOCKET}",
            "cgroupDriver": "cgroupfs",
            "enforceNodeAllocatable": ["none"],
            "makeIPTablesUtilChains": False,
            "hairpinMode": "none",
            "oomScoreAdj": 0,
            "maxOpenFiles": resource.getrlimit(resource.RLIMIT_NOFILE)[1],
            "failSwapOn": False,
            "evictionHard": dict.fromkeys(("memory.available", "nodefs.available", "imagefs.available"), "0%"),
            "imageGCHighThresholdPercent": 100,
            "volumePluginDir": "/var/lib/kubelet/volume-plugins",
            "clusterDNS": [_NODE_ADDRESS],
            "clusterDomain": "cluster.local",
            # For `kubectl logs` and `exec`. Nothing outside the sandbox can reach the kubelet.
            "authentication": {"anonymous": {"enabled": True}, "webhook": {"enabled": False}},
            "authorization": {"mode": "AlwaysAllow"},
        }
        flags = [
            f"--config={self._write('kubelet.json', config)}",
            f"--kubeconfig={self.kubeconfig}",
            f"--hostname-override={NODE}",
            f"--node-ip={_NODE_ADDRESS}",
        ]
        self.sandbox.check_isolation()
        self._kubelet.enter_context(self.server("kubelet", flags))
