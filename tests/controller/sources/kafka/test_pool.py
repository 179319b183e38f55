"""Logins, TLS, ACLs, advertised addresses and shared connections, on a real broker."""

import asyncio
import logging

import pytest

from controller.sources import AccessPolicy, Cause, Connections, Reader
from controller.sources.kafka import client as _client
from controller.sources.kafka import pool as _pool
from controller.sources.net import names
from tests.support.certificates import MUTUAL_TLS, certificates
from tests.support.kafka import GUEST, RELAYED_HOST
from tests.support.manifests import spec_of
from tests.support.parts import free_port, wait_until
from tests.support.readers import LOGIN, read_once, read_until, reader_of, reason, ref, secret_reader, warned
from tests.support.sockets import Scripted

pytestmark = pytest.mark.real

WITH_LOGIN = {"usernameSecretRef": ref("username"), "passwordSecretRef": ref("password")}
TRUSTED = {"caSecretRef": ref("ca")}


@pytest.fixture(scope="module")
def name(kafka):
    """A topic and its group, with a lag of 3."""
    name = kafka.create_topic()
    kafka.send(name, 4)
    kafka.commit(name, {0: 1})
    return name


@pytest.fixture
def relay(kafka, monkeypatch):
    """What the listener `relayed` advertises. Only the checked look-up knows its name."""
    monkeypatch.setattr(names, "_ask_system", lambda _: ["127.0.0.1"])
    kafka.relay.become("open")
    wait_until(lambda: not kafka.relay.open, "earlier connections to close")
    kafka.relay.accepted = 0
    return kafka.relay


async def all_closed(server):
    await asyncio.to_thread(wait_until, lambda: not server.open, "the connections to close")


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"])
async def test_a_wrong_password_is_refused_and_the_corrected_secret_is_picked_up(kafka, name, mechanism, caplog):
    caplog.set_level(logging.DEBUG)
    secrets = LOGIN | {"password": "not-the-password"}
    async with reader_of(kafka.source(name, "sasl", saslMechanism=mechanism, **WITH_LOGIN), secrets=secrets) as reader:
        refused = await reader.read()
        assert (reason(refused), refused.unfinished) == (Cause.UNAUTHORIZED, None)
        secrets.update(LOGIN)
        assert (await reader.read()).unfinished == 3
    for text in ("not-the-password", LOGIN["password"], "Authentication failed"):
        assert text not in caplog.text + refused.failure.message


async def test_a_rotated_secret_replaces_a_login_that_still_works(kafka, name, monkeypatch):
    monkeypatch.setattr("controller.sources.reader._SECRET_LIFETIME", 0.0)
    secrets = dict(LOGIN)
    async with reader_of(kafka.source(name, "sasl", **WITH_LOGIN), secrets=secrets) as reader:
        assert (await reader.read()).unfinished == 3
        secrets["username"] = GUEST
        assert reason(await reader.read()) == Cause.UNAUTHORIZED


@pytest.mark.parametrize(
    ("listener", "settings", "cause", "hint"),
    [
        ("sasl", {}, Cause.UNREACHABLE, "a login"),
        ("plain", WITH_LOGIN, Cause.MISCONFIGURED, "takes no login"),
        ("plain", {"tls": {}}, Cause.UNREACHABLE, "takes tls"),
        ("mutual_tls", {}, Cause.UNREACHABLE, "takes tls"),
        (
            "sasl_tls",
            {"tls": {"insecureSkipVerify": True}, "saslMechanism": "SCRAM-SHA-256", **WITH_LOGIN},
            Cause.MISCONFIGURED,
            "saslMechanism",
        ),
    ],
)
async def test_settings_that_do_not_suit_the_listener_fail_with_a_hint(kafka, name, listener, settings, cause, hint):
    reading = await read_once(kafka.source(name, listener, **settings))
    assert reason(reading) == cause and hint in reading.failure.message


async def test_mutual_tls_needs_both_certificates_to_be_trusted(kafka, name, tmp_path):
    async def read(tls, secrets=kafka.certificates.secrets):
        return await read_once(kafka.source(name, "mutual_tls", "localhost", tls=tls), secrets=secrets)

    assert (await read(MUTUAL_TLS)).unfinished == 3
    assert reason(await read(MUTUAL_TLS, certificates(tmp_path).secrets)) == Cause.TLS_FAILED
    # Under TLS 1.3 the broker's alert races with its hanging up.
    assert reason(await read(TRUSTED)) in (Cause.TLS_FAILED, Cause.UNREACHABLE)


async def test_an_advertised_broker_is_verified_by_its_own_name(kafka, name):
    async def read(**tls):
        queue = kafka.source(name, "sasl_tls", "localhost", tls=TRUSTED | tls, saslMechanism="SCRAM-SHA-512")
        return await read_once({"kafka": queue["kafka"] | WITH_LOGIN}, secrets=LOGIN | kafka.certificates.secrets)

    reading = await read()
    assert reason(reading) == Cause.TLS_FAILED and "advertised.listeners" in reading.failure.message
    assert (await read(serverName="localhost")).unfinished == 3


