"""Chooses d, the replicas that go on vacation together: done soonest, within a floor and a budget of extra waiting.

Do and Krieger's model gives what one vacation costs and how long the pool then takes to have d idle again. Both are
taken per vacation, so a d whose vacations never start shows as slow rather than as cheap. The model's vacations are
exponential, which overstates the waiting caused by steady ones. The rule that starts a vacation is in
`controller/engine/maintenance/vacation_rule.py`.
"""

import math
from dataclasses import dataclass
from enum import StrEnum
from functools import cache

from policies.models import working_vacation

_MAX_SERVERS = 1024  # bounds a solve's time; larger pools are solved to scale, which errs towards more waiting
_MIN_LOAD = 0.01  # busy slots; the model needs some arrivals
_FULL_UTILISATION = 0.999  # counts as overload, since the model has no steady state at 1
_NEVER, _ALWAYS = 1e-100, 1 - 1e-12  # probabilities beyond which the quotients below would be floating-point noise
_STEP_DIVISOR = 4  # sizes are tried a quarter apart, so a fleet of 1,000 takes about 30 tries


class DecidedBy(StrEnum):
    """What kept a batch from being larger."""

    OPTIMISER = "Optimiser"
    FLOOR = "Floor"
    #: No more replicas can be added to stand in for it.
    ROOM = "Room"
    PINNED = "Pinned"


@dataclass(frozen=True, slots=True)
class BatchOption:
    """A way to run a round. `duration` and `extra_wait` are infinite where the fleet is overloaded."""

    batch_size: int
    extra_replicas: int
    duration: float
    #: What the round adds to the mean wait of the jobs that arrive during it.
    extra_wait: float
    within_budget: bool
    within_floor: bool = True


@dataclass(frozen=True, slots=True)
class BatchPlan:
    chosen: BatchOption
    #: Every batch size that was tried beside the chosen one, smallest first.
    options: tuple[BatchOption, ...]
    fleet: int
    floor: int = 0
    decided_by: DecidedBy = DecidedBy.OPTIMISER


