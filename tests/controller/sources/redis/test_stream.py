"""A stream's consumer group, against a real Redis."""

import pytest

from controller.engine import Pod
from controller.sources import Cause
from tests.support.readers import read_once, reader_of, warned
from tests.support.worker import GROUP, create_group, list_source, push, stream_source

pytestmark = pytest.mark.real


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