async def test_describe_is_enough_to_read_a_lag_and_read_to_leave_markers_out(kafka, monkeypatch):
    monkeypatch.setattr(_client, "_METADATA_LIFETIME", 0.0)
    name = kafka.create_topic()
    with kafka.transactions() as transact:
        transact(name, 1, "commit")
    kafka.commit(name, {0: 0})
    guest = {"username": GUEST, "passwordSecretRef": ref("password")}

    def is_refused(what):
        return lambda reading: reason(reading) == Cause.UNAUTHORIZED and what in reading.failure.message

    async with reader_of(kafka.source(name, "sasl", allowNewGroup=True, **guest)) as reader:
        assert is_refused("Describe on the group")(await reader.read())
        kafka.allow("Describe", "group", name)
        await read_until(reader, is_refused(f"Describe on the topic {name}"))
        assert reason(await read_once(kafka.source(name, "sasl", topics=[], **guest))) == Cause.NOT_FOUND
        kafka.allow("Describe", "topic", name)
        await read_until(reader, lambda reading: (reading.unfinished, warned(reading)) == (2, ["BatchesUnreadable"]))
        reading = await read_once(kafka.source(name, "sasl", inspectBatches=False, **guest))
        assert (reading.unfinished, warned(reading)) == (2, [])
        kafka.allow("Read", "topic", name)
        await read_until(reader, lambda reading: (reading.unfinished, warned(reading)) == (1, []))


async def test_an_advertised_address_must_be_allowed_like_any_other(kafka, name, relay):
    reading = await read_once(kafka.source(name, "relayed"), policy=AccessPolicy(allowed_hosts=("127.0.0.1",)))
    assert reading.unfinished == 3 and relay.accepted == 1
    reading = await read_once(
        kafka.source(name, "relayed", "localhost"), policy=AccessPolicy(allowed_hosts=("localhost",))
    )
    assert reason(reading) == Cause.NOT_ALLOWED and relay.accepted == 1
    assert "advertised.listeners" in reading.failure.message and RELAYED_HOST not in reading.failure.message


async def test_scalers_share_connections_within_a_namespace_and_the_last_one_leaves_nothing_behind(kafka, name, relay):
    spec, tasks = spec_of(queues=[kafka.source(name, "relayed", timeout="30s")]), asyncio.all_tasks()
    async with Connections() as connections:
        readers = [Reader(spec, connections, secret_reader({}), "first") for _ in range(30)]
        assert {reading.unfinished for reading in await asyncio.gather(*(each.read() for each in readers))} == {3}
        shared = relay.accepted
        assert shared <= _pool.MAX_CONNECTIONS
        readers.append(Reader(spec, connections, secret_reader({}), "second"))
        assert (await readers[-1].read()).unfinished == 3 and relay.accepted == shared + 1
        assert asyncio.all_tasks() == tasks
        for reader in readers:
            await reader.close()
        await all_closed(relay)


async def test_a_connection_that_the_broker_closed_is_replaced_within_the_reading(kafka, name, relay):
    async with reader_of(kafka.source(name, "relayed")) as reader:
        assert (await reader.read()).unfinished == 3
        relay.hang_up()
        assert (await reader.read()).unfinished == 3
    assert relay.accepted == 2


async def test_a_silent_advertised_broker_times_out_is_hung_up_on_and_is_read_once_it_answers(kafka, name, relay):
    async with reader_of(kafka.source(name, "relayed", timeout="1s")) as reader:
        await read_until(reader, lambda reading: reading.unfinished == 3)
        relay.become("silent")
        assert reason(await reader.read()) == Cause.TIMEOUT
        await all_closed(relay)
        relay.become("open")
        await read_until(reader, lambda reading: reading.unfinished == 3)


async def test_bootstrap_servers_from_a_secret_are_tried_until_one_answers(kafka, name):
    source = {"bootstrapServersSecretRef": ref("servers"), "group": name, "timeout": "3s"}
    with Scripted() as silent:
        servers = f"127.0.0.1:{free_port()}, 127.0.0.1:{silent.port},PLAINTEXT://{kafka.address}\n"
        async with reader_of({"kafka": source}, secrets={"servers": servers}) as reader:
            await read_until(reader, lambda reading: reading.unfinished == 3)
        assert silent.accepted > 0


async def test_partitions_on_two_brokers_are_added_up_and_one_without_a_leader_fails_the_reading(kafka):
    with kafka.second_broker():
        name = kafka.create_topic(leaders=[1, 2])
        kafka.send(name, 2, partition=0)
        kafka.send(name, 3, partition=1)
        queue = kafka.source(name, allowNewGroup=True)
        assert (await read_once(queue)).unfinished == 5
    async with reader_of(queue) as reader:
        assert (await reader.read()).failure is not None
        reading = await read_until(reader, lambda reading: reason(reading) == Cause.SERVER_ERROR)
    assert reading.unfinished is None and "has no leader" in reading.failure.message
