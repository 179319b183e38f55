"""Rounds measured values: to whole replicas, or to a grid on which a steady load keeps its cached solution."""

import math

_STEPS_PER_ROOT = 8  # loads then lie a quarter of a Poisson standard deviation apart, too little to matter to a queue


def to_ratio_grid(value: float, steps_per_doubling: int) -> float:
    """The nearest power of 2 ** (1 / steps_per_doubling). Zero and infinity stay as they are."""
    if not 0 < value < math.inf:
        return value
    return float(2 ** (round(math.log2(value) * steps_per_doubling) / steps_per_doubling))


def to_load_grid(load: float) -> float:
    """The nearest load on a grid that is even in the square root of the load."""
    return (round(math.sqrt(load) * _STEPS_PER_ROOT) / _STEPS_PER_ROOT) ** 2


def replicas_holding(jobs: float, concurrency: int) -> int:
    """The fewest replicas that hold this many jobs. An estimate is taken to the nearest job, so that it can reach 0."""
    return math.ceil(round(jobs) / concurrency)
