"""Several queues as one reading, back-off, Secrets, and isolation between scalers."""

import asyncio
import threading

import pytest

from controller.engine.observation import QueueReading
from controller.sources import Cause, Connections, Reader, SourceError
from controller.sources import reader as _reader
from controller.sources.net import names
from controller.sources.net.http import MAX_CONNECTIONS
from controller.spec import InputError
from tests.support.imports import modules_loaded_by
from tests.support.manifests import spec_of
from tests.support.parts import free_port, wait_until
from tests.support.readers import LOGIN, read_once, reader_of, reason, secret_reader, source_at, warned
from tests.support.sockets import Scripted, http


@pytest.fixture
def page():
    with Scripted(http("waiting 3\nother 4\nheld 2\n")) as server:
        yield server


def queue(server, name, waiting="waiting", **series):
    series = {field: {"name": metric} for field, metric in {"waiting": waiting, **series}.items()}
    return {"name": name} | source_at("metrics", server.port, **series)


async def test_queues_add_up_and_a_total_is_unknown_unless_every_queue_knows_it(page):
    reading = await read_once(queue(page, "a", inFlight="held"), queue(page, "b", "other"))
    assert reading[:2] == (7, None)
    assert reading.queues == (QueueReading("a", 3, 2), QueueReading("b", 4))


async def test_one_unreadable_queue_fails_the_reading_and_is_named(page):
    reading = await read_once(queue(page, "a"), {"name": "b"} | source_at("redis", free_port()))
    assert reading.waiting is None
    assert reading.failure.message.startswith("queue b (redis): ")
    assert reading.queues == (QueueReading("a", 3), QueueReading("b"))


@pytest.mark.parametrize("queues", [[], [{"name": "a"}]])
def test_a_reader_needs_a_source(queues):
    with pytest.raises(InputError, match=r"spec\.queues"):
        Reader(spec_of(queues=queues), Connections(), secret_reader({}))


@pytest.mark.parametrize(
    ("interval", "attempts"), [("1s", [0, 1, 3, 7, 15, 23]), ("10s", [0, 1, 3, *range(6, 24, 3)]), ("1m", range(24))]
)
async def test_a_failing_server_is_asked_less_often_but_at_least_every_30_seconds(page, interval, attempts):
    page.answer = http("", 503)
    async with reader_of(queue(page, "a"), pollInterval=interval) as reader:
        readings = [await reader.read() for _ in range(24)]
    assert {reason(reading) for reading in readings} == {Cause.SERVER_ERROR}
    assert [poll for poll, reading in enumerate(readings) if reading.attempted] == list(attempts)
    assert len(page.requests) == len(attempts)


async def test_one_success_ends_the_back_off_and_bad_numbers_never_begin_it(page):
    good, down, empty = page.answer, http("", 503), http("")
    async with reader_of(queue(page, "a")) as reader:
        attempted = []
        for page.answer in (down, down, good, good, down, good, empty, empty, empty, empty):
            attempted.append((await reader.read()).attempted)
    assert attempted == [True, True, False, *[True] * 7]


async def test_a_secret_is_read_once_then_again_when_it_is_old_and_survives_a_dead_api_server(page, monkeypatch):
    answers = [{"username": b"a", "password": b"b\n"}, OSError(), None]

    async def read_secret(_):
        if isinstance(answer := answers.pop(0), Exception):
            raise answer
        return answer

    async with Connections() as connections:
        reader = Reader(spec_of(queues=[queue(page, "a")]), connections, read_secret)
        assert [(await reader.read()).waiting for _ in range(3)] == [3, 3, 3]
        assert len(answers) == 2
        assert b"Authorization: Basic YTpi\r\n" in page.requests[0]
        monkeypatch.setattr(_reader, "_SECRET_LIFETIME", -1)
        reader._secrets_expire = 0
        assert (await reader.read()).waiting == 3
        assert "does not exist" in (await reader.read()).failure.message


async def test_a_secret_that_the_operator_refuses_is_reported_in_its_words(page):
    async def read_secret(_):
        raise SourceError(Cause.SECRET_UNAVAILABLE, "the operator may not read it")

    async with Connections() as connections:
        reading = await Reader(spec_of(queues=[queue(page, "a")]), connections, read_secret).read()
    assert reading.failure.message == "queue a (metrics): the operator may not read it"


async def test_scalers_share_a_bounded_pool_that_closes_with_the_last_of_them(page):
    spec = spec_of(queues=[source_at("metrics", page.port, timeout="1m")])
    async with Connections() as connections:
        readers = [Reader(spec, connections, secret_reader(LOGIN)) for _ in range(100)]
        assert {reading.waiting for reading in await asyncio.gather(*(reader.read() for reader in readers))} == {3}
        for reader in readers[1:]:
            await reader.close()
        assert (await readers[0].read()).waiting == 3
        assert page.accepted <= MAX_CONNECTIONS
        await readers[0].close()
        await asyncio.to_thread(wait_until, lambda: not page.open, "the connections to close")


