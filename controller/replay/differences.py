"""How QueueScaler's figures differ from KEDA's, and whether by more than the choice of seed moves them."""

from collections.abc import Callable, Sequence
from statistics import fmean
from typing import NamedTuple

from controller.simulator import Result


class Difference(NamedTuple):
    """One figure under QueueScaler and under KEDA, for each seed. The first seed is the one that the tables show."""

    ours: tuple[float, ...]
    theirs: tuple[float, ...]

    @property
    def by_seed(self) -> list[float]:
        return [ours - theirs for ours, theirs in zip(self.ours, self.theirs, strict=True)]

    @property
    def is_within_spread(self) -> bool:
        """Whether the mean difference is no larger than the range of the differences. One seed shows no spread."""
        differences = self.by_seed
        return len(differences) > 1 and abs(fmean(differences)) <= max(differences) - min(differences)


class Differences(NamedTuple):
    replica_hours: Difference
    p95_wait: Difference
    mean_wait: Difference
    cost: Difference


def differences_of(ours: Sequence[Result], theirs: Sequence[Result]) -> Differences:
    def of(figure: Callable[[Result], float]) -> Difference:
        return Difference(ours=tuple(map(figure, ours)), theirs=tuple(map(figure, theirs)))

    return Differences(
        replica_hours=of(lambda result: result.replica_hours),
        p95_wait=of(lambda result: result.p95_wait),
        mean_wait=of(lambda result: result.mean_wait),
        cost=of(lambda result: result.cost.total),
    )
