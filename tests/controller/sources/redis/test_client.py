"""Lists, streams, logins, TLS and Sentinel, against real servers."""

import pytest
import redis

from controller.engine import Pod
from controller.sources import AccessPolicy, Cause
from tests.support.brokers import redis_sentinel, redis_server
from tests.support.certificates import MUTUAL_TLS, certificates
from tests.support.parts import free_port, wait_until
from tests.support.readers import LOGIN, read_once, read_until, reader_of, reason, ref, source_at, warned
from tests.support.sockets import Scripted
from tests.support.worker import GROUP, create_group, list_source, push, stream_source

pytestmark = pytest.mark.real

#: As the docs give it.
LEAST_RIGHTS = "%R~* +select +multi +exec +type +get +llen +scard +zcard +hlen +hvals +xlen +xinfo +xpending +eval_ro"
PASSWORD = {"passwordSecretRef": ref("password")}


async def test_a_bare_list_knows_only_what_waits(client, redis_url):
    client.rpush("jobs", 1, 2)
    assert (await read_once({"redis": {"url": redis_url, "list": "jobs"}}))[:4] == (2, None, None, None)


async def test_jobs_in_flight_may_be_in_keys_of_any_collection_type(client, redis_url):
    client.pipeline().rpush("l", 1).sadd("s", 1, 2).zadd("z", dict.fromkeys("abcd", 1)).hset("h", 1, 1).execute()
    source = {"url": redis_url, "list": "jobs", "inFlightKeys": ["l", "s", "z", "h", "absent"]}
    assert (await read_once({"redis": source}))[:2] == (0, 8)


@pytest.mark.parametrize(
    ("key", "cause"),
    [("jobs", Cause.MISCONFIGURED), ("jobs:processing", Cause.MISCONFIGURED), ("jobs:arrived", Cause.NOT_A_NUMBER)],
)
async def test_a_key_of_the_wrong_kind_is_a_failure(client, redis_url, key, cause):
    client.set(key, "text")
    assert reason(await read_once({"redis": list_source(redis_url, "jobs")})) == cause


async def test_the_urls_database_is_used(shared_redis, client):
    client.rpush("jobs", 1)
    for database, outcome in {0: 1, 1: 0, 99: Cause.MISCONFIGURED}.items():
        source = {"url": f"redis://127.0.0.1:{shared_redis.port}/{database}", "list": "jobs"}
        reading = await read_once({"redis": source})
        assert (reason(reading) or reading.waiting) == outcome


async def test_a_connection_that_the_server_closed_while_idle_costs_no_reading(client, redis_url):
    async with reader_of({"redis": list_source(redis_url, "jobs")}) as reader:
        await reader.read()
        assert client.client_kill_filter(_type="normal", skipme=True) >= 1
        assert (await reader.read()).waiting == 0


async def test_a_stream_without_its_group_is_all_waiting(client, redis_url):
    async with reader_of({"redis": stream_source(redis_url, "jobs")}) as reader:
        assert (await reader.read())[:2] == (0, 0)
        push(client, [(1, 0), (2, 0)], stream="jobs")
        reading = await reader.read()
    assert (reading.waiting, warned(reading)) == (2, ["GroupMissing"])


async def test_a_stream_whose_workers_delete_finished_entries_keeps_its_counts(client, redis_url):
    create_group(client, "jobs")
    push(client, [(number, 0) for number in range(5)], stream="jobs")
    for entry, _ in client.xreadgroup(GROUP, "a", {"jobs": ">"}, count=2)[0][1]:
        client.pipeline().xack("jobs", GROUP, entry).xdel("jobs", entry).execute()
    assert (await read_once({"redis": stream_source(redis_url, "jobs")}))[:4] == (3, 0, 5, 2)


