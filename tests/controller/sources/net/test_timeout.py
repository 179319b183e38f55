"""A source is not blamed for the time in which the process had no CPU."""

import asyncio
import time

import pytest

from controller.sources.net.timeout import ServerTimeout
from tests.support.readers import reader_of
from tests.support.rig import Background, Gauges


async def test_a_server_that_never_answers_times_out_and_no_sooner_than_its_time():
    began = time.monotonic()
    with pytest.raises(TimeoutError):
        async with ServerTimeout(0.3):
            await asyncio.Future()
    assert time.monotonic() - began >= 0.29


async def test_a_reading_succeeds_although_the_event_loop_stalls_for_longer_than_its_timeout(monkeypatch):
    loop = asyncio.get_running_loop()
    with Background(Gauges()) as gauges:
        gauges.values["jobs"] = 7
        async with reader_of({"prometheus": {"url": gauges.url, "waiting": "jobs", "timeout": "1m"}}) as reader:
            reading = asyncio.create_task(reader.read())
            await asyncio.sleep(0)
            monkeypatch.setattr(loop, "time", lambda: time.monotonic() + 600)
            assert (await reading).waiting == 7
