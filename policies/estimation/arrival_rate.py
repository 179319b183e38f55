"""Feeds counted or inferred arrivals to the two estimators of the rate, each at its own pace."""

from typing import NamedTuple

from policies.estimation.change_point import Level, first_level, is_news, revise
from policies.estimation.variability import Variability, unknown_variability, with_block
from policies.types import Pool, Swings

_BLOCKS_PER_STARTUP = 3
#: Even a sample that shows nothing counts for this much, or the belief would never settle.
_LEAST_INFORMATION = 0.1
#: A level is expected to go on for at least this share of the time that it has lasted.
_AGE = 0.4


class PendingEvidence(NamedTuple):
    """What the level has not seen yet: jobs and seconds discounted for noise, and the time that passed."""

    jobs: float = 0.0
    seconds: float = 0.0
    elapsed: float = 0.0


class Block(NamedTuple):
    jobs: float = 0.0
    seconds: float = 0.0


class Arrivals(NamedTuple):
    level: Level
    variability: Variability
    unseen: PendingEvidence = PendingEvidence()
    #: The jobs and seconds of the unfinished block.
    block: Block = Block()


def first_arrivals(busy: float, slots: float, pool: Pool) -> Arrivals:
    """Before anything has been seen to arrive: busy slots hint at the rate, and the fleet as found at its mean."""
    block = _block_seconds(pool)
    level = first_level(busy / pool.service_time, min(block, pool.service_time) / 4)
    return Arrivals(level, unknown_variability(max(busy, 0.8 * slots) / pool.service_time, block))


def with_arrivals(
    arrivals: Arrivals, jobs: float, elapsed: float, noise: float, information: float, pool: Pool
) -> Arrivals:
    """After `jobs` in `elapsed` seconds. Inferred jobs may be negative, and add `noise` to the variance of each.

    Only the share `information` of the count was observed; the rest was filled in from the rate believed so far.
    """
    level, variability, (count, seconds, waited), (block_jobs, block_seconds) = arrivals
    block_jobs += jobs
    block_seconds += elapsed
    if block_seconds >= _block_seconds(pool) - pool.poll_interval / 2:
        variability = with_block(variability, block_jobs, block_seconds, noise)
        block_jobs = block_seconds = 0.0

    if information < _LEAST_INFORMATION:
        information = _LEAST_INFORMATION
    discount = variability.dispersion + noise
    count += (jobs - (1 - information) * level.rate * elapsed) / discount
    seconds += information * elapsed / discount
    waited += elapsed
    if is_news(level, count, seconds, waited, variability.swings):
        level = revise(level, count if count > 0 else 0.0, seconds, waited, _lasting(variability.swings, level.age))
        count, seconds, waited = 0.0 if count > 0 else max(count, -3.0), 0.0, 0.0
    return Arrivals(level, variability, PendingEvidence(count, seconds, waited), Block(block_jobs, block_seconds))


def swings_of(arrivals: Arrivals) -> Swings | None:
    variability = arrivals.variability
    return _lasting(variability.swings, arrivals.level.age) if variability.significant else None


def _lasting(swings: Swings, age: float) -> Swings:
    """A level that has outlasted the usual duration is expected to last in proportion, as a night or a weekend does."""
    return swings if _AGE * age <= swings.duration else Swings(swings.mean, swings.spread, _AGE * age)


def _block_seconds(pool: Pool) -> float:
    return pool.poll_interval * (round(pool.startup_time / (_BLOCKS_PER_STARTUP * pool.poll_interval)) or 1)