async def test_a_group_that_began_mid_stream_has_no_lag_and_the_message_gives_the_fix(client, redis_url):
    push(client, [(1, 0), (2, 0)], stream="jobs")
    client.xgroup_create("jobs", GROUP, "$")
    client.xgroup_create("jobs", "counted", "$", entries_read=2)
    push(client, [(3, 0)], stream="jobs")
    failure = (await read_once({"redis": stream_source(redis_url, "jobs")})).failure
    assert failure.reason == Cause.LAG_UNKNOWN
    assert "ENTRIESREAD" in failure.message and "fallback" in failure.message
    assert (await read_once({"redis": {"url": redis_url, "stream": {"key": "jobs", "group": "counted"}}})).waiting == 1


async def test_unread_entries_that_were_trimmed_away_are_not_waiting(client, redis_url):
    create_group(client, "jobs")
    push(client, [(number, 0) for number in range(100)], stream="jobs")
    client.xreadgroup(GROUP, "a", {"jobs": ">"}, count=1)
    client.xtrim("jobs", maxlen=10, approximate=False)
    assert (await read_once({"redis": stream_source(redis_url, "jobs")})).waiting == 10


@pytest.mark.parametrize("forgotten", [0, 20_000])
async def test_consumers_show_the_busy_pods_however_large_the_jobs_and_many_the_dead(client, redis_url, forgotten):
    create_group(client, "jobs")
    with client.pipeline() as batch:
        for number in range(forgotten):
            batch.xgroup_createconsumer("jobs", GROUP, f"workers-5d8f7c9b6d-{number}")
        batch.xadd("jobs", {"job": bytes(2**21)}).xreadgroup(GROUP, "pod-b", {"jobs": ">"}).execute()
    async with reader_of({"redis": stream_source(redis_url, "jobs")}) as reader:
        assert reader.reports_busy_pods
        for _ in range(2):
            pods = (await reader.read()).mark_busy(Pod(name, name, True) for name in ("pod-a", "pod-b"))
            assert [pod.busy for pod in pods] == [False, True]


async def test_a_job_left_pending_by_a_dead_pod_does_not_hide_that_the_living_are_idle(client, redis_url):
    create_group(client, "jobs")
    push(client, [(1, 0)], stream="jobs")
    client.xreadgroup(GROUP, "pod-dead", {"jobs": ">"})
    client.xgroup_createconsumer("jobs", GROUP, "pod-a")
    reading = await read_once({"redis": stream_source(redis_url, "jobs")})
    assert (reading.in_flight, reading.mark_busy([Pod("pod-a", "a", True)])[0].busy) == (1, False)


async def test_a_stream_cannot_vouch_for_pods_that_also_serve_a_list(client, redis_url):
    stream, plain = {"redis": stream_source(redis_url, "a")}, {"name": "b", "redis": list_source(redis_url, "b")}
    async with reader_of(stream, plain) as reader:
        assert not reader.reports_busy_pods
        assert (await reader.read()).mark_busy([Pod("a", "a", True)])[0].busy is None


@pytest.mark.parametrize(
    "queue",
    [{"list": "jobs", "inFlightKeys": ["held"]}, {"stream": {"key": "jobs", "group": GROUP}}, {"celery": {}}],
    ids=["list", "stream", "celery"],
)
async def test_an_acl_user_needs_only_to_read(client, redis_url, queue):
    if "stream" in queue:
        create_group(client, "jobs")
    client.sadd("held", 1)
    source = {"redis": {"url": redis_url, "username": "monitor", **PASSWORD, **queue}}

    def grant(rights):
        client.execute_command("ACL", "SETUSER", "monitor", "reset", "on", f">{LOGIN['password']}", *rights.split())

    grant(LEAST_RIGHTS)
    assert (await read_once(source)).waiting == 0
    assert reason(await read_once(source, secrets={"password": "wrong"})) == Cause.UNAUTHORIZED
    grant(LEAST_RIGHTS.replace("%R~*", "%R~other"))
    assert reason(await read_once(source)) == Cause.UNAUTHORIZED


