"""Cycles are freed although Python's own schedule is off."""

import asyncio
import gc
import sys
import weakref

import pytest

from controller.operator import garbage_collection
from tests.support.parts import wait_until


class Cycle:
    def __init__(self):
        self.itself = self


@pytest.fixture(autouse=True)
async def _collecting(monkeypatch):
    monkeypatch.setattr(garbage_collection, "_YOUNG_INTERVAL", 0.001)
    task = asyncio.create_task(garbage_collection.collect_garbage())
    await asyncio.sleep(0)
    yield
    task.cancel()
    await asyncio.wait([task])
    gc.unfreeze()
    assert gc.isenabled()


async def test_a_short_lived_cycle_is_freed_soon():
    cycle = weakref.ref(Cycle())
    assert not gc.isenabled() and cycle() is not None
    await asyncio.to_thread(wait_until, lambda: cycle() is None, "a young collection")


async def test_an_older_cycle_is_freed_only_once_the_heap_has_grown():
    kept = Cycle()
    cycle = weakref.ref(kept)
    gc.collect(0)
    del kept
    await asyncio.sleep(0.2)
    assert cycle() is not None
    growth = [object() for _ in range(sys.getallocatedblocks() // 4)]
    await asyncio.to_thread(wait_until, lambda: cycle() is None, "a full collection")
    del growth
