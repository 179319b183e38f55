"""Potempa's ladder, pinned by hand: a threshold on waiting jobs for each step up, and an idle time before scale-in."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from policies.rounding import replicas_holding
from policies.sliding_max import Peaks, with_peak
from policies.solutions import Solutions
from policies.types import Estimates, Goal, Plan, Pool, Proposal, Rung, Sample


class IdleMemory(NamedTuple):
    time: float
    #: The largest numbers of replicas that were in use lately.
    in_use: Peaks


@dataclass(frozen=True, slots=True)
class PinnedLadderRule:
    """Once `thresholds[k]` jobs wait, the fleet is at least `fleets[k]`. Both rise with k."""

    pool: Pool
    thresholds: tuple[int, ...]
    fleets: tuple[int, ...]
    idle_time: float
    memory_type: ClassVar[type[IdleMemory]] = IdleMemory

    def propose(
        self, memory: IdleMemory | None, sample: Sample, estimates: Estimates, goal: Goal, solutions: Solutions
    ) -> tuple[IdleMemory, Proposal]:
        memory = self._remember(memory, sample, estimates)
        reached = bisect_right(self.thresholds, sample.waiting) - 1
        up_at = self._rung(sample.replicas).up_at
        if reached >= 0 and self.fleets[reached] > sample.replicas:
            fleet, threshold = self.fleets[reached], self.thresholds[reached]
            message = f"a queue of {sample.waiting:.0f} reached the threshold of {threshold} for a fleet of {fleet}"
            return memory, Proposal(replicas=fleet, reason="AboveThreshold", message=message, up_at=up_at)
        needed = max(memory.in_use[0].value, self.pool.min_replicas)
        if needed < sample.replicas:
            message = f"{sample.replicas - needed} of a fleet of {sample.replicas} stayed idle for {self.idle_time:g} s"
            return memory, Proposal(replicas=needed, reason="IdleTime", message=message, up_at=up_at)
        limit = "has no step left to take" if up_at is None else f"is below the next threshold of {up_at}"
        message = f"a queue of {sample.waiting:.0f} {limit}"
        return memory, Proposal(replicas=sample.replicas, reason="WithinThresholds", message=message, up_at=up_at)

    def plan(self, memory: IdleMemory | None, estimates: Estimates, goal: Goal, solutions: Solutions) -> Plan:
        fleets = sorted({self.pool.min_replicas, *(fleet for fleet in self.fleets if fleet > self.pool.min_replicas)})
        note = f"The ladder is pinned by hand. A replica is removed once it has been idle for {self.idle_time:g} s."
        rungs = tuple(map(self._rung, fleets))
        return Plan(rungs, prediction=None, counts_waiting_only=True, notes=(note,), rung_at=self._rung)

    def _rung(self, replicas: int) -> Rung:
        step = bisect_right(self.fleets, replicas)
        if step == len(self.fleets):
            return Rung(replicas)
        return Rung(replicas, up_at=self.thresholds[step], up_to=self.fleets[step])

    def _remember(self, memory: IdleMemory | None, sample: Sample, estimates: Estimates) -> IdleMemory:
        # Nothing is idle while jobs wait, a start is never cancelled, and time that was not watched is not idle time.
        watched = memory is not None and 0 <= sample.time - memory.time <= self.idle_time + 2 * self.pool.poll_interval
        if watched and sample.waiting == 0:
            busy = replicas_holding(estimates.held_by_fleet, self.pool.concurrency) + math.ceil(sample.away)
            in_use = min(sample.replicas, busy + sample.replicas - sample.ready)
        else:
            in_use = sample.replicas
        peaks = memory.in_use if memory is not None and watched else ()
        return IdleMemory(time=sample.time, in_use=with_peak(peaks, sample.time, in_use, self.idle_time))