async def test_a_url_from_a_secret_may_hold_the_password(tmp_path):
    with redis_server(tmp_path, "--requirepass", "p@ss/word") as server:
        source = {"redis": {"urlSecretRef": ref("url"), "list": "jobs"}}
        url = f"redis://:p%40ss%2Fword@127.0.0.1:{server.port}/1?health_check_interval=5"
        assert (await read_once(source, secrets={"url": url})).waiting == 0
        assert reason(await read_once(source, secrets={"url": server.url})) == Cause.UNAUTHORIZED
        assert reason(await read_once(source, secrets={"url": "p@ss/word"})) == Cause.MISCONFIGURED


async def test_tls_checks_the_server_and_presents_the_client(tmp_path):
    issued = certificates(tmp_path, "redis.example")
    files = ["--tls-cert-file", issued.server_file, "--tls-key-file", issued.server_file]
    with redis_server(tmp_path, *files, "--tls-ca-cert-file", issued.ca_file, tls=True) as server:

        async def outcome(**tls):
            reading = await read_once({"redis": {"url": server.url, "list": "j", "tls": tls}}, secrets=issued.secrets)
            return reason(reading) or reading.waiting

        pair = {key: value for key, value in MUTUAL_TLS.items() if key != "caSecretRef"}
        assert await outcome(**MUTUAL_TLS, serverName="redis.example") == 0
        assert await outcome(**pair, insecureSkipVerify=True) == 0
        assert await outcome(**MUTUAL_TLS) == Cause.TLS_FAILED
        assert await outcome(**pair, serverName="redis.example") == Cause.TLS_FAILED
        assert await outcome(insecureSkipVerify=True) in (Cause.TLS_FAILED, Cause.UNREACHABLE)
        assert await outcome(caSecretRef=ref("key")) == Cause.MISCONFIGURED
        assert await outcome(certSecretRef=ref("ca"), keySecretRef=ref("key")) == Cause.MISCONFIGURED


async def test_sentinel_is_followed_through_a_failover_past_dead_and_silent_sentinels(tmp_path):
    with (
        redis_server(tmp_path, "--repl-diskless-sync-delay", 0) as old,
        redis_server(tmp_path, "--replicaof", "127.0.0.1", old.port) as new,
        redis.Redis(port=old.port, host="127.0.0.1") as old_client,
        redis.Redis(port=new.port, host="127.0.0.1") as new_client,
        Scripted() as silent,
    ):
        old_client.rpush("jobs", 1)
        wait_until(lambda: new_client.llen("jobs"), "replication")
        with redis_sentinel(tmp_path, "main", old.port, f"requirepass {LOGIN['password']}") as sentinel:
            addresses = [f"127.0.0.1:{silent.port}", f"127.0.0.1:{sentinel.port}"]
            source = {"url": f"redis://127.0.0.1:{free_port()}", "list": "jobs", "timeout": "3s"}
            source["sentinel"] = {"masterName": "main", "addresses": addresses, **PASSWORD}
            async with reader_of({"redis": source}) as reader:
                await read_until(reader, lambda reading: reading.waiting == 1)
                with redis.Redis("127.0.0.1", sentinel.port, password=LOGIN["password"], protocol=2) as control:
                    wait_until(lambda: _fail_over(control), "the sentinel to accept a failover")
                wait_until(lambda: new_client.role()[0] == b"master", "the promotion")
                new_client.rpush("jobs", 2)
                await read_until(reader, lambda reading: reading.waiting == 2)


def _fail_over(sentinel):
    try:
        return sentinel.execute_command("SENTINEL", "FAILOVER", "main")
    except redis.ResponseError:
        return False


async def test_the_master_that_a_sentinel_names_is_checked_like_any_address(tmp_path):
    with Scripted() as master, redis_sentinel(tmp_path, "main", master.port) as sentinel:
        policy = AccessPolicy(allowed_hosts=("localhost",))
        for name, cause in {"main": Cause.NOT_ALLOWED, "other": Cause.NOT_FOUND}.items():
            source = source_at("redis", sentinel.port, "localhost", sentinel={"masterName": name})
            assert reason(await read_once(source, policy=policy)) == cause
        assert not any(LOGIN["password"].encode() in request for request in master.requests)
