"""Chooses d, the replicas that go on vacation together: the fleet done soonest within a budget of extra waiting.

Do and Krieger's model gives what one vacation costs and how long the pool then takes to have d idle again. Both are
taken per vacation, so a d whose vacations never start shows as slow rather than as cheap. The model's vacations are
exponential, which overstates the waiting caused by steady ones. The rule that starts a vacation is in
`controller/engine/maintenance/vacation_rule.py`.
"""

import math
from dataclasses import dataclass

from policies.models import working_vacation

_MAX_SERVERS = 1024  # bounds a solve's time; larger pools are solved to scale, which errs towards more waiting
_MIN_LOAD = 0.01  # busy slots; the model needs some arrivals
_FULL_UTILISATION = 0.999  # counts as overload, since the model has no steady state at 1
_NEVER, _ALWAYS = 1e-100, 1 - 1e-12  # probabilities beyond which the quotients below would be floating-point noise
_STEP_DIVISOR = 4  # sizes are tried a quarter apart, so a fleet of 1,000 takes about 30 tries


@dataclass(frozen=True, slots=True)
class BatchOption:
    """A way to run a round. `duration` and `extra_wait` are infinite where the fleet is overloaded."""

    batch_size: int
    extra_replicas: int
    duration: float
    #: What the round adds to the mean wait of the jobs that arrive during it.
    extra_wait: float
    within_budget: bool


@dataclass(frozen=True, slots=True)
class BatchPlan:
    chosen: BatchOption
    #: Every batch size that was tried with the chosen number of extra replicas, smallest first.
    options: tuple[BatchOption, ...]
    fleet: int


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

    def solve(self) -> BatchPlan:
        sizes = self._sizes()
        tried: list[BatchOption] = []
        for extra in _rising(min(self.room, sizes[-1]) if self.one_batch_extra else self.room, start=0):
            tried += [self._option(size, extra) for size in sizes if size >= extra or not self.one_batch_extra]
            if any(self._allowed(option) and option.duration <= self.time_left for option in tried):
                break
        allowed = [option for option in tried if self._allowed(option)]
        if allowed:
            chosen = min(allowed, key=lambda option: (option.duration, option.extra_replicas, option.extra_wait))
        else:
            chosen = tried[0]
        options = tuple(option for option in tried if option.extra_replicas == chosen.extra_replicas)
        return BatchPlan(chosen=chosen, options=options, fleet=self.fleet)

    def _allowed(self, option: BatchOption) -> bool:
        return option.within_budget or self.pinned_size is not None

    def _sizes(self) -> list[int]:
        """For each number of batches, the smallest d that needs no more."""
        left = min(self.pods_left, self.fleet)
        if self.pinned_size is not None:
            return [min(self.pinned_size, left)]
        return sorted({math.ceil(left / batches) for batches in _rising(left, start=1)})

    def _option(self, size: int, extra: int) -> BatchOption:
        cycle, wait = self._cycle(self.fleet + extra, size)
        duration = math.ceil(self.pods_left / size) * cycle + (self.startup_time if extra else 0)
        fits = wait <= self.budget and duration < math.inf
        return BatchOption(
            batch_size=size, extra_replicas=extra, duration=duration, extra_wait=wait, within_budget=fits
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
