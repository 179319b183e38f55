"""Queries, their faults and their credentials, against a real Prometheus."""

import json
import socket
import time

import aiohttp
import pytest

from controller.engine import Pod
from controller.sources import Cause, Connections, SourceError
from controller.sources.prometheus.range import TimeGrid, range_clients, read_range
from tests.support.brokers import prometheus_server
from tests.support.certificates import MUTUAL_TLS, certificates
from tests.support.manifests import spec_of
from tests.support.parts import free_port
from tests.support.readers import read_once, read_until, reader_of, reason, ref, secret_reader, warned
from tests.support.sockets import Scripted, http
from tests.support.victoriametrics import victoriametrics_server


@pytest.mark.real
@pytest.mark.parametrize(
    ("query", "outcome"),
    [
        ("vector(2.5)", 2.5),
        ("1 + 2", 3),
        ("absent_metric", Cause.EMPTY),
        ("vector(0) / 0", Cause.NOT_A_NUMBER),
        ("vector(1) / 0", Cause.INFINITE),
        ("vector(-1)", Cause.NEGATIVE),
        ('vector(1) or label_replace(vector(2), "a", "b", "", "")', Cause.SEVERAL_SERIES),
        ("up[1m]", Cause.MISCONFIGURED),
        ("sum(", Cause.MISCONFIGURED),
    ],
)
async def test_each_kind_of_bad_answer_has_its_own_reason(prometheus, query, outcome):
    reading = await read_once({"prometheus": {"url": prometheus.url, "waiting": query}})
    assert (reason(reading) or reading.waiting) == outcome


@pytest.mark.real
async def test_an_old_sample_is_stale_even_inside_an_aggregation(prometheus, exporter):
    exporter.answer = http(f"old_jobs 5 {round((time.time() - 150) * 1000)}\nnew_jobs 1\n")
    source = {"url": prometheus.url, "waiting": "sum(old_jobs) + sum(new_jobs)"}
    async with reader_of({"prometheus": source | {"maxAge": "5m"}}) as reader:
        await read_until(reader, lambda reading: reading.waiting == 6)
    assert reason(await read_once({"prometheus": source})) == Cause.STALE
    assert reason(await read_once({"prometheus": {"url": prometheus.url, "unfinished": "old_jobs"}})) == Cause.STALE


@pytest.mark.real
async def test_a_bad_counter_is_a_warning_but_bad_work_in_flight_is_a_failure(prometheus):
    source = {"url": prometheus.url, "waiting": "vector(4)"}
    reading = await read_once({"prometheus": source | {"arrivedTotal": "absent_metric", "emptyIsZero": True}})
    assert (reading[:4], warned(reading)) == ((4, None, None, None), ["CounterUnknown"])
    assert reason(await read_once({"prometheus": source | {"inFlight": "absent_metric"}})) == Cause.EMPTY


@pytest.mark.real
@pytest.mark.parametrize(
    ("in_flight", "outcome", "requests"),
    [
        ("vector(2) # a comment", 2, [1, 1]),
        ("1 + 1", 2, [3, 2]),
        ('vector(1) or label_replace(vector(2), "a", "b", "", "")', "inFlight found 2 series", [1, 1]),
        ("sum(", "refused the query for inFlight", [3, 3]),
        (f"vector(2) # {'long ' * 700}", 2, [2, 2]),
    ],
    ids=["vector", "scalar", "several", "broken", "long"],
)
async def test_queries_share_one_request_where_they_can_and_a_fault_names_its_query(
    prometheus, in_flight, outcome, requests
):
    def forward(request):
        with socket.create_connection(("127.0.0.1", prometheus.port)) as onward:
            onward.sendall(request.replace(b"HTTP/1.1", b"HTTP/1.0", 1))
            head, _, body = onward.makefile("rb").read().partition(b"\r\n\r\n")
        return http(body, int(head.split()[1]))

    with Scripted(forward) as proxy:
        source = {"url": f"http://127.0.0.1:{proxy.port}", "waiting": "vector(4)", "inFlight": in_flight}
        async with reader_of({"prometheus": source}) as reader:
            for expected in requests:
                proxy.requests.clear()
                reading = await reader.read(1)
                assert outcome in reading.failure.message if isinstance(outcome, str) else reading[:2] == (4, outcome)
                assert len(proxy.requests) == expected


