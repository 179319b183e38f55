"""What every policy is given, and what it answers. Times are in seconds, and rates in jobs per second."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

# How the engine keeps `maxWait`, which ShiftedN's model allows for.
#: Jobs that arrive within this share of `maxWait` are given the age of the first of them.
COHORT_SHARE = 1 / 8
#: New replicas are given at least this share of the lead time to work through the jobs. Start-ups vary by as much, so a
#: replica for every job would not start them much sooner.
LATE_SHARE = 0.2


@dataclass(frozen=True, slots=True)
class Pool:
    """What the user declared about the workers. The two times hold until they have been measured."""

    min_replicas: int
    max_replicas: int
    service_time: float
    startup_time: float
    concurrency: int = 1
    poll_interval: float = 5.0
    max_wait: float = 600.0


@dataclass(frozen=True, slots=True)
class Prices:
    """`replica`, `waiting_job` and `standby` are per second; the others are per event."""

    replica: float
    waiting_job: float
    start: float = 0.0
    stop: float = 0.0
    standby: float = 0.0
    lost_job: float = 0.0


@dataclass(frozen=True, slots=True)
class Objective:
    """`percentile` per cent of jobs start within `wait` seconds."""

    wait: float
    percentile: float = 95.0

    @property
    def late_share(self) -> float:
        return 1 - self.percentile / 100


@dataclass(frozen=True, slots=True)
class Goal:
    """Least cost at `prices`. With an objective, waiting has no price: least cost among the plans that meet it."""

    prices: Prices
    objective: Objective | None = None


# The records below are built at every poll, where a named tuple costs a third of a frozen dataclass.


class Sample(NamedTuple):
    """One valid reading: finite, not negative, and with `ready` at most `replicas`. None is unknown."""

    time: float
    replicas: int
    ready: int
    waiting: float
    in_flight: float | None = None
    arrived_total: float | None = None
    completed_total: float | None = None
    #: Replicas' worth of ready capacity that maintenance holds back just now.
    away: float = 0.0
    #: Those of the waiting jobs that workers have taken already. They can wait beside another worker's free slot.
    reserved: float = 0.0

    @property
    def shows_only_waiting(self) -> bool:
        return self.in_flight is None and self.arrived_total is None and self.completed_total is None


#: The fields of a `Sample` that come from the source.
COUNTS = slice(3, 7)


def increase(before: float | None, after: float | None) -> float | None:
    """What a counter has gained. A reset loses an unknown amount, so it tells nothing."""
    return None if before is None or after is None or after < before else after - before


class Swings(NamedTuple):
    """The arrival rate keeps a level for `duration` on average, and then draws a new one from a gamma distribution."""

    mean: float
    #: The standard deviation of the levels over their mean.
    spread: float
    duration: float


class Estimates(NamedTuple):
    """The load and the workers, as estimated from the readings so far."""

    arrival_rate: float
    service_time: float
    startup_time: float
    #: Variance over mean of the number of arrivals; 1 for a Poisson stream.
    dispersion: float = 1.0
    #: Jobs that workers hold: the reading where there is one, and otherwise an estimate.
    in_flight: float = 0.0
    #: Jobs held by the current replicas, that is without those of removed replicas that are still draining.
    held_by_fleet: float = 0.0
    arrival_rate_measured: bool = False
    service_time_measured: bool = False
    startup_time_measured: bool = False
    #: The recent mean wait that the readings imply, if they imply one.
    observed_wait: float | None = None
    #: The standard error of `arrival_rate`.
    arrival_rate_error: float = 0.0
    #: Jobs in flight that removed replicas probably hold. `held_by_fleet` leaves out only those that they must hold.
    draining: float = 0.0
    #: How the rate moves; None for a steady load.
    swings: Swings | None = None
    #: Jobs that arrived since the previous sample, counted or inferred.
    arrived: float = 0.0
    #: The starting replicas, each counted by the share of its start-up that is behind it.
    startup_progress: float = 0.0
    #: `arrived`, even where it is implausibly many.
    reported_arrivals: float = 0.0

    @property
    def saw_arrival(self) -> bool:
        """Whether `arrived`, which is a fraction where it is inferred, rounds to a job or more."""
        return self.arrived >= 0.5


def has_new_work(sample: Sample, estimates: Estimates) -> bool:
    """Whether jobs came since the last reading that this fleet took or has yet to take.

    With no replica such a job would still wait. If none does, the count is of an earlier time, as after a takeover.
    """
    return estimates.saw_arrival and bool(sample.replicas or sample.waiting)


class Proposal(NamedTuple):
    """What a rule wants, before the engine's guards and bounds."""

    replicas: int
    #: AboveThreshold, BelowThreshold, WithinThresholds or IdleTime; Provisional while a solve is outstanding.
    reason: str
    #: One sentence with the numbers behind the reason.
    message: str
    #: The numbers of jobs at which the current fleet grows and shrinks; None where it never does.
    up_at: float | None = None
    down_at: float | None = None


@dataclass(frozen=True, slots=True)
class Rung:
    """With `replicas` ready: grow to `up_to` at `up_at` jobs or more, shrink to `down_to` at `down_at` or fewer."""

    replicas: int
    up_at: int | None = None
    up_to: int | None = None
    down_at: int | None = None
    down_to: int | None = None


@dataclass(frozen=True, slots=True)
class Prediction:
    """Long-run averages under a steady load. Costs are per second; replicas include starting and draining ones."""

    replicas: float
    mean_wait: float
    p95_wait: float
    starts_per_second: float
    replica_cost: float
    waiting_cost: float
    switching_cost: float
    standby_cost: float = 0.0
    loss_cost: float = 0.0

    @property
    def cost(self) -> float:
        return self.replica_cost + self.waiting_cost + self.switching_cost + self.standby_cost + self.loss_cost


@dataclass(frozen=True, slots=True)
class ShiftedNSettings:
    """L replicas are always on, and the fleet grows to M once N jobs are present."""

    always_on: int
    threshold: int
    upper_replicas: int


@dataclass(frozen=True, slots=True)
class Plan:
    """A rule's thresholds for one load, and what they should achieve."""

    rungs: tuple[Rung, ...]
    #: None when the load is more than the largest fleet can serve.
    prediction: Prediction | None
    #: False when no fleet within the bounds meets the objective.
    objective_reachable: bool = True
    #: True when the thresholds count waiting jobs only, False when they count all jobs present.
    counts_waiting_only: bool = False
    #: Anything else that a user should know about this plan, a sentence each.
    notes: tuple[str, ...] = ()
    #: None for the other policies.
    shifted_n: ShiftedNSettings | None = None
    #: True when `prediction` is None only because it is still being solved.
    awaits_prediction: bool = False
    #: Gives the rung of any fleet size, where `rungs` holds only some. A large pool has too many to build unasked.
    rung_at: Callable[[int], Rung] | None = field(default=None, compare=False, repr=False)

    def every_rung(self) -> tuple[Rung, ...]:
        """One for each fleet size that the rule uses."""
        sizes = range(self.rungs[0].replicas, self.rungs[-1].replicas + 1)
        return tuple(map(self.rung_at, sizes)) if self.rung_at else self.rungs
