"""Requests that are made together share a round trip, and neither a fault nor a timeout."""

import asyncio
from contextlib import AsyncExitStack

import pytest

from controller.sources import Cause, Connections, Reader
from controller.sources.failure import SourceError
from controller.sources.redis.pipeline import Pipeline
from controller.sources.redis.pool import MAX_BYTES, RedisEndpoint, RedisPool
from tests.support.manifests import spec_of
from tests.support.readers import secret_reader


class Server:
    """Echoes each command once `may_answer` is set."""

    def __init__(self):
        self.batches, self.abandoned, self.may_answer = [], 0, asyncio.Event()

    async def exchange(self, commands):
        self.batches.append(list(commands))
        try:
            await self.may_answer.wait()
        except asyncio.CancelledError:
            self.abandoned += 1
            raise
        return list(commands)


async def passes(count=5):
    for _ in range(count):
        await asyncio.sleep(0)


async def test_each_request_gets_its_own_replies_from_batches_of_at_most_twenty():
    server = Server()
    server.may_answer.set()
    pipeline, requests = Pipeline(server.exchange), [[(n, m) for m in range(1 + n % 3)] for n in range(45)]
    assert await asyncio.gather(*map(pipeline.execute, requests)) == requests
    assert [len({command[0] for command in batch}) for batch in server.batches] == [20, 20, 5]


async def test_a_batch_outlives_one_request_that_gives_up_and_is_abandoned_with_the_last():
    server = Server()
    pipeline = Pipeline(server.exchange)
    first, second = (asyncio.create_task(pipeline.execute([(name,)])) for name in "ab")
    await passes()
    first.cancel()
    await passes()
    assert not server.abandoned and not second.done()
    second.cancel()
    await passes()
    assert server.abandoned == 1


async def test_a_batch_that_is_given_up_before_it_is_sent_takes_no_later_request_with_it():
    server = Server()
    server.may_answer.set()
    pipeline = Pipeline(server.exchange)
    request = pipeline.execute([("a",)])
    request.send(None)
    request.close()
    assert await pipeline.execute([("b",)]) == [("b",)]
    assert server.batches == [[("b",)]]


@pytest.mark.real
async def test_twenty_scalers_are_read_in_one_round_trip(client, redis_url):
    for number in range(20):
        client.rpush(f"q{number}", *range(number + 1))
    async with Connections(None) as connections, AsyncExitStack() as stack:
        sources = [{"url": redis_url, "list": f"q{n}", "inFlightKeys": ["none"], "timeout": "1m"} for n in range(20)]
        readers = [Reader(spec_of(queues=[{"redis": each}]), connections, secret_reader({})) for each in sources]
        for reader in readers:
            stack.push_async_callback(reader.close)
            await reader.read()
        before = client.info()["total_writes_processed"]
        readings = await asyncio.gather(*(reader.read() for reader in readers))
        assert client.info()["total_writes_processed"] - before == 2  # The other is the reply to INFO.
    assert [reading.waiting for reading in readings] == list(range(1, 21))


@pytest.mark.real
async def test_one_reply_that_is_too_large_fails_no_other_request_of_its_batch(client, server_of):
    client.mset({"small": "1", "large": "x" * 2 * MAX_BYTES})
    async with Connections(None) as connections:
        pool = RedisPool(connections, RedisEndpoint("127.0.0.1", server_of("7.0").port, 0, None, None, None))
        requests = (pool.execute(("GET", key)) for key in ("small", "large", "small"))
        first, failure, last = await asyncio.gather(*requests, return_exceptions=True)
        await pool.close()
    assert first == last == [b"1"]
    assert isinstance(failure, SourceError) and failure.cause == Cause.REPLY_TOO_LARGE
