"""Which authorities a source trusts."""

import pytest
import trustme

from tests.support.certificates import older_authority, strict_by_default
from tests.support.kubeconfigs import api_server
from tests.support.readers import read_once, reason, ref


@pytest.mark.parametrize("create", [older_authority, lambda: trustme.CA().create_child_ca()], ids=["older", "child"])
async def test_an_authority_that_go_would_trust_is_trusted_and_no_other(create, monkeypatch):
    strict_by_default(monkeypatch)
    ours, other = create(), create()
    with api_server(ours.issue_cert("127.0.0.1")) as server:
        source = {"url": f"{server.url}/version", "waiting": {"name": "waiting"}, "tls": {"caSecretRef": ref("ca")}}
        for authority in (other, ours):
            bundle = f"# Főtanúsítvány\n{authority.cert_pem.bytes().decode()}"
            reading = await read_once({"metrics": source}, secrets={"ca": bundle})
            assert (reason(reading) == "TlsFailed", len(server.seen)) == (authority is other, authority is ours)
