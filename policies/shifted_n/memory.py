"""The L, N and M in force, and when they give way to the optimiser's latest."""

import math
from dataclasses import dataclass, replace

from policies.shifted_n.cluster_model import ShiftedNParameters
from policies.shifted_n.forecast import Rates
from policies.shifted_n.optimiser import SearchResult
from policies.shifted_n.rounding import OperatingPoint
from policies.shifted_n.threshold import Candidate
from policies.types import Sample

#: However cheap replicas are to start, L does not follow a load that has lasted less than about this many polls, which
#: is roughly how long the estimate of the rate takes to settle. Chosen by trial.
_SETTLING_POLLS = 12
_SHORT_SHARE = 0.5  # of a replica; the least regret for each one that L is short, so that it rises in minutes
_IDLE_ORDERS = 2  # idle always-on replicas go once they have cost as much as this many orders of the upper fleet
_QUIET_GAPS = 7  # mean gaps between bursts of jobs; one gap in a thousand is longer, so the load has probably ended
_LONGEST_QUIET = 3600.0  # seconds; the estimated gap grows during a silence, which would otherwise never be long enough


@dataclass(frozen=True, slots=True)
class ShiftedNMemory:
    """L, N and M are None before the first solution."""

    always_on: int | None = None
    threshold: int | None = None
    #: What keeping this L has cost over the best one since they parted, in replica-seconds; negative if it is too high.
    regret: float = 0.0
    time: float = 0.0
    #: The rounded estimates that were last solved for.
    point: OperatingPoint | None = None
    #: Since when no reading has shown a job.
    idle_since: float | None = None
    upper_replicas: int | None = None
    rates: Rates | None = None

    def with_reading(self, point: OperatingPoint, rates: Rates, idle_since: float | None) -> "ShiftedNMemory":
        # By position, since every poll builds one, and `replace` takes four times as long.
        return ShiftedNMemory(
            self.always_on, self.threshold, self.regret, self.time, point, idle_since, self.upper_replicas, rates
        )


def follow(
    memory: ShiftedNMemory, result: SearchResult, parameters: ShiftedNParameters, sample: Sample
) -> ShiftedNMemory:
    """N and M follow the load at once. L moves only when keeping it has cost as much as a mistaken move would.

    An estimate of the load outlives the load, so with no job in sight it starts nothing, and in time L goes.
    """
    best, least = result.best, result.tried[0].always_on
    held = None if memory.always_on is None else result.at(memory.always_on)
    chosen, regret = best, 0.0
    if held is not None and held.always_on != best.always_on and math.isfinite(held.cost):
        regret, limit = _regret(memory, held, best, parameters, sample.time), _price_of_move(held, best, parameters)
        chosen = held if regret < limit else best
        regret = math.copysign(min(regret, limit), best.always_on - held.always_on)
    if memory.idle_since is not None:
        always_on = max(least, min(chosen.always_on, sample.replicas))
        if _has_idled_enough(
            sample.time - memory.idle_since, always_on - least, chosen.upper_replicas - least, parameters
        ):
            always_on = least
        chosen = result.at(always_on) or chosen
    if chosen.always_on == best.always_on:
        regret = 0.0
    in_force = (memory.always_on, memory.threshold, memory.upper_replicas, memory.regret, memory.time)
    if not regret and in_force == (chosen.always_on, chosen.threshold, chosen.upper_replicas, 0.0, 0.0):
        return memory
    return replace(
        memory,
        always_on=chosen.always_on,
        threshold=chosen.threshold,
        upper_replicas=chosen.upper_replicas,
        regret=regret,
        time=sample.time if regret else 0.0,
    )


def _regret(
    memory: ShiftedNMemory, held: Candidate, best: Candidate, parameters: ShiftedNParameters, time: float
) -> float:
    """In replica-seconds, since the best L moved to its present side of the one held."""
    poll = parameters.pool.poll_interval
    regret, elapsed = 0.0, poll
    if memory.regret * (best.always_on - held.always_on) > 0:
        regret, elapsed = abs(memory.regret), min(max(time - memory.time, 0.0), 2 * poll)
    # Too low an L may cost little and still keep the fleet moving. Below the load the fleet stays at M, which follows
    # every estimate. With N just above what L holds, orders are placed and cancelled from one poll to the next.
    slots = parameters.pool.concurrency
    has_no_gap = held.always_on > 0 and held.threshold <= held.always_on * slots + 1
    short = min(best.always_on, math.inf if has_no_gap else parameters.load / slots) - held.always_on
    return regret + max((held.cost - best.cost) / parameters.goal.prices.replica, _SHORT_SHARE * short, 0.0) * elapsed


def _price_of_move(held: Candidate, best: Candidate, parameters: ShiftedNParameters) -> float:
    """In replica-seconds, if it proves a mistake. One that removes replicas also keeps a job waiting for them."""
    pool, prices = parameters.pool, parameters.goal.prices
    settling = pool.startup_time + pool.service_time + _SETTLING_POLLS * pool.poll_interval
    each = settling + (prices.start + prices.stop) / prices.replica
    waiting = prices.waiting_job / prices.replica * pool.startup_time if best.always_on < held.always_on else 0.0
    return abs(best.always_on - held.always_on) * each + waiting


def _has_idled_enough(seconds: float, idle_replicas: int, order: int, parameters: ShiftedNParameters) -> bool:
    pool, prices = parameters.pool, parameters.goal.prices
    gap = (1 + parameters.dispersion) / 2 / parameters.arrival_rate
    each = pool.startup_time + 2 * pool.poll_interval + (prices.start + prices.stop) / prices.replica
    return seconds >= min(_QUIET_GAPS * gap, _LONGEST_QUIET) and seconds * idle_replicas >= _IDLE_ORDERS * each * order
