"""What every source must do: report the same quantities from its real server, and fail safely on a bad one."""

import asyncio
import logging
from importlib import import_module

import pytest

from controller.sources import AccessPolicy, Cause
from controller.sources.net import names
from tests.controller.sources import rigs
from tests.controller.sources.rigs.rig import follow_a_job, follow_a_job_that_is_acknowledged_early
from tests.support.parts import free_port, wait_until
from tests.support.readers import LOGIN, SERVER_KINDS, read_once, read_until, reader_of, reason, source_at
from tests.support.sockets import Scripted, http

#: `test_external_metric.py` holds the one other source to this contract.
MODULES = {kind: import_module(f"{rigs.__name__}.{kind}") for kind in SERVER_KINDS}
RIGS = {f"{kind} {name}": rig for kind, module in MODULES.items() for name, rig in module.RIGS.items()}
SECRETS = LOGIN | {"guest": "guest"}

every_source = pytest.mark.parametrize("kind", MODULES)
http_sources = pytest.mark.parametrize("kind", [kind for kind in MODULES if not hasattr(MODULES[kind], "oversized")])


def scripted(kind, answer=None):
    return Scripted(answer, getattr(MODULES[kind], "GREETING", b""))


def test_every_source_has_a_rig():
    assert {name.split()[0] for name in RIGS} == set(MODULES)


@pytest.mark.real
@pytest.mark.parametrize("name", RIGS)
async def test_a_job_is_waiting_then_in_flight_then_completed(name, request):
    with RIGS[name](request.getfixturevalue) as rig:
        await follow_a_job(rig, SECRETS)
        if rig.acknowledges:
            await follow_a_job_that_is_acknowledged_early(rig, SECRETS)


@every_source
async def test_a_server_that_is_down_reads_as_unknown_and_not_as_zero(kind):
    reading = await read_once(source_at(kind, free_port()))
    assert reading[:4] == (None, None, None, None)
    assert reading.failure[::3] == (Cause.UNREACHABLE, kind)


@every_source
async def test_a_server_that_never_answers_times_out_and_is_hung_up_on(kind):
    with scripted(kind) as server:
        async with reader_of(source_at(kind, server.port, timeout="200ms")) as reader:
            await read_until(reader, lambda reading: reason(reading) == Cause.TIMEOUT and server.requests)
            await asyncio.to_thread(wait_until, lambda: not server.open, "the connection to close")


@every_source
async def test_an_oversized_reply_is_refused(kind):
    oversized = getattr(MODULES[kind], "oversized", lambda size: http(bytes(size)))
    with scripted(kind, oversized(5 * 2**20)) as server:
        assert reason(await read_once(source_at(kind, server.port))) == Cause.REPLY_TOO_LARGE


@every_source
@pytest.mark.parametrize(
    "reply",
    [
        b"CONFIDENTIAL\r\n\r\n",
        b"-ERR CONFIDENTIAL\r\n\r\n",
        b"HTTP/1.1 500 CONFIDENTIAL\r\nContent-Length: 0\r\n\r\n",
        http("<html>CONFIDENTIAL</html>"),
        http('waiting{a="b"} CONFIDENTIAL'),
        http({"error": "CONFIDENTIAL", "message": "CONFIDENTIAL", "__type": "CONFIDENTIAL"}, 400),
        http({"status": "success", "data": {"resultType": "scalar", "result": [0, "CONFIDENTIAL"]}}),
        http({"type": "classic", "messages_ready": "CONFIDENTIAL", "messages_unacknowledged": 0}),
        http({"Attributes": {"ApproximateNumberOfMessages": "CONFIDENTIAL"}}),
        http("[" * 100_000),
        http("", 302, Location="/CONFIDENTIAL"),
    ],
    ids=range(11),
)
async def test_neither_a_reply_nor_a_password_reaches_the_message_or_the_log(kind, reply, caplog):
    caplog.set_level(logging.DEBUG)
    with scripted(kind, reply) as server:
        reading = await read_once(source_at(kind, server.port))
    assert reading.waiting is None
    assert reason(reading) != Cause.TIMEOUT
    for text in (reading.failure.message, caplog.text):
        assert "CONFIDENTIAL" not in text
        assert LOGIN["password"] not in text


@http_sources
async def test_a_redirect_is_not_followed(kind):
    with Scripted() as other, Scripted(http("", 307, Location=f"http://127.0.0.1:{other.port}/")) as server:
        assert reason(await read_once(source_at(kind, server.port))) == Cause.REDIRECTED
        assert other.accepted == 0


@http_sources
async def test_the_environments_proxy_and_a_servers_cookies_are_not_used(kind, monkeypatch):
    with Scripted() as proxy, Scripted(http("", 500, **{"Set-Cookie": "session=1"})) as server:
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{proxy.port}")
        monkeypatch.setenv("no_proxy", "")
        async with reader_of(source_at(kind, server.port, "localhost")) as reader:
            assert [reason(await reader.read()) for _ in range(2)] == [Cause.SERVER_ERROR] * 2
        assert proxy.accepted == 0
        assert not any(b"Cookie" in request for request in server.requests)


@every_source
@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "127.1", "2130706433", "0x7f.0.0.1", "[::ffff:7f00:1]"])
async def test_a_refused_address_is_never_connected_to_however_it_is_spelt(kind, host):
    with Scripted() as server:
        reading = await read_once(source_at(kind, server.port, host), policy=AccessPolicy(allow_loopback=False))
        assert reason(reading) == Cause.NOT_ALLOWED
        assert server.accepted == 0


@every_source
async def test_the_address_that_was_checked_is_the_one_connected_to(kind, monkeypatch):
    """Only the checked look-up knows this name, and at the next look-up it has moved outside the allowed range."""
    answers = [["127.0.0.1"]]
    monkeypatch.setattr(names, "_ask_system", lambda _: answers[0])
    monkeypatch.setattr(names, "_ADDRESS_LIFETIME", 0.05)
    policy = AccessPolicy(allowed_hosts=("127.0.0.1/32",))
    with scripted(kind, b"nonsense\r\n\r\n") as server:
        async with reader_of(source_at(kind, server.port, "broker.localhost"), policy=policy) as reader:
            assert reason(await reader.read()) == Cause.BAD_REPLY
            answers[0] = ["127.0.0.1", "127.0.0.2"]
            await asyncio.sleep(0.1)
            await read_until(reader, lambda reading: reason(reading) == Cause.NOT_ALLOWED)
        assert server.accepted == 1


@every_source
async def test_a_missing_secret_or_key_is_named_and_nothing_is_sent(kind):
    with Scripted() as server:
        reading = await read_once(source_at(kind, server.port), secrets={"username": "monitor"})
        assert reason(reading) == Cause.SECRET_UNAVAILABLE
        assert "the Secret access has no key password" in reading.failure.message
        assert server.accepted == 0
