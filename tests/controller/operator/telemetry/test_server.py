"""The addresses on which the probes are served."""

import socket
from types import SimpleNamespace

import pytest

from controller.operator.telemetry.server import serving
from tests.support.parts import fail_or_skip

BOTH = ["127.0.0.1", "::1"]


async def families_served(address):
    async with serving(SimpleNamespace(liveness_problem=None, readiness_problem=None), address, 0) as port:
        served = []
        for family, loopback in ((socket.AF_INET, "127.0.0.1"), (socket.AF_INET6, "::1")):
            with socket.socket(family) as probe:
                served += [loopback] * (probe.connect_ex((loopback, port)) == 0)
        return served


@pytest.fixture(autouse=True)
def ipv6():
    if not socket.has_dualstack_ipv6():
        fail_or_skip("this machine has no IPv6")


@pytest.mark.parametrize(
    ("address", "served"),
    [("::", BOTH), ("[::]", BOTH), ("0.0.0.0", BOTH), ("127.0.0.1", ["127.0.0.1"]), ("::1", ["::1"])],
)
async def test_an_unspecified_address_serves_both_families_and_any_other_its_own(address, served):
    assert await families_served(address) == served


async def test_a_host_without_ipv6_serves_ipv4(monkeypatch):
    monkeypatch.setattr(socket, "has_dualstack_ipv6", lambda: False)
    assert await families_served("::") == ["127.0.0.1"]
