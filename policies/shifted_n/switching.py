"""Moves the fleet between L and M by the jobs present, and above a computed M for a backlog."""

from policies.rounding import replicas_holding
from policies.shifted_n.backlog import BacklogFleet
from policies.types import Pool, Proposal, Sample, ShiftedNSettings

_OVERSIZE = 2  # a fleet above M shrinks once it could hold this many times the jobs, so it goes in a few large steps


def switch(settings: ShiftedNSettings, backlog: BacklogFleet | None, jobs: int, sample: Sample, pool: Pool) -> Proposal:
    """Without `backlog`, M is fixed and the rule orders no more."""
    always_on, threshold, upper = settings.always_on, settings.threshold, settings.upper_replicas
    down_at, ceiling = always_on * pool.concurrency, upper if backlog is None else pool.max_replicas
    present = f"{jobs} job" + "s" * (jobs != 1)
    kept = _kept(upper, backlog is None, jobs, sample, pool)
    if backlog is not None and always_on < kept < upper:
        # M has risen since these replicas were ordered. The fleet follows it only once they cannot hold the jobs.
        threshold = max(threshold, kept * pool.concurrency + 1)
    if always_on >= ceiling and kept <= upper:
        wanted, message = upper, f"{present}, and all {upper} replicas are always on"
    elif jobs <= down_at:
        wanted, message = always_on, f"{present}, within the {down_at} that {always_on} always-on replicas hold"
    elif jobs < threshold:
        away = min(round(sample.away), always_on)
        wanted = max(kept, min(always_on + away, ceiling))
        message = f"{present}, between the thresholds of {down_at} and {threshold} with {always_on} always on"
        message += f", and {away} more for those in maintenance" if away else ""
    else:
        wanted, message = max(upper, kept), f"{present} reached the threshold of {threshold} for {upper} replicas"
        if backlog is not None and wanted < ceiling and jobs >= backlog.outgrown_at(wanted):
            wanted = max(wanted, min(backlog.replicas(jobs), ceiling))
    if wanted > max(upper, sample.replicas) and jobs >= threshold:
        message = f"a backlog of {present} calls for {wanted} replicas, more than the upper fleet of {upper}"
    elif wanted > upper and wanted == kept:
        message = f"{present}, more than the upper fleet of {upper} holds: keeping {wanted} replicas"
    reason = "WithinThresholds"
    if wanted != sample.replicas:
        reason = "AboveThreshold" if wanted > sample.replicas else "BelowThreshold"
    up_at = threshold if wanted < upper else None
    if backlog is not None and upper <= wanted < ceiling:
        up_at = max(threshold, backlog.outgrown_at(wanted))
    shrinks_at = max(down_at, upper * pool.concurrency if wanted > upper else 0) if wanted > always_on else None
    return Proposal(replicas=wanted, reason=reason, message=message, up_at=up_at, down_at=shrinks_at)


def _kept(upper: int, is_fixed: bool, jobs: int, sample: Sample, pool: Pool) -> int:
    """What stays of the present fleet while L cannot hold the jobs.

    A backlog or `maxWait` may have taken it above M. Cutting it back at once would cancel replicas that are starting,
    only for them to be ordered again. Above a fixed M, they stay only while jobs wait.
    """
    replicas = min(sample.replicas, pool.max_replicas)
    holding = replicas_holding(jobs, pool.concurrency)
    if holding <= upper or (is_fixed and not sample.waiting):
        return min(replicas, upper)
    return holding if replicas >= _OVERSIZE * holding else replicas