async def test_readings_finish_while_others_hang_on_a_server_a_name_or_a_neighbours_path(page, monkeypatch):
    resolved = threading.Event()
    monkeypatch.setattr(names, "_ask_system", lambda host: ["127.0.0.1"] * (host == "localhost" or resolved.wait()))
    good = page.answer
    page.answer = lambda request: good if b" /metrics " in request else None
    with Scripted() as silent:
        stuck = [source_at(kind, silent.port, timeout="1m") for kind in ("redis", "prometheus")] * 50
        stuck += [source_at("redis", silent.port, f"host{number}.localhost", timeout="1m") for number in range(40)]
        stuck += [source_at("prometheus", page.port, "localhost", timeout="1m")] * 40
        async with Connections() as connections:

            def read(source, namespace):
                return Reader(spec_of(queues=[source]), connections, secret_reader(LOGIN), namespace).read()

            hanging = [asyncio.create_task(read(source, "theirs")) for source in stuck]
            try:
                healthy = [read(source_at("metrics", page.port, "localhost", timeout="1m"), "ours") for _ in range(100)]
                assert {reading.waiting for reading in await asyncio.gather(*healthy)} == {3}
                assert not any(task.done() for task in hanging)
            finally:
                for task in hanging:
                    task.cancel()
                await asyncio.wait(hanging)
                resolved.set()


@pytest.mark.parametrize(("held", "ready", "warnings"), [(600, 1, ["Prefetched"]), (8, 1, []), (600, 0, [])])
async def test_far_more_jobs_in_flight_than_slots_is_a_warning(page, held, ready, warnings):
    page.answer = http(f"waiting 0\nheld {held}\n")
    workload = {"serviceTime": "1s", "concurrency": 4}
    assert warned(await read_once(queue(page, "a", inFlight="held"), ready=ready, workload=workload)) == warnings


@pytest.mark.parametrize(("reserved", "warnings"), [(16, ["Prefetched"]), (4, [])])
async def test_far_more_jobs_reserved_than_slots_is_a_warning_too(page, reserved, warnings):
    page.answer = http(f"waiting 0\nheld {reserved}\n")
    workload = {"serviceTime": "1s", "concurrency": 4}
    assert warned(await read_once(queue(page, "a", reserved="held"), workload=workload)) == warnings


async def test_queues_that_report_in_different_terms_add_up_to_their_unfinished_jobs(page):
    lag = {"name": "b"} | source_at("metrics", page.port, waiting=None, unfinished={"name": "other"})
    seen = (await read_once(queue(page, "a", reserved="held", startedTotal="other"), lag)).observation(0, 1, 1)
    assert (seen.has_reading, seen.waiting, seen.unfinished) == (True, None, 9)
    assert seen.queues == (QueueReading("a", 3, reserved=2, started_total=4), QueueReading("b", unfinished=4))


@pytest.mark.parametrize(("series", "cause"), [("other", None), ("absent", Cause.EMPTY)])
async def test_with_no_replica_ready_unfinished_must_exist_where_it_stands_for_waiting(page, series, cause):
    source = source_at("metrics", page.port, waiting=None, unfinished={"name": series}, reserved={"name": "absent"})
    assert reason(await read_once(source, ready=0)) == cause


@pytest.mark.parametrize("kind", ["prometheus", "metrics"])
def test_a_source_with_neither_waiting_nor_unfinished_is_refused(kind):
    with pytest.raises(InputError, match=rf"queues\[0\]\.{kind}: needs waiting or unfinished"):
        spec_of(queues=[source_at(kind, 9090, waiting=None)])


@pytest.mark.parametrize(
    ("series", "words"),
    [
        ({"inFlight": "held", "reserved": "other"}, "reserved (4) is above inFlight (2)"),
        ({"inFlight": "held", "unfinished": "other"}, "waiting (3) plus inFlight (2) is above unfinished (4)"),
    ],
)
async def test_counts_that_contradict_each_other_fail_the_reading_by_name_with_no_back_off(page, series, words):
    async with reader_of(queue(page, "a", **series)) as reader:
        for _ in range(4):
            reading = await reader.read(1)
            assert reading.attempted and not reading.observation(0, 1, 1).has_reading
    assert reason(reading) == Cause.CONTRADICTORY and words in reading.failure.message


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run", "check.command"])
def test_a_command_starts_without_the_clients_that_are_extras(command):
    loaded = modules_loaded_by(f"controller.cli.{command}")
    assert "controller.sources.reader" in loaded
    assert not {"aiokafka", "asyncpg", "botocore", "nats"} & loaded