@dataclass(frozen=True, slots=True)
class BatchProblem:
    fleet: int
    pods_left: int
    concurrency: int
    #: In busy job slots.
    load: float
    dispersion: float
    service_time: float
    startup_time: float
    poll_interval: float
    vacation_time: float
    speed: float
    budget: float
    time_left: float
    pinned_size: int | None
    #: The most replicas that can be added, and whether they are further limited to one batch.
    room: int
    one_batch_extra: bool
    #: The fewest replicas that stay at work.
    floor: int = 0
    #: Whether each batch is made up for by added replicas, as far as there is room, even where it could do without.
    surge_first: bool = False
    #: Whether one replica goes alone first, unless one that `surge_first` added has shown that new ones work.
    first_alone: bool = False

    def solve(self) -> BatchPlan:
        sizes, option = self._sizes(), cache(self._option)
        levels = _rising(min(self.room, self._one_batch) if self.one_batch_extra else self.room, start=0)
        tried: list[BatchOption] = []
        for level in levels:
            options = [option(size, max(level, min(size, self.room) * self.surge_first)) for size in sizes]
            tried += options
            if in_time := [each for each in options if self._allowed(each) and each.duration <= self.time_left]:
                break
        allowed = list(filter(self._allowed, tried))
        # A batch that is made up for in full adds no waiting, which is worth more than an earlier end.
        covered = [each for each in in_time if self.surge_first and each.extra_replicas >= each.batch_size]
        if allowed:
            chosen = min(covered or allowed, key=lambda each: (each.duration, each.extra_replicas, each.extra_wait))
        else:
            chosen = next((each for each in tried if each.within_floor), tried[0])
        first = tried.index(chosen) // len(sizes) * len(sizes)
        options = tried[first : first + len(sizes)]
        return BatchPlan(chosen, tuple(options), self.fleet, self.floor, self._decided_by(chosen, options))

    @property
    def _one_batch(self) -> int:
        """The largest batch by default. Added replicas do not raise it, or a quiet fleet would be doubled."""
        return self.pinned_size or max(self.fleet - self.floor, 1)

    def _allowed(self, option: BatchOption) -> bool:
        return option.within_floor and (option.within_budget or self.pinned_size is not None)

    def _decided_by(self, chosen: BatchOption, options: list[BatchOption]) -> DecidedBy:
        if self.pinned_size is not None:
            is_whole = chosen.within_floor and chosen.batch_size == min(self.pinned_size, self.pods_left, self.fleet)
            return DecidedBy.PINNED if is_whole else DecidedBy.FLOOR
        sooner = [each for each in options if each.within_budget and each.duration < chosen.duration]
        if not sooner:
            return DecidedBy.OPTIMISER if chosen.within_floor else DecidedBy.FLOOR
        return DecidedBy.ROOM if any(each.within_floor for each in sooner) else DecidedBy.FLOOR

    def _sizes(self) -> list[int]:
        """For each number of batches, the smallest d that needs no more. A pinned d is cut to what the floor allows."""
        left = min(self.pods_left, self.fleet)
        if self.pinned_size is not None:
            return [max(1, min(self.pinned_size, left, self.fleet + self.room - self.floor))]
        limits = [limit for limit in (self.fleet - self.floor, self.room * self.surge_first) if 0 < limit < left]
        batches = _rising(left, start=1) + [math.ceil(left / limit) for limit in limits]
        return sorted({math.ceil(left / count) for count in batches})

    def _option(self, size: int, extra: int) -> BatchOption:
        cycle, wait = self._cycle(self.fleet + extra, size)
        if extra >= size and cycle < math.inf:  # as many replicas are at work as without the round
            wait = 0.0
        alone = self.first_alone and size > 1 and not (self.surge_first and extra)
        duration = math.ceil((self.pods_left - alone) / size) * cycle
        duration += (self.vacation_time + self.poll_interval) * alone + self.startup_time * (extra > 0)
        most = self.fleet + extra - self.floor
        return BatchOption(
            batch_size=size,
            extra_replicas=extra,
            duration=duration,
            extra_wait=wait,
            within_budget=wait <= self.budget and duration < math.inf,
            within_floor=size <= (min(most, self._one_batch) if self.one_batch_extra else most),
        )

    def _cycle(self, fleet: int, size: int) -> tuple[float, float]:
        """The mean time from one vacation's start to the next, and the extra wait of a job meanwhile."""
        scale = min(1.0, _MAX_SERVERS / (fleet * self.concurrency))
        servers = round(fleet * self.concurrency * scale)
        away = max(1, round(size * self.concurrency * scale))
        load = max(self.load * scale, _MIN_LOAD)
        if load >= _FULL_UTILISATION * servers:
            return math.inf, math.inf
        slowed, unslowed = (self._solve(servers, away, load, speed) for speed in (self.speed, 1.0))
        least = self.vacation_time + self.poll_interval
        starts = slowed.vacation_start_rate * self.vacation_time
        if starts < _NEVER:  # the pool practically never crosses c - d: it is always below, or always above
            return (least, 0.0) if load < servers - away else (math.inf, math.inf)
        # In the paper a vacation also waits for the pool to fill up again first. A round has no need to.
        crowded = slowed.decomposition.probability + sum(
            slowed.probability_of(jobs, on_vacation=False) for jobs in range(servers - away + 1, servers + 1)
        )
        # Idle moments shorter than a poll are seen only by chance.
        too_busy = unslowed.probability_of_backlog + sum(
            map(unslowed.probability_of, range(servers - away + 1, servers + 1))
        )
        if too_busy >= _ALWAYS:
            return math.inf, math.inf
        gap = max(crowded * self.vacation_time / starts, self.poll_interval * too_busy / (1 - too_busy))
        cycle = least + gap
        return cycle, max(0.0, slowed.mean_delay - unslowed.mean_delay) * self.vacation_time / (starts * cycle)

    def _solve(self, servers: int, away: int, load: float, speed: float) -> working_vacation.Solution:
        continuation = max(0.0, (self.dispersion - 1) / (self.dispersion + 1))
        return working_vacation.solve(
            batch_rate=load / self.service_time * (1 - continuation),
            batch_continuation=continuation,
            service_rate=1 / self.service_time,
            servers=servers,
            vacationing_servers=away,
            vacation_service_rate=speed / self.service_time,
            vacation_end_rate=1 / self.vacation_time,
        )


def _rising(last: int, start: int) -> list[int]:
    """From `start` to `last`, one by one at first and then in growing steps."""
    values = [start]
    while values[-1] < last:
        values.append(min(last, values[-1] + max(1, values[-1] // _STEP_DIVISOR)))
    return values