@pytest.mark.real
async def test_series_that_workers_export_may_be_missing_while_none_runs(prometheus):
    source = {"url": prometheus.url, "waiting": "vector(4)", "inFlight": "absent_metric", "completedTotal": "nor_this"}
    reading = await read_once({"prometheus": source}, ready=0)
    assert (reading[:4], reading.warnings) == ((4, None, None, None), ())


@pytest.mark.real
async def test_a_query_shows_busy_pods_and_leaves_unscraped_ones_unknown(prometheus, exporter):
    exporter.answer = http(
        'running{pod="a"} 0\nrunning{pod="b",slot="1"} 0\nrunning{pod="b"} 2\nrunning{pod="c"} NaN\n'
    )
    queue, pods = {"prometheus": {"url": prometheus.url, "waiting": "1"}}, [Pod(name, name, True) for name in "abcd"]
    query = {"url": prometheus.url, "query": "running"}
    async with reader_of(queue, busyPods=query) as reader:
        assert reader.reports_busy_pods
        await read_until(reader, lambda got: [pod.busy for pod in got.mark_busy(pods)] == [False, True, None, None])
    for fault in ({"podLabel": "other"}, {"url": f"http://127.0.0.1:{free_port()}"}):
        reading = await read_once(queue, busyPods=query | fault)
        assert (reading.waiting, warned(reading)) == (1, ["BusyPodsUnknown"])
        assert {pod.busy for pod in reading.mark_busy(pods)} == {None}


@pytest.mark.real
async def test_basic_authentication_and_mutual_tls(tmp_path):
    import bcrypt

    issued = certificates(tmp_path, "prometheus.example")
    files = {"cert_file": issued.server_file, "key_file": issued.server_file, "client_ca_file": issued.ca_file}
    web = {
        "tls_server_config": files | {"client_auth_type": "RequireAndVerifyClientCert"},
        "basic_auth_users": {"monitor": bcrypt.hashpw("pässword".encode(), bcrypt.gensalt(4)).decode()},
    }
    with prometheus_server(tmp_path, web_config=web) as server:

        async def outcome(password="pässword", **tls):
            login = {"username": "monitor", "passwordSecretRef": ref("password")}
            source = {"url": server.url, "waiting": "7", "tls": tls, **login}
            reading = await read_once({"prometheus": source}, secrets=issued.secrets | {"password": password})
            return reason(reading) or reading.waiting

        assert await outcome(**MUTUAL_TLS, serverName="prometheus.example") == 7
        assert await outcome("wrong", **MUTUAL_TLS, serverName="prometheus.example") == Cause.UNAUTHORIZED
        assert await outcome(**MUTUAL_TLS) == Cause.TLS_FAILED
        assert await outcome(insecureSkipVerify=True) in (Cause.TLS_FAILED, Cause.UNREACHABLE)


def scalar(value, **more):
    return http({"status": "success", "data": {"resultType": "scalar", "result": [0, str(value)]}, **more})


async def test_a_token_headers_and_the_query_arrive_unchanged():
    from urllib.parse import parse_qs, urlsplit

    query = 'vector(1) # &query=2 + "%20é"'
    headers = [{"name": "X-Scope-OrgID", "value": "team"}, {"name": "X-Key", "valueSecretRef": ref("key")}]
    with Scripted(scalar(1)) as server:
        source = {"url": f"http://127.0.0.1:{server.port}/prefix/", "waiting": query, "headers": headers}
        source["bearerTokenSecretRef"] = ref("token")
        assert (await read_once({"prometheus": source}, secrets={"token": "t0k\n", "key": "k"})).waiting == 1
        split = await read_once({"prometheus": source}, secrets={"token": "t\r\nHost: other", "key": "k"})
    ((line, *sent),) = (request.decode().split("\r\n") for request in server.requests)
    target = urlsplit(line.split()[1])
    assert (target.path, parse_qs(target.query)["query"]) == ("/prefix/api/v1/query", [query])
    assert {"Authorization: Bearer t0k", "X-Scope-OrgID: team", "X-Key: k"} <= set(sent)
    assert reason(split) == Cause.MISCONFIGURED


async def test_a_partial_answer_is_a_failure():
    with Scripted(scalar(1, isPartial=True)) as server:
        source = {"url": f"http://127.0.0.1:{server.port}", "waiting": "1"}
        assert reason(await read_once({"prometheus": source})) == Cause.SERVER_ERROR


