"""One cluster for all of these tests, and a namespace for each. Each file installs the operator that it needs."""

import itertools
import signal

import pytest

from tests.cluster.support.control_plane import ROOT
from tests.node.support import images
from tests.node.support.cluster import one_node_cluster
from tests.node.support.sandbox import require_machine
from tests.node.support.tenant import NodeTenant

_numbers = itertools.count()


@pytest.fixture(scope="package", autouse=True)
def _clean_up_on_sigterm():
    """As on Ctrl-C. The sandbox's processes would end anyway, but its cgroups and its folder would stay."""
    handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    yield
    signal.signal(signal.SIGTERM, handler)


@pytest.fixture(scope="package")
def node(tmp_path_factory):
    require_machine()
    folder = tmp_path_factory.mktemp("node")
    # Whatever has to be fetched comes first, since the cluster's network leads nowhere.
    base, release, operator = images.base(), images.release(), images.build_operator(folder / "operator.tar")
    with one_node_cluster(folder, base / "pause.tar") as node:
        for archive in (base / "redis.tar", release / "image.tar", operator):
            node.load_image(archive)
        operator.unlink()
        yield node


@pytest.fixture(scope="module")
def crd(node):
    node.kubectl("apply", "-f", ROOT / "deploy/crd.yaml")
    node.wait_for_crd()
    yield
    node.remove_crd()


@pytest.fixture
def tenant(node):
    with NodeTenant(node, f"tenant-{next(_numbers)}") as tenant:
        yield tenant
        node.describe(tenant.namespace)
