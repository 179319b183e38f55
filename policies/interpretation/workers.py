"""Runs the checks on what replicas can do, from the jobs that really wait and run."""

from typing import NamedTuple

from policies.interpretation.checks import ceiling, concurrency, stall, start_delay
from policies.interpretation.checks.ceiling import Ceiling
from policies.interpretation.checks.concurrency import Concurrency
from policies.interpretation.checks.interval import Interval
from policies.interpretation.checks.stall import Stall
from policies.interpretation.memory import Interpretation, Meaning
from policies.types import Estimates, Pool

_QUEUEING = 0.5  # jobs for each replica; with so many waiting inside workers, the fleet is as good as full


class Workers(NamedTuple):
    concurrency: Concurrency = Concurrency()
    ceiling: Ceiling = Ceiling()
    stall: Stall | None = None


def reset_worker_checks(old: Interpretation, meaning: Meaning) -> Workers:
    """For readings that now mean something else. Only a trial that failed for prefetching still says anything."""
    if Meaning.EARLY_ACKNOWLEDGEMENT in (meaning, old.meaning):
        return Workers(concurrency.unmeasured(old.concurrency))
    return Workers()


def check_workers(
    old: Interpretation, meant: Interval, reported: Interval, pool: Pool, estimates: Estimates
) -> Workers:
    last, now, is_lag = meant.last, meant.now, old.meaning is Meaning.LAG
    backlog = last.waiting > last.reserved and now.waiting > now.reserved
    each, stalled = old.concurrency, None
    if now.waiting or (is_lag and now.in_flight and reported.departed == 0):
        stalled = stall.with_interval(old.stall, reported, max(pool.service_time, estimates.service_time), pool)

    # The replicas that a ceiling removes drain slowly, and spoil the jobs counted for each of the others.
    if now.in_flight is not None and last.in_flight is not None and old.ceiling.limit is None:
        if not is_lag:
            each = concurrency.with_backlog(each, meant, pool.concurrency) if backlog else each
            each = concurrency.with_interval(each, meant, last.in_flight, now.in_flight, pool.concurrency, None)
        elif each.assumed or not old.commits.delay:  # jobs that are not committed would pass for running
            lags = last.waiting + last.in_flight, now.waiting + now.in_flight
            each = concurrency.with_interval(each, meant, *lags, pool.concurrency, estimates.service_time)

    limits = old.ceiling
    if (each.assumed or pool.concurrency) != meant.concurrency:
        limits = Ceiling()
    elif limits.limit and ceiling.is_forgotten(limits.limit, now.time):
        limits = Ceiling(limits.usual)
    elif not (stalled and stalled.concluded):
        limits = _check_ceiling(old, meant, backlog, pool, estimates)
    return tuple.__new__(Workers, (each, limits, stalled))


def _check_ceiling(known: Interpretation, meant: Interval, backlog: bool, pool: Pool, estimates: Estimates) -> Ceiling:
    """Sets the jobs that were finished against the replicas that had jobs to take, counting too many if in doubt."""
    last, now, elapsed, services, slots_each, _, _ = meant
    old, busy, finished = known.ceiling, (last.ready + now.ready) / 2, meant.departed
    if known.refresh.evidence and not known.refresh.slow:
        return old  # readings that may be repeats would pass for a fleet that finishes nothing
    start = known.start
    if backlog and start.young and not start.delay and start_delay.is_suspect(start, estimates.startup_time, pool):
        busy = max(busy - start_delay.not_serving(start, now.time, pool.startup_time), 0.0)
    if old.limit:
        shown = None if now.in_flight is None or known.meaning is Meaning.LAG else now.in_flight / slots_each
        if ceiling.is_draining(old.limit, now.time, shown, busy):
            return old
    if now.in_flight is not None and last.in_flight is not None:
        running = (last.in_flight + now.in_flight) / 2 + known.commits.jobs
        finished = running * services if finished is None else finished
        busy = busy if backlog else min(running / slots_each, busy)
    elif not backlog or last.waiting < last.ready * slots_each * services:  # the queue may have run dry in between
        busy = min(estimates.in_flight / slots_each, busy)
        backlog = min(last.waiting, now.waiting) > _QUEUEING * now.ready
        # Only workers that reserve jobs can slow down without a backlog to show it. After a cut, the estimate still
        # rests on the slow jobs from before it.
        may_reserve = known.meaning is Meaning.EARLY_ACKNOWLEDGEMENT or known.told is Meaning.PLAIN
        if not may_reserve or (old.limit and not backlog):
            return old
        if not (last.waiting or now.waiting):
            # The fleet has kept up. Departures count starts here, so the last jobs of a batch would look like a stall.
            old, finished = Ceiling(old.usual, limit=old.limit), busy * slots_each * services
    if not busy or finished is None:
        return old
    work = (elapsed, busy * elapsed, finished)
    return ceiling.with_work(old, now.time, work, backlog, slots_each / pool.service_time, slots_each)
