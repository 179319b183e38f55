"""What a new user does first: the quick start's script, and then the README's manifest."""

import json
import os
import re
import shlex
import subprocess

import pytest

from tests.cluster.support.api import path_of
from tests.cluster.support.binaries import binary
from tests.cluster.support.control_plane import ROOT
from tests.cluster.support.tenant import PATIENCE, is_ready
from tests.node.support import images
from tests.node.support.operators import NAME, operators_for_the_cluster
from tests.node.support.tenant import QUICK_START, redis_client, start_redis
from tests.support import worker
from tests.support.parts import wait_until

pytestmark = pytest.mark.node

DEMO, FLEET = "queuescaler-demo", "thumbnails"
#: Replicas are kept for some minutes after the last job.
BACK_TO_ZERO_SECONDS = 600


def run_quick_start(node, folder):
    """All is real but `kind`, which finds no cluster, creates none, and loads the archive into the node.

    pip can reach nothing from the cluster's network, so the source must be as it was when the `node` fixture built it.
    """
    load = shlex.join(node.load_command())
    (folder / "kind").write_text(f'#!/bin/bash\nif [[ $1 == load ]]; then {load} <"${{@: -1}}"; fi\n')
    (folder / "kind").chmod(0o755)
    for name in ("helm", "kubectl"):
        (folder / name).symlink_to(binary(name))
    # With no current context, a command that does not name the new cluster's fails.
    config = json.loads(node.kubeconfig.read_text()) | {"current-context": ""}
    config["contexts"][0]["name"] = "kind-queuescaler"
    (folder / "kubeconfig").write_text(json.dumps(config))
    (folder / "kubeconfig").chmod(0o600)
    ours = {
        "PATH": f"{folder}{os.pathsep}{os.environ['PATH']}",
        "KUBECONFIG": str(folder / "kubeconfig"),
        "KUBERNETES_MASTER": node.url,
    }
    variables = node.environment() | images.build_variables() | ours
    command = [*images.OWN_MOUNTS, QUICK_START / "up.sh", "kind"]
    result = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=900)
    assert result.returncode == 0 and "Warning" not in result.stderr, result.stdout + result.stderr


@pytest.fixture(scope="module")
def quick_start(node, tmp_path_factory):
    with operators_for_the_cluster(node):
        run_quick_start(node, tmp_path_factory.mktemp("quick-start"))
        yield
        node.describe(DEMO)
        node.api.delete(path_of("namespaces", None, DEMO))


def demo_workers(node):
    return node.api.items(path_of("pods", DEMO), labelSelector=f"app={FLEET}")


@pytest.fixture(scope="module")
def burst(node, quick_start):
    """The quick start's load runs until it has brought several workers. They wind down while other tests run."""

    def has_scaled_out():
        return sum(map(is_ready, demo_workers(node))) > 1 and client.xlen(FLEET) > 20

    with redis_client(node, DEMO) as client:
        wait_until(has_scaled_out, "the quick start's workers to be scaled out", PATIENCE)
        node.kubectl("scale", "deployment/load", "--replicas=0", f"--namespace={DEMO}")
        yield client


def test_the_readmes_manifest_scales_by_its_own_redis_and_not_by_one_beside_the_operator(node, burst, tenant):
    (manifest,) = re.findall(r"```yaml\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    assert "redis://redis:6379" in manifest
    with start_redis(node, NAME) as decoy:
        decoy.config_resetstat()
        tenant.add_fleet(FLEET, queue="list")
        node.kubectl("apply", "-f", "-", f"--namespace={tenant.namespace}", stdin=manifest)
        tenant.wait_for_state(FLEET, "Active")
        assert tenant.replicas(FLEET) == 0

        jobs = range(4)
        worker.push(tenant.redis, [(job, 10) for job in jobs], list=FLEET)
        tenant.wait_for_several_workers(FLEET)
        tenant.wait_for_zero(FLEET, BACK_TO_ZERO_SECONDS)
        assert sorted(event["id"] for event in tenant.worker_events(FLEET) if event["event"] == "finish") == list(jobs)
        assert "cmdstat_llen" in tenant.redis.info("commandstats")
        assert "cmdstat_llen" not in decoy.info("commandstats")


def test_the_quick_starts_workers_do_every_job_of_its_load_and_go_back_to_zero(node, burst):
    def is_at_zero():
        return not demo_workers(node) and node.api.get(path_of("deployments", DEMO, FLEET))["spec"]["replicas"] == 0

    wait_until(is_at_zero, "the workers to be scaled to zero", BACK_TO_ZERO_SECONDS)
    (group,) = burst.xinfo_groups(FLEET)
    # A worker removes its consumer only when it stops with no job in hand.
    assert (group["entries-read"], group["pending"], group["consumers"]) == (burst.xlen(FLEET), 0, 0)
