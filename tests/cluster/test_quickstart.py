"""The quick start, with the real Helm, kubectl and API server, and with kind, minikube and docker as recorders."""

import json
import os
import subprocess

import pytest
import redis

from tests.cluster.support.api import path_of
from tests.cluster.support.binaries import binary
from tests.cluster.support.control_plane import ROOT, control_plane
from tests.cluster.support.kubelet import Kubelet, Program, program_of
from tests.cluster.support.operator import operator_program
from tests.cluster.support.tenant import PATIENCE
from tests.support.brokers import redis_server
from tests.support.parts import wait_until

UP = ROOT / "deploy/quickstart/up.sh"
IMAGE = "localhost/queuescaler:quickstart"
DEMO = "queuescaler-demo"


def run_quick_start(plane, folder, tool, context):
    """The commands that the script gave to docker and to the cluster's tool."""
    programs, calls = folder / tool, folder / f"{tool}.calls"
    programs.mkdir()
    for name in (tool, "docker"):
        (programs / name).write_text(f'#!/bin/sh\necho "{name} $*" >> "{calls}"\n')
        (programs / name).chmod(0o755)
    (programs / "helm").symlink_to(binary("helm"))
    (programs / "kubectl").symlink_to(binary("kubectl"))
    # With no current context, a command that does not name the new cluster's fails.
    config = json.loads(plane.kubeconfig.read_text()) | {"current-context": ""}
    config["contexts"][0]["name"] = context
    (programs / "kubeconfig").write_text(json.dumps(config))
    ours = {
        "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
        "KUBECONFIG": str(programs / "kubeconfig"),
        "KUBERNETES_MASTER": plane.url,
        "BUILDER": "docker",
    }
    result = subprocess.run([UP, tool], env=plane.environment() | ours, capture_output=True, text=True, timeout=400)
    assert result.returncode == 0 and "Warning" not in result.stderr, result.stderr
    return [" ".join(line.split()[:3]) for line in calls.read_text().splitlines()]


def example_program(plane, folder, redis_url, pod):
    """The pod's script from its ConfigMap, with this test's Redis and a single short burst."""
    command, variables, _ = program_of(pod)
    (volume,) = pod["spec"]["volumes"]
    name = command[1].removeprefix(pod["spec"]["containers"][0]["volumeMounts"][0]["mountPath"] + "/")
    script = folder / f"{pod['metadata']['name']}.py"
    script.write_text(plane.api.get(path_of("configmaps", DEMO, volume["configMap"]["name"]))["data"][name])
    faster = {"REDIS_URL": redis_url, "BUSY_SECONDS": "6", "JOBS_PER_SECOND": "3", "JOB_SECONDS": "1"}
    return Program([command[0], str(script)], variables | {key: faster[key] for key in faster if key in variables})


@pytest.mark.cluster
def test_the_quick_start_installs_everything_and_its_workers_follow_its_load(tmp_path):
    with control_plane(tmp_path / "control-plane") as plane, redis_server(tmp_path) as broker:
        api, scaler = plane.api, path_of("queuescalers", DEMO, "thumbnails")
        # The operator's pods run nothing until the scaler points at this test's Redis.
        with Kubelet(api, "queuescaler", tmp_path):
            built = ["docker build --tag", "docker save --output"]
            kind = ["kind get clusters", "kind create cluster", "kind load image-archive"]
            assert run_quick_start(plane, tmp_path, "kind", "kind-queuescaler") == built + kind
            minikube = ["minikube start --profile", "minikube image load"]
            assert run_quick_start(plane, tmp_path, "minikube", "queuescaler") == built + minikube

        (queue,) = api.get(scaler)["spec"]["queues"]
        (port,) = api.get(path_of("services", DEMO, "redis"))["spec"]["ports"]
        assert queue["redis"]["url"] == f"redis://redis.{DEMO}:{port['port']}/0"
        api.patch(scaler, {"spec": {"queues": [{"redis": queue["redis"] | {"url": broker.url}}]}})

        def operator(pod):
            pod["spec"]["containers"][0]["args"].remove("--deny-loopback")
            return operator_program(plane, pod, tmp_path)

        def replicas():
            return api.get(path_of("deployments", DEMO, "thumbnails"))["spec"]["replicas"]

        def status():
            return api.get(scaler).get("status", {})

        examples = {IMAGE: lambda pod: example_program(plane, tmp_path, broker.url, pod)}
        with Kubelet(api, "queuescaler", tmp_path, {IMAGE: operator}):
            wait_until(status, "the operator to start", PATIENCE)
            with Kubelet(api, DEMO, tmp_path, examples), redis.Redis.from_url(broker.url) as client:
                wait_until(lambda: replicas() > 1, "the workers to be scaled out", PATIENCE)
                wait_until(lambda: replicas() == 0, "the workers to be scaled to zero", 2 * PATIENCE)
                done = [
                    line
                    for log in tmp_path.glob("thumbnails-*.log")
                    for line in log.read_text().splitlines()
                    if line.startswith("done")
                ]
                assert len(done) == len(set(done)) == client.xlen("thumbnails") > 5
                wait_until(lambda: not client.xinfo_consumers("thumbnails", "workers"), "the workers to leave cleanly")


def test_the_quick_start_asks_for_kind_or_minikube():
    result = subprocess.run([UP, "k3s"], capture_output=True, text=True)
    assert result.returncode == 2 and "kind|minikube" in result.stderr
