"""A flood of routine Events is thinned, and drowns no warning."""

import asyncio
from types import SimpleNamespace

from controller.operator.kube.api import ScalerId
from controller.operator.kube.write_budget import WriteBudget
from controller.operator.settings import Clock
from controller.operator.status.events import EventRecorder, EventWriter


async def test_a_flood_of_scalings_is_thinned_for_one_scaler_and_for_all_but_logged_in_full(caplog, monkeypatch):
    monkeypatch.setattr("controller.operator.status.events._BUDGET", (1e6, 1e6))
    caplog.set_level("INFO", "controller")
    posted = []

    async def write(method, address, event):
        posted.append((event["involvedObject"]["name"], event["reason"]))

    writer = EventWriter(SimpleNamespace(write=write, budget=WriteBudget(1)))
    for name in "abcdefgh":
        events = EventRecorder(writer, ScalerId("default", name, name), Clock())
        for _ in range(50):
            events.record("ScaledOut", "out")
    events.record("ReadingFailed", "down", warning=True)
    task = asyncio.create_task(writer.run())
    await writer.drain()
    task.cancel()
    assert posted.count(("a", "ScaledOut")) == 25
    assert 100 < len(posted) < 125 and posted[-1] == ("h", "ReadingFailed")
    assert len(caplog.records) == 401
