"""Credentials that change, expire or cannot be renewed while the operator runs."""

import asyncio
import base64
import json
import time
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta

import psutil
import pytest

from controller.operator.kube.credentials import Credentials, session
from controller.operator.settings import Settings
from tests.support.kubeconfigs import AUTHORITY, Plugin, ask_as_operator, encoded, kubeconfig, status_of, write
from tests.support.parts import wait_until
from tests.support.rig import running_rig


@pytest.fixture(autouse=True)
def quickly(monkeypatch):
    monkeypatch.setattr(session, "_RELOAD_EVERY", 0.01)
    monkeypatch.setattr(session, "_RELOAD_AT_MOST_EVERY", 0.001)


@pytest.fixture
def connected(server, tmp_path):
    """Gives a function that repeats a request until `condition()` holds."""

    @asynccontextmanager
    async def connected(user):
        path = write(tmp_path / "config", kubeconfig(server.url, user))
        credentials = await Credentials.load(Settings(kubeconfig=path))
        async with credentials.session() as client:

            async def ask_until(condition):
                async with asyncio.timeout(60):
                    while await status_of(credentials, client) and not condition():
                        await asyncio.sleep(0.005)

            yield ask_until

    return connected


def in_seconds(seconds):
    return (datetime.now(UTC) + timedelta(seconds=seconds)).isoformat()


def tokens(server):
    """Those that the server has seen, in order, without repeats. None is a request without one."""
    return list(dict.fromkeys(seen.get("authorization", "").removeprefix("Bearer ") or None for seen in server.seen))


async def test_a_token_that_is_still_good_outlasts_a_failing_plugin(connected, server, tmp_path, caplog):
    plugin = Plugin(tmp_path, token="old", expirationTimestamp=in_seconds(100))
    async with connected({"exec": plugin.config}) as ask_until:
        plugin.fails()
        await ask_until(lambda: len(plugin.runs) > 3)
        plugin.gives(token="new")
        await ask_until(lambda: "new" in tokens(server))
    assert tokens(server) == ["old", "new"]
    assert caplog.text.count("status 1") == 1


@pytest.mark.parametrize("lifetime", [None, 3600])
async def test_a_plugin_is_not_run_again_until_its_token_is_refused(connected, server, tmp_path, lifetime):
    plugin = Plugin(tmp_path, token="old", expirationTimestamp=lifetime and in_seconds(lifetime))
    async with connected({"exec": plugin.config}) as ask_until:
        plugin.gives(token="new")
        await ask_until(lambda: len(server.seen) == 20)
        assert tokens(server) == ["old"]
        server.refused.add("Bearer old")
        await ask_until(lambda: "new" in tokens(server))
    assert len(plugin.runs) == 2


async def test_a_request_waits_for_the_successor_of_an_expired_token(connected, server, tmp_path):
    plugin = Plugin(tmp_path, token="old", expirationTimestamp=in_seconds(-1))
    async with connected({"exec": plugin.config}) as ask_until:
        plugin.gives(token="new")
        await asyncio.sleep(2 * session._RELOAD_AT_MOST_EVERY)
        await ask_until(lambda: True)
    assert tokens(server) == ["new"]


async def test_a_renewed_client_certificate_replaces_the_open_connections(connected, server, tmp_path):
    def certificate(name):
        leaf = AUTHORITY.issue_cert(name)
        pem = leaf.cert_chain_pems[0].bytes().decode(), leaf.private_key_pem.bytes().decode()
        return {"clientCertificateData": pem[0], "clientKeyData": pem[1]}

    plugin = Plugin(tmp_path, **certificate("old"))
    async with connected({"exec": plugin.config}) as ask_until:
        plugin.gives(**certificate("new"))
        server.refused.add("old")
        await ask_until(lambda: server.seen[-1] == {"certificate": "new"})


