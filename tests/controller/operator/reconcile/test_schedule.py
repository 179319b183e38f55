"""Polls are spread over their interval, and a shortage of CPU makes them late without choking the event loop."""

import asyncio
from collections import Counter

from controller.operator.reconcile.schedule import LatenessMonitor, PollSchedule
from controller.operator.telemetry.process_metrics import ProcessMetrics


async def test_any_number_of_scalers_is_spread_evenly_and_those_of_one_server_go_in_groups():
    for count in (100, 1234):
        schedule = PollSchedule(ProcessMetrics())
        tenths = Counter(int(10 * schedule.phase(None)) for _ in range(count))
        assert all(abs(tenths[each] - count / 10) < 3 for each in range(10))
    assert list(Counter(schedule.phase("server") for _ in range(50)).values()) == [20, 20, 10]


async def test_overdue_polls_begin_twenty_in_a_pass_of_the_event_loop_and_the_oldest_first(monkeypatch):
    loop, schedule = asyncio.get_running_loop(), PollSchedule(ProcessMetrics())
    now = loop.time()
    turns = [schedule.first_turn() for _ in range(100)]
    monkeypatch.setattr(loop, "time", lambda: now + 60)
    begun = []
    for _ in range(10):
        await asyncio.sleep(0)
        begun.append(sum(turn.done() for turn in turns))
        assert all(turn.done() for turn in turns[: begun[-1]])
    assert sorted(set(begun) - {0}) == [20, 40, 60, 80, 100]


def test_lasting_lateness_is_reported_as_a_shortage_of_cpu_and_one_pause_is_not(caplog):
    metrics = ProcessMetrics()
    monitor, seconds = LatenessMonitor(metrics, 0), iter(range(1, 1000))

    def is_short_after(*latenesses):
        for lateness in latenesses:
            monitor.add(lateness, next(seconds))
        return metrics.registry.get_sample_value("queuescaler_short_of_cpu")

    assert not is_short_after(3.0, *[0.01] * 14)
    assert is_short_after(*[3.0] * 30)
    assert [message[:44] for message in caplog.messages] == ["Short of CPU: polls begin up to 3.0 s late: "]
    assert not is_short_after(*[0.01] * 15)