@pytest.mark.parametrize(
    ("warnings", "outcome"),
    [
        (["receive series from Addr: store-1:10901: CONFIDENTIAL"], Cause.SERVER_ERROR),
        (['PromQL info: metric might not be a counter, name does not end in _total: "jobs" (1:6)'], 1),
        (["PromQL warning: quantile value should be between 0 and 1, got 2 (1:10)"], 1),
        (["PromQL info: ignored histogram in sum aggregation", "No StoreAPIs matched"], Cause.SERVER_ERROR),
        (["PromQL warning: range too short", "3 more warning annotations omitted"], Cause.SERVER_ERROR),
        ([], 1),
    ],
)
async def test_any_warning_but_a_promql_annotation_fails_the_reading(warnings, outcome):
    with Scripted(scalar(1, warnings=warnings, infos=["anything"])) as server:
        reading = await read_once({"prometheus": {"url": f"http://127.0.0.1:{server.port}", "waiting": "1"}})
    assert (reason(reading) or reading.waiting) == outcome
    assert "CONFIDENTIAL" not in str(reading)


@pytest.mark.real
async def test_an_answer_without_one_of_the_stores_fails_live_and_in_a_range(tmp_path, monkeypatch):
    """Prometheus answers with a warning when a remote store fails, as Thanos and Mimir do."""
    monkeypatch.setattr("controller.sources.prometheus.range._RETRY_DELAYS", ())
    with Scripted(http("", 500)) as store:
        config = {"remote_read": [{"url": f"http://127.0.0.1:{store.port}/read", "read_recent": True}]}
        with prometheus_server(tmp_path, config=config) as server:
            queue = {"prometheus": {"url": server.url, "waiting": "sum(jobs) or vector(0)"}}
            assert reason(await read_once(queue)) == Cause.SERVER_ERROR
            with pytest.raises(SourceError, match="waiting in full"):
                await past_readings(queue, TimeGrid(start=round(time.time()) - 60, step=10, points=3))


async def past_readings(queue, grid):
    async with Connections() as connections:
        spec = spec_of(queues=[queue])
        moments = read_range(spec, range_clients(spec, connections, secret_reader({}), ""), grid, ("vector(1)",) * 2)
        return [moment.reading async for moment in moments]


@pytest.mark.real
async def test_victoriametrics_is_read_with_its_newest_samples_and_on_the_times_asked_for(tmp_path):
    with victoriametrics_server(tmp_path) as server:
        async with aiohttp.ClientSession(server.url, raise_for_status=True) as session:

            async def store(samples):
                await session.post("/api/v1/import/prometheus", data="\n".join(samples))
                await session.get("/internal/force_flush")

            start = int(time.time()) // 10 * 10 - 897  # Off the multiples of the step, which its cache prefers.
            await store([*(f"jobs {n} {(start + 10 * n) * 1000}" for n in range(85)), f"old 1 {(start + 740) * 1000}"])
            queue = {"prometheus": {"url": server.url, "waiting": "sum(jobs)", "inFlight": "jobs * 2", "maxAge": "4m"}}
            async with reader_of(queue) as reader:
                await read_until(reader, lambda reading: reading.waiting == 84)
                await store(["jobs 500"])
                # The server hides a sample for 30 s, so a reader that does not ask for it cannot see it in 25.
                await read_until(reader, lambda reading: reading[:2] == (500, 1000), timeout=25)
            assert reason(await read_once({"prometheus": {"url": server.url, "waiting": "old"}})) == Cause.STALE
            readings = await past_readings(queue, TimeGrid(start=start, step=10, points=60))
            assert [reading.waiting for reading in readings] == list(range(60))


async def test_the_age_is_not_asked_for_at_every_poll_and_a_server_that_cannot_give_it_is_still_read():
    refusal = http(json.dumps({"status": "error"}), 400)
    with Scripted(lambda request: refusal if b"timestamp" in request else scalar(4)) as server:
        async with reader_of({"prometheus": {"url": f"http://127.0.0.1:{server.port}", "waiting": "jobs"}}) as reader:
            readings = [await reader.read() for _ in range(3)]
    assert [(reading.waiting, warned(reading)) for reading in readings] == [(4, ["AgeUnknown"])] * 3
    assert len(server.requests) == 4
