"""Reads a ladder at one poll, and says in a sentence what it found."""

import math

from policies.multi_threshold.solver.ladder import Ladder
from policies.types import Estimates, Pool, Proposal, Sample, has_new_work

#: A replica that is about to be ready has not yet worked off any backlog, so it counts as this much of one. By trial.
_PROGRESS = 0.7
_CLEARING_TIME = 2  # start-up times in which a provisional fleet clears the backlog: soon, without a large overshoot
_NEGLIGIBLE = 0.05  # replicas; an estimate that is dying away must not round up to one


def apply_ladder(ladder: Ladder, sample: Sample, estimates: Estimates, pool: Pool) -> Proposal:
    """Starting replicas count in full against scaling in, and against a further order by how far along they are."""
    replicas, away, held = sample.replicas, round(sample.away), estimates.held_by_fleet
    if estimates.draining:
        held = min(held, max(estimates.in_flight - estimates.draining, 0.0))
    jobs = round(sample.waiting + held)
    fleet = replicas - away if replicas > away else 0
    serving: float = fleet
    down_at, up_at = ladder.thresholds(fleet)
    if sample.ready < replicas:
        serving = min(max(sample.ready - away + _PROGRESS * estimates.startup_progress, 0), fleet)
        up_at = ladder.thresholds(serving)[1]
    if sample.shows_only_waiting:
        up_at = max(up_at, (sample.ready - away) * pool.concurrency + 1)  # never buy on an estimate alone
    if up_at < 1 and not has_new_work(sample, estimates):
        up_at = 1  # a forecast alone starts no replica, or an idle queue would wake from zero

    needed = min(ladder.grown(serving, jobs) + away, pool.max_replicas) if jobs >= up_at else 0
    up = up_at if replicas < pool.max_replicas else None
    down = down_at if down_at >= 0 and fleet > pool.min_replicas else None
    present = "1 job" if jobs == 1 else f"{jobs} jobs"
    if needed > replicas:
        if up_at > 1 or not fleet:
            message = f"{present} reached the threshold of {up_at} for {_replicas(needed)}"
        else:
            message = f"{estimates.arrival_rate:.3g} jobs a second and {present} present call for {_replicas(needed)}"
        return Proposal(needed, "AboveThreshold", message, up, down)
    if down is not None and jobs <= down and (kept := max(ladder.shrunk(fleet, jobs) + away, needed)) < replicas:
        message = f"{present} fell to the threshold of {down} for {_replicas(kept)}"
        return Proposal(kept, "BelowThreshold", message, up, down)
    if needed and up is not None:
        message = f"{present} reached the threshold of {up}, and the replicas already ordered cover that"
    else:
        message = f"{present} with {_replicas(replicas)}: {_limits(up, down)}"
    return Proposal(replicas, "WithinThresholds", message, up, down)


def provisional(sample: Sample, estimates: Estimates, pool: Pool) -> Proposal:
    """With no ladder: enough for the load, and to clear the backlog in a few start-up times. Never a smaller fleet."""
    is_idle = not (sample.waiting or estimates.in_flight or has_new_work(sample, estimates))
    load = 0.0 if is_idle else estimates.arrival_rate * estimates.service_time
    backlog = sample.waiting / (1 + _CLEARING_TIME * estimates.startup_time / estimates.service_time)
    needed = math.ceil((max(load, estimates.held_by_fleet) + backlog) / pool.concurrency - _NEGLIGIBLE)
    replicas = max(sample.replicas, min(needed, pool.max_replicas), 1 if sample.waiting else 0)
    message = f"{_replicas(replicas)} while the thresholds are being computed"
    return Proposal(replicas=replicas, reason="Provisional", message=message)


def _replicas(count: int) -> str:
    return "1 replica" if count == 1 else f"{count} replicas"


def _limits(up_at: int | None, down_at: int | None) -> str:
    if up_at is None:
        return "the fleet is at its largest" if down_at is None else f"the fleet shrinks at {down_at}"
    return f"the fleet grows at {up_at}" if down_at is None else f"the fleet grows at {up_at} and shrinks at {down_at}"
