"""Runs the forecast for one spec, and plans the replicas to order ahead for the batches that it expects."""

import math
import zlib
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from controller.engine.decision import ExpectedBatch, ExpectedLoad
from controller.spec import QueueScalerSpec
from controller.spec.calendar import LATEST_TIME
from controller.spec.forecast import forecast_in
from controller.spec.policy_inputs import largest_fleet, restart_seconds
from policies.estimation.forecast import Forecast, RecurringBatch, expected_rise, new_forecast, with_arrivals
from policies.order_ahead import BatchForecast, best_order
from policies.types import Estimates, Goal, Pool

#: Where only waiting jobs are seen, the replicas ordered ahead take at most this share of a batch as it arrives. A
#: batch that they took whole would not show, and would count as missed.
_UNSEEN_SHARE = 0.5


class PlannedBatch(NamedTuple):
    expected: ExpectedBatch
    #: From when replicas that are there already are kept for it, and when they are released if it has not begun.
    keep_time: float = math.inf
    release_time: float = math.inf
    #: The seconds over which its jobs arrive, and how early they may begin to.
    length: float = 0.0
    tolerance: float = 0.0


class BatchPlans(NamedTuple):
    """Made again only when a series or the spec changes, so that an order does not waver while its replicas start."""

    made_for: object = None
    batches: tuple[PlannedBatch, ...] = ()


class Learnt(NamedTuple):
    """The forecast's part of the engine's state."""

    forecast: Forecast
    #: The checksum of the last `forecast.initialState` that was taken up.
    initial_state: int | None = None


class Forecaster:
    def __init__(self, spec: QueueScalerSpec) -> None:
        self._spec, self._zone, text = spec, ZoneInfo(spec.forecast.time_zone), spec.forecast.initial_state
        self._initial = None if text is None else Learnt(forecast_in(text), zlib.crc32(text.strip().encode()))

    def utc_offset(self, time: float) -> float:
        offset = datetime.fromtimestamp(min(max(time, 0), LATEST_TIME), self._zone).utcoffset()
        return offset.total_seconds() if offset else 0.0

    def current(self, learnt: Learnt | None) -> Learnt | None:
        """`learnt`, unless the spec has a starting state that has not been taken up yet."""
        initial = self._initial
        return initial if initial and (learnt is None or learnt.initial_state != initial.initial_state) else learnt

    def with_arrivals(self, learnt: Learnt | None, time: float, estimates: Estimates, pool: Pool) -> Learnt:
        if learnt is None:
            return Learnt(new_forecast(time, estimates.arrival_rate))
        jobs, poll = estimates.reported_arrivals, pool.poll_interval
        forecast = with_arrivals(learnt.forecast, time, jobs, poll, self.utc_offset)
        return tuple.__new__(Learnt, (forecast, learnt.initial_state))

    def expected(self, forecast: Forecast, plans: BatchPlans, estimates: Estimates) -> ExpectedLoad:
        rate = None
        if (profile := forecast.profile).is_trusted:
            ahead = estimates.startup_time + self._spec.poll_interval
            rate = estimates.arrival_rate + expected_rise(forecast, ahead, self.utc_offset)
        return tuple.__new__(ExpectedLoad, (tuple([plan.expected for plan in plans.batches]), profile.trust, rate))

    def learn(self, start: float, step: float, counts: Sequence[float]) -> Learnt:
        """From the arrivals in each `step` seconds after `start`."""
        forecast = new_forecast(start, sum(counts) / (step * max(len(counts), 1)))
        for index, jobs in enumerate(counts, start=1):
            forecast = with_arrivals(forecast, start + index * step, jobs, step, self.utc_offset)
        return Learnt(forecast)

    def plans(
        self,
        old: BatchPlans,
        forecast: Forecast,
        estimates: Estimates,
        pool: Pool,
        goals: Sequence[Goal],
        sees_only_waiting: bool,
    ) -> BatchPlans:
        made_for = (forecast.recurring, pool, goals, self._spec.forecast.time_zone)
        if old.made_for == made_for:
            return old
        measured = replace(pool, service_time=estimates.service_time, startup_time=estimates.startup_time)
        spare = largest_fleet(self._spec).replicas - round(busy_replicas(forecast, estimates, pool))
        plans = [self._plan(series, measured, goals, spare, sees_only_waiting) for series in forecast.recurring]
        return BatchPlans(made_for, tuple(sorted(filter(None, plans), key=lambda plan: plan.expected.time)))

    def _plan(
        self, series: RecurringBatch, pool: Pool, goals: Sequence[Goal], spare: int, sees_only_waiting: bool
    ) -> PlannedBatch | None:
        if (time := series.next_expected(self.utc_offset)) is None:
            return None
        expected = ExpectedBatch(time=time, period=series.period, jobs=series.usual_size, trust=series.trust)
        if not series.is_trusted:
            return PlannedBatch(expected)
        most_ahead = spare
        if sees_only_waiting:
            taken = pool.concurrency * (1 + series.length / pool.service_time)
            most_ahead = min(spare, math.floor(_UNSEEN_SHARE * min(series.sizes) / taken))
        batch = BatchForecast(
            sizes=series.sizes,
            length=max(series.length - 2 * pool.poll_interval, 0.0),  # a reading at each end has lengthened it
            jitter=series.jitter,
            chance=series.trust,
            period=series.period,
            patience=series.patience,
        )
        replicas, lead = max(best_order(batch, pool, goal, spare, most_ahead) for goal in goals)
        if not replicas:
            return PlannedBatch(expected)
        return PlannedBatch(
            expected._replace(replicas=replicas, order_time=math.floor(time - lead)),
            keep_time=time - lead - restart_seconds(self._spec, pool.startup_time),
            release_time=time + series.patience + pool.poll_interval,
            length=series.length,
            tolerance=series.tolerance,
        )


def busy_replicas(forecast: Forecast, estimates: Estimates, pool: Pool) -> float:
    """What the jobs outside batches keep busy."""
    return min(forecast.usual_rate * estimates.service_time / pool.concurrency, pool.max_replicas)
