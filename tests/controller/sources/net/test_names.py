"""Host names, with the operator in the namespace `ops` and scalers in `media`. Each namespace has its own address."""

import asyncio
import socket
from contextlib import suppress

import pytest

from controller.sources import AccessPolicy, Connections, Reader, SourceError
from controller.sources.net import names
from tests.support.manifests import spec_of
from tests.support.readers import (
    LOGIN,
    SERVER_KINDS,
    read_once,
    read_until,
    reader_of,
    reason,
    secret_reader,
    source_at,
    warned,
)
from tests.support.rig import running_rig
from tests.support.sockets import Scripted, http

MEDIA, OPS, OTHER = "127.0.0.1", "127.0.0.2", "127.0.0.3"
SEARCH = ["ops.svc.example.test", "svc.example.test", "example.test", "corp.test"]
IN_MEDIA, IN_OPS = "broker.media.svc.example.test", "broker.ops.svc.example.test"
FAILS = object()


class Dns(dict):
    """Stands in for the C library, which also goes on to the next domain when a server fails."""

    def __init__(self):
        self.asked, self._numeric = [], socket.getaddrinfo

    def getaddrinfo(self, host, port, *arguments, **options):
        with suppress(socket.gaierror):
            return self._numeric(host, port, type=socket.SOCK_STREAM, flags=socket.AI_NUMERICHOST)
        self.asked.append(host)
        tried = [host[:-1]] if host.endswith(".") else [*(f"{host}.{domain}" for domain in SEARCH), host]
        for name in tried:
            if self.get(name, FAILS) is not FAILS:
                return self.getaddrinfo(self[name], port)
        raise socket.gaierror(socket.EAI_AGAIN if self.keys() & tried else socket.EAI_NONAME, "")


@pytest.fixture(autouse=True)
def dns(tmp_path, monkeypatch):
    (tmp_path / "resolv.conf").write_text(f"search {' '.join(SEARCH)}\noptions ndots:5\n")
    monkeypatch.setattr(names, "RESOLV_CONF", tmp_path / "resolv.conf")
    monkeypatch.setattr(names, "_ADDRESS_LIFETIME", 0.01)
    monkeypatch.setattr(socket, "getaddrinfo", (dns := Dns()).getaddrinfo)
    return dns


@pytest.fixture
def servers():
    with Scripted(http("waiting 7\n")) as media, Scripted(http("waiting 0\n"), address=(OPS, media.port)) as ops:
        yield media, ops


async def address_of(host, *allowed, namespace="media"):
    async with Connections(AccessPolicy(allowed_hosts=allowed)) as connections:
        try:
            return (await connections.seen_from(namespace).addresses(host))[0]
        except SourceError as error:
            return error.cause


@pytest.mark.parametrize("kind", SERVER_KINDS)
async def test_every_source_reaches_its_own_namespaces_service_and_not_the_operators(kind, dns, servers):
    dns.update({IN_MEDIA: MEDIA, IN_OPS: OPS})
    media, ops = servers
    media.greeting = ops.greeting = b"nonsense\r\n\r\n"
    await read_once(source_at(kind, media.port, "broker"), namespace="media")
    assert media.accepted and not ops.accepted


@pytest.mark.parametrize(
    ("host", "records", "expected"),
    [
        ("db-0.db", {"db-0.db.media.svc.example.test": MEDIA, "db-0.db.ops.svc.example.test": OPS}, MEDIA),
        ("db.shared", {"db.shared.svc.example.test": OTHER}, OTHER),
        ("db.shared", {"db.shared.svc.example.test": OTHER, "db.shared.ops.svc.example.test": OPS}, OTHER),
        ("db.shared", {"db.shared.svc.example.test": FAILS, "db.shared.ops.svc.example.test": OPS}, "Unreachable"),
        ("db.shared.svc", {"db.shared.svc.example.test": OTHER}, OTHER),
        ("broker", {"broker.corp.test": OTHER, IN_OPS: OPS}, OTHER),
        ("broker", {"broker": FAILS, IN_OPS: OPS}, OPS),
        ("broker", {IN_MEDIA: FAILS, IN_OPS: OPS, "broker.corp.test": OTHER}, "Unreachable"),
        ("broker.", {IN_MEDIA: MEDIA, "broker": OTHER}, OTHER),
        ("localhost", {"localhost.media.svc.example.test": OTHER, "localhost": MEDIA}, MEDIA),
        ("127.3", {"127.3.media.svc.example.test": MEDIA}, OTHER),
        ("broker", {}, "Unreachable"),
    ],
)
async def test_a_name_means_what_it_does_to_a_worker_and_a_failure_never_leads_elsewhere(host, records, expected, dns):
    dns.update(records)
    assert await address_of(host) == expected