async def test_a_token_is_followed_in_its_own_context_and_never_taken_from_another_cluster(
    connected, server, tmp_path, caplog
):
    async with connected({"token": "old"}) as ask_until:
        dev, prod = kubeconfig(server.url, {"token": "new"}), kubeconfig(f"{server.url}/prod", name="prod")
        write(tmp_path / "config", prod | {key: prod[key] + dev[key] for key in ("contexts", "clusters", "users")})
        await ask_until(lambda: tokens(server)[-1] != "old")
        write(tmp_path / "config", kubeconfig(f"{server.url}/moved", {"token": "moved"}))
        await ask_until(lambda: "restart" in caplog.text)
    assert server.seen[-1] == {"authorization": "Bearer new"} and set(tokens(server)) <= {"old", "new"}


def test_kopf_stays_with_the_cluster_that_the_operator_began_with(tmp_path, server):
    with running_rig(tmp_path) as rig:
        rig.api.delay(0.5, times=1, resource="leases", verb="create")
        rig.add(replicas=1, minReplicas=2)
        rig.start(leader_election=True)
        write(tmp_path / "operator.kubeconfig", kubeconfig(server.url, name="prod"))
        wait_until(lambda: server.seen or rig.api.replicas("workers") == 2, "a watch of either cluster")
        assert not server.seen


async def test_a_plugin_that_hangs_is_ended_with_the_operator(server, tmp_path):
    hanging = Plugin(tmp_path).config | {"command": "sleep", "args": ["600"]}
    path = write(tmp_path / "config", kubeconfig(server.url, {"exec": hanging}))
    loading = asyncio.create_task(Credentials.load(Settings(kubeconfig=path)))

    def plugins():
        return [child for child in psutil.Process().children() if child.name() == "sleep"]

    (plugin,) = await asyncio.to_thread(wait_until, plugins, "the plugin to start")
    loading.cancel()
    await asyncio.wait([loading])
    await asyncio.to_thread(wait_until, lambda: not plugin.is_running(), "the plugin to end")


def id_token(lifetime):
    claims = base64.urlsafe_b64encode(json.dumps({"exp": round(time.time()) + lifetime}).encode()).decode()
    return f"e30.{claims.rstrip('=')}.c2ln"


def oidc(server, token, **more):
    config = {"id-token": token, "client-id": "us", "idp-issuer-url": f"{server.url}/idp", "refresh-token": "first"}
    server.pages["/idp/.well-known/openid-configuration"] = {"token_endpoint": f"{server.url}/idp/token"}
    server.pages["/idp/token"] = {"access_token": "a", "id_token": id_token(100), "refresh_token": "second"}
    return {"auth-provider": {"name": "oidc", "config": config | more}}


TRUSTED = {"idp-certificate-authority-data": encoded(AUTHORITY.cert_pem)}


@pytest.mark.parametrize("lifetime", [3600, -1])
def test_an_oidc_token_is_used_until_it_expires_and_is_then_refreshed(ask, server, tmp_path, lifetime):
    token = id_token(lifetime)
    assert ask(write(tmp_path / "config", kubeconfig(server.url, oidc(server, token, **TRUSTED)))) is None
    assert tokens(server)[-1] == (token if lifetime > 0 else server.pages["/idp/token"]["id_token"])


def test_a_refresh_token_goes_only_to_an_issuer_that_is_verified(ask, server, tmp_path):
    assert ask(write(tmp_path / "config", kubeconfig(server.url, oidc(server, id_token(-1))))) and not server.posted


async def test_the_newest_refresh_token_is_used(connected, server):
    async with connected(oidc(server, id_token(-1), **TRUSTED)) as ask_until:
        await ask_until(lambda: len(server.posted) > 1)
    assert "refresh_token=first" in server.posted[0] and "refresh_token=second" in server.posted[1]


def test_an_expired_oidc_token_that_cannot_be_refreshed_is_refused(server, tmp_path):
    user = oidc(server, id_token(-1), **{"refresh-token": ""})
    assert "refresh-token" in ask_as_operator(write(tmp_path / "config", kubeconfig(server.url, user)))
