"""Searches for the cheapest L and M, each pair with its best N. That is slow, so it is a problem that can be cached."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from policies.shifted_n.cluster_model import ShiftedNParameters
from policies.shifted_n.threshold import Candidate, best_threshold, closed_form

Method = Literal["Exact", "Instant", "ClosedForm"]

#: The factors by which the steps in L widen. The best L usually lies above the load, so they widen more slowly there.
_GROWTH_UP, _GROWTH_DOWN = 1.6, 3.0
_WORTHWHILE = 2e-4  # of the cost; a move that saves less is far inside the error of the estimates
_SMALL_POOL = 3.0  # replicas in the first step, which a Poisson load of 36 busy replicas takes
_LAST_STEP = 5.0  # first steps; a sweep of M that has not won with steps this long is far past any that could
_AMPLE_DEVIATIONS = 3  # standard deviations; the jobs in service are this far above the load one time in a thousand
_STEP_SHRINK = 3.0  # the factor by which the steps around the best pair narrow once none of them helps


@dataclass(frozen=True, slots=True)
class SearchResult:
    best: Candidate
    #: One for each L that was tried, in rising order from the least that is allowed to the most.
    tried: tuple[Candidate, ...]

    def at(self, always_on: int) -> Candidate | None:
        """What keeping another L would come to. None if that L is not allowed."""
        index = bisect_left(self.tried, always_on, key=lambda candidate: candidate.always_on)
        if index == len(self.tried) or always_on < self.tried[0].always_on:
            return None
        below, above = self.tried[index - 1], self.tried[index]
        if above.always_on == always_on:
            return above
        share = (always_on - below.always_on) / (above.always_on - below.always_on)
        return Candidate(
            always_on=always_on,
            threshold=math.ceil(below.threshold + share * (above.threshold - below.threshold)),
            upper_replicas=math.ceil(below.upper_replicas + share * (above.upper_replicas - below.upper_replicas)),
            cost=(1 - share) * below.cost + share * above.cost,
        )


@dataclass(frozen=True, slots=True)
class ThresholdSearch:
    """Finds the cheapest L, N and M. Each is pinned where it is given."""

    parameters: ShiftedNParameters
    always_on: int | None
    threshold: int | None
    upper_replicas: int | None
    method: Method = "Exact"

    def solve(self) -> SearchResult:
        if self.method == "Instant":
            parameters = replace(self.parameters, instant=True, dispersion=1.0)
            return replace(self, parameters=parameters, method="Exact").solve()
        search = _Search(self)
        if self.upper_replicas is None:
            search.find_always_on_and_upper()
        else:
            search.find_always_on()
        return SearchResult(best=search.best, tried=tuple(sorted(search.by_always_on.values())))


class _Search:
    """The pairs of L and M that one solve has tried."""

    def __init__(self, problem: ThresholdSearch) -> None:
        self.problem, self.parameters = problem, problem.parameters
        pool, load = self.parameters.pool, self.parameters.load
        self.ceiling = problem.upper_replicas or pool.max_replicas
        #: The bounds of L.
        self.least, self.most = pool.min_replicas, self.ceiling
        if problem.always_on is not None:
            self.least = self.most = problem.always_on
        elif problem.threshold is not None:
            self.most = max(self.least, min(self.most, (problem.threshold - 1) // pool.concurrency))
        #: The search starts at the load, in steps of half a standard deviation of the busy replicas.
        self.centre = min(max(math.ceil(load / pool.concurrency), self.least), self.most)
        self.deviation = math.sqrt(load * self.parameters.dispersion) / pool.concurrency
        self.unit = max(1.0, self.deviation / 2)
        self.pairs: dict[tuple[int, int], Candidate] = {}
        self.by_always_on: dict[int, Candidate] = {}

    @property
    def best(self) -> Candidate:
        return min(self.by_always_on.values(), key=_rank)

    def find_always_on(self) -> None:
        """With M pinned: a sweep, and then into the gaps beside the best."""
        self._sweep_always_on(lambda _: self.ceiling)
        while math.isfinite(self.best.cost) and (gaps := _midpoints(sorted(self.by_always_on), self.best.always_on)):
            for always_on in gaps:
                self._try(always_on, self.ceiling)

    def find_always_on_and_upper(self) -> None:
        """A descent from the load comes first: far below it M never goes off, and the cost is too flat to follow."""
        self._try(self.centre, self._allowed_upper(self.centre, 0))
        self._sweep_upper(self.centre)
        self._descend(math.ceil(self.unit / 2))
        # The best M changes little with L.
        spare = round(self.unit)
        likely = self.best.upper_replicas if math.isfinite(self.best.cost) else self.centre + spare
        found = self.best
        self._sweep_always_on(lambda always_on: self._allowed_upper(always_on, max(likely, always_on + spare)))
        self._descend(1 if self.best == found else math.ceil(self.unit / 2))
        # In a small pool one replica is a large step, and the cost has further minima: a lower L with another M.
        while self.unit <= _SMALL_POOL and any(map(self._sweep_upper, (self.best.always_on - 1, self.least))):
            self._descend(1)
        if math.isinf(self.best.cost):
            # Nothing meets the objective. The largest L comes closest, and an M beyond the load's reach adds nothing.
            reach = self.parameters.keeping_up + math.floor(_AMPLE_DEVIATIONS * self.deviation)
            self.by_always_on[self.most] = self._try(self.most, self._allowed_upper(self.most, reach))

    def _sweep_always_on(self, upper_for: Callable[[int], int]) -> None:
        """Both bounds, and outwards from the load in widening steps."""
        for always_on in (self.least, self.most):
            self._try(always_on, upper_for(always_on))
        for direction, growth in ((1, _GROWTH_UP), (-1, _GROWTH_DOWN)):
            offset = 0.0 if direction > 0 else self.unit
            while self._may_win(always_on := self.centre + direction * round(offset)):
                self._try(always_on, upper_for(always_on))
                offset = max(offset + self.unit, offset * growth)

    def _sweep_upper(self, always_on: int) -> bool:
        """Upwards in widening steps, until the cost rises. Says whether it found a better pair."""
        if not self._may_win(always_on):
            return False
        to_beat, step = self._to_beat(), self.unit
        last = self._try(always_on, self._allowed_upper(always_on, 0), to_beat)
        is_late = math.isinf(last.cost) and last.lower_bound < to_beat
        if is_late and self.least < self.most and not self._can_meet_objective(always_on):
            return False
        while last.upper_replicas < self.ceiling and (step < _LAST_STEP * self.unit or math.isinf(self.best.cost)):
            found = self._try(
                always_on, self._allowed_upper(always_on, last.upper_replicas + round(step)), self._to_beat()
            )
            if math.isfinite(last.cost) and found.cost >= last.cost * (1 - _WORTHWHILE):
                break
            if found.lower_bound >= max(self._to_beat(), last.lower_bound):
                break
            last, step = found, step * _GROWTH_UP
        return self.best.cost < to_beat

    def _descend(self, step: int) -> None:
        """A pattern search: moves from the best pair for as long as that helps, in steps that narrow to 1."""
        while step and math.isfinite(self.best.cost):
            moves = [(0, -1), (0, 1), (-1, 0), (1, 0), *([(1, 1), (-1, -1), (1, -1)] if step == 1 else [])]
            if not any(self._move(step * always_on, step * upper) for always_on, upper in moves):
                step = math.ceil(step / _STEP_SHRINK) if step > 1 else 0

    def _move(self, always_on_step: int, upper_step: int) -> bool:
        """Says whether the move helps. While it does, it is doubled."""
        start, times = self.best, 1
        while self._may_win(always_on := start.always_on + times * always_on_step):
            upper, to_beat = self._allowed_upper(always_on, start.upper_replicas + times * upper_step), self._to_beat()
            if self._try(always_on, upper, to_beat).cost >= to_beat:
                break
            times *= 2
        return times > 1

    def _try(self, always_on: int, upper: int, to_beat: float = math.inf) -> Candidate:
        if (found := self.pairs.get((always_on, upper))) is None:
            fixed = self.problem.threshold
            if fixed is None and self.problem.method == "ClosedForm":
                answer = closed_form(self.parameters, always_on, upper)
                fixed = answer.threshold if answer is not None and answer.conditions_hold else None
            found = self.pairs[always_on, upper] = best_threshold(self.parameters, always_on, upper, fixed, to_beat)
            if math.isfinite(found.cost) or math.isinf(to_beat):  # otherwise it was only found not to win
                self.by_always_on[always_on] = min(found, self.by_always_on.get(always_on, found), key=_rank)
        return found

    def _can_meet_objective(self, always_on: int) -> bool:
        """With the largest M and the lowest N. An M that never goes off might, but then so does a higher L."""
        lowest = always_on * self.parameters.pool.concurrency + 1
        return math.isfinite(best_threshold(self.parameters, always_on, self.ceiling, lowest).cost)

    def _to_beat(self) -> float:
        return self.best.cost * (1 - _WORTHWHILE)

    def _may_win(self, always_on: int) -> bool:
        return self.least <= always_on <= self.most and always_on * self.parameters.goal.prices.replica < self.best.cost

    def _allowed_upper(self, always_on: int, upper: int) -> int:
        """M adds to L, and keeps up with the load even where a capacity would let it turn jobs away for less."""
        return min(max(upper, always_on + 1, self.parameters.keeping_up), self.ceiling)


def _rank(candidate: Candidate) -> tuple[float, int, int]:
    # Where nothing meets the objective, the largest fleets come closest.
    return candidate.cost, -candidate.always_on, -candidate.upper_replicas


def _midpoints(tried: list[int], best: int) -> set[int]:
    index = tried.index(best)
    return {(best + neighbour) // 2 for neighbour in tried[max(0, index - 1) : index + 2] if abs(neighbour - best) > 1}