@pytest.mark.parametrize("text", ["search corp.test svc.corp.test", "nameserver 127.0.0.1", None])
async def test_outside_a_cluster_a_name_is_looked_up_once_as_written(text, dns):
    names.RESOLV_CONF.write_text(text) if text else names.RESOLV_CONF.unlink()
    dns["broker"] = OTHER
    assert (await address_of("broker"), dns.asked) == (OTHER, ["broker"])


async def test_the_allow_list_goes_by_the_name_as_written_and_a_tenant_cannot_hide_a_listed_host(dns):
    dns.update({IN_MEDIA: MEDIA, "db-0.db.media.svc.example.test": MEDIA})
    dns.update({"db.shared.media.svc.example.test": MEDIA, "db.shared.svc.example.test": OTHER})
    assert await address_of("broker", "*.svc.example.test") == "NotAllowed" and not dns.asked
    assert await address_of("broker", OPS) == await address_of("db.shared", "db.shared") == "NotAllowed"
    for host, allowed in [("broker", "broker"), ("broker", MEDIA), ("db-0.db", "*.db"), ("db.shared", MEDIA)]:
        assert await address_of(host, allowed) == MEDIA
    assert await address_of("db.shared", "db.shared", namespace="shop") == OTHER


async def test_the_operators_service_is_used_with_a_warning_until_the_scalers_appears_and_never_again(dns, servers):
    dns[IN_OPS] = OPS
    media, _ = servers
    async with reader_of(source_at("metrics", media.port, "broker"), namespace="media") as reader:
        reading = await reader.read()
        assert (reading.waiting, warned(reading)) == (0, ["HostInOperatorNamespace"])
        dns[IN_MEDIA] = MEDIA
        assert not (await read_until(reader, lambda reading: reading.waiting == 7)).warnings
        assert b"Host: broker:%d\r\n" % media.port in media.requests[0]
        del dns[IN_MEDIA]  # As a headless Service's name, while its pod restarts.
        media.hang_up()
        media.answer = http("waiting 7\n", Connection="close")
        last = await read_until(reader, lambda reading: reading.waiting == 0 or "resolve" in str(reading.failure))
        assert reason(last) == "Unreachable"


async def test_all_who_share_a_connection_to_the_operators_namespace_are_told_and_nobody_else(dns, servers):
    dns.update({IN_OPS: OPS, "own.media.svc.example.test": MEDIA})
    media, ops = servers
    async with Connections() as connections:
        specs = [spec_of(queues=[source_at("metrics", media.port, host)]) for host in ("broker", "broker", "own")]
        readers = [Reader(spec, connections, secret_reader(LOGIN), "media") for spec in specs]
        assert [bool((await reader.read()).warnings) for reader in readers] == [True, True, False]
        assert ops.accepted == 1
        ops.answer = http("", 401)
        assert "operator's namespace" in (await readers[0].read()).failure.message


async def test_polls_on_an_open_connection_look_nothing_up(dns, servers):
    dns[IN_MEDIA] = MEDIA
    async with reader_of(source_at("metrics", servers[0].port, "broker"), namespace="media") as reader:
        for _ in range(3):
            assert (await reader.read()).waiting == 7
            await asyncio.sleep(2 * names._ADDRESS_LIFETIME)
    assert dns.asked == [f"{IN_MEDIA}."]


async def test_the_master_that_a_sentinel_names_is_looked_up_in_the_same_way(dns):
    dns.update({"sentinel.media.svc.example.test": MEDIA, IN_MEDIA: MEDIA, IN_OPS: OPS})
    with Scripted(b"nonsense\r\n") as master, Scripted() as sentinel:
        named = b"*2\r\n$6\r\nbroker\r\n$%d\r\n%d\r\n" % (len(str(master.port)), master.port)
        sentinel.answer = lambda request: named if b"SENTINEL" in request else b"+OK\r\n"
        source = {"url": f"sentinel://sentinel:{sentinel.port}", "sentinel": {"masterName": "jobs"}, "list": "jobs"}
        await read_once({"redis": source}, namespace="media")
        assert master.accepted


def test_the_scaler_shows_the_warning_for_its_busy_pods_too(dns, tmp_path):
    dns[IN_OPS] = "127.0.0.1"
    with running_rig(tmp_path) as rig:
        rig.add(replicas=1, minReplicas=1, busyPods=rig.busy_pods() | {"url": rig.gauges.url.replace(MEDIA, "broker")})
        rig.start()
        assert "busyPods" in rig.wait_for_condition("SourceHealthy", "HostInOperatorNamespace")["message"]
