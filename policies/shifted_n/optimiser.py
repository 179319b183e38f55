"""Optimises L and N, and predicts what a pair achieves. Both are slow, so each is a problem that can be cached."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from policies.models import shifted_n, shifted_n_closed_forms
from policies.models._checks import MOST_STATES
from policies.quantile import wait_quantile
from policies.shifted_n.cluster_model import ClusterModel, ShiftedNParameters
from policies.shifted_n.waits import ShiftedNWaits
from policies.types import Prediction

Method = Literal["Exact", "Instant", "ClosedForm"]

_MAX_THRESHOLDS = 4000  # values of N tried for one L, which bounds a solve's time
_LUMPS_PER_DEVIATION = 30  # for a large load, values of N lie as far apart as the lumps of `ClusterModel`
_UNREACHED = 25  # the queue's tail is geometric, and an N where it has fallen to e^-25 is never reached
#: The factors by which the steps in L widen. The best L usually lies above the load, so they widen more slowly there.
_GROWTH_UP, _GROWTH_DOWN = 1.6, 3.0
#: Costs within this share of the least are ties: rounding error under a price. Under an objective waiting is free, so
#: the cost falls with N for ever, and the last 0.02% is not worth the long waits that it brings.
_TIE, _OBJECTIVE_TIE = 1e-10, 2e-4
_ARRIVAL_DEVIATIONS = 1.3  # nine times in ten, arrivals exceed their mean less this many standard deviations
_TINY = 1e-300  # keeps a divisor above zero


class Candidate(NamedTuple):
    """An L with its best N. The cost is infinite if it cannot meet the objective."""

    always_on: int
    threshold: int
    cost: float


@dataclass(frozen=True, slots=True)
class SearchResult:
    best: Candidate
    #: In rising order of L, from the least that is allowed to the most, and densest around the best.
    tried: tuple[Candidate, ...]

    def at(self, always_on: int) -> Candidate | None:
        """What keeping another L would come to. None if that L is not allowed."""
        index = bisect_left(self.tried, always_on, key=lambda candidate: candidate.always_on)
        if index == len(self.tried) or always_on < self.tried[0].always_on:
            return None
        lower, upper = self.tried[index - 1], self.tried[index]
        if upper.always_on == always_on:
            return upper
        share = (always_on - lower.always_on) / (upper.always_on - lower.always_on)
        threshold = math.ceil(lower.threshold + share * (upper.threshold - lower.threshold))
        return Candidate(always_on=always_on, threshold=threshold, cost=(1 - share) * lower.cost + share * upper.cost)


@dataclass(frozen=True, slots=True)
class ThresholdSearch:
    """Finds the cheapest L and N. `always_on` and `threshold` are pinned where they are given."""

    parameters: ShiftedNParameters
    always_on: int | None
    threshold: int | None
    method: Method

    def solve(self) -> SearchResult:
        parameters, pool = self.parameters, self.parameters.pool
        if self.method == "Instant":
            return replace(self, parameters=replace(parameters, instant=True, dispersion=1.0), method="Exact").solve()
        least, most = pool.min_replicas, pool.max_replicas
        if self.always_on is not None:
            least = most = self.always_on
        elif self.threshold is not None:
            most = max(least, min(most, (self.threshold - 1) // pool.concurrency))
        tried = {always_on: self._best_threshold(always_on) for always_on in {least, most}}

        def best() -> Candidate:
            # Where nothing meets the objective, the largest fleet comes closest.
            return min(tried.values(), key=lambda candidate: (candidate.cost, -candidate.always_on))

        # Outwards from the load in steps that start at half a standard deviation, then into the gaps beside the best.
        centre = min(max(math.ceil(parameters.load / pool.concurrency), least), most)
        unit = max(1.0, math.sqrt(parameters.load * parameters.dispersion) / pool.concurrency / 2)
        for direction, growth in ((1, _GROWTH_UP), (-1, _GROWTH_DOWN)):
            offset = 0.0 if direction > 0 else unit
            while least < (always_on := centre + direction * round(offset)) < most:
                if always_on * parameters.goal.prices.replica >= best().cost:
                    break
                tried[always_on] = self._best_threshold(always_on)
                offset = max(offset + unit, offset * growth)
        while math.isfinite(best().cost) and (gaps := _midpoints(sorted(tried), best().always_on)):
            tried |= {always_on: self._best_threshold(always_on) for always_on in gaps}
        return SearchResult(best=best(), tried=tuple(sorted(tried.values())))

    def _best_threshold(self, always_on: int) -> Candidate:
        parameters, objective = self.parameters, self.parameters.goal.objective
        lowest = always_on * parameters.pool.concurrency + 1
        if parameters.overloaded:
            return Candidate(always_on=always_on, threshold=self.threshold or lowest, cost=math.inf)
        fixed = self.threshold or self._by_formula(always_on)
        model = ClusterModel(parameters, always_on, fixed or self._largest_threshold(always_on))
        averages = model.averages()
        first = -1 if fixed else 0
        thresholds = averages.thresholds[first:]
        costs = np.sum(list(averages.costs(parameters.goal.prices).values()), axis=0)[first:]

        def cheapest(count: int) -> int:
            # Thresholds that the load all but never reaches cost the same, and still decide how a surprise is met.
            ties = np.flatnonzero(costs[:count] <= costs[:count].min() * (1 + (_OBJECTIVE_TIE if objective else _TIE)))
            return int(ties[np.abs(thresholds[ties] - lowest - self._break_even(always_on)).argmin()])

        def too_late(index: int) -> bool:
            if objective is None:
                return False
            return ShiftedNWaits(model, int(thresholds[index])).tail(objective.wait) > objective.late_share

        index = cheapest(len(costs))
        if too_late(index):
            if index == 0 or too_late(0):
                return Candidate(always_on=always_on, threshold=int(thresholds[0]), cost=math.inf)
            index = cheapest(bisect_left(range(index), True, lo=1, key=too_late))
        return Candidate(always_on=always_on, threshold=int(thresholds[index]), cost=float(costs[index]))

    def _by_formula(self, always_on: int) -> int | None:
        answer = closed_form(self.parameters, always_on) if self.method == "ClosedForm" else None
        return answer.threshold if answer is not None and answer.conditions_hold else None

    def _break_even(self, always_on: int) -> float:
        """The backlog that L replicas work off within the objective, or for what one order of the rest would cost."""
        pool, goal = self.parameters.pool, self.parameters.goal
        speed = always_on * pool.concurrency / pool.service_time
        if goal.objective is not None:
            return speed * goal.objective.wait
        each = goal.prices.replica * (pool.startup_time + pool.poll_interval) + goal.prices.start + goal.prices.stop
        return math.sqrt(2 * speed * (pool.max_replicas - always_on) * each / max(goal.prices.waiting_job, _TINY))

    def _largest_threshold(self, always_on: int) -> int:
        """The highest N worth trying."""
        parameters, pool = self.parameters, self.parameters.pool
        slots, all_slots = always_on * pool.concurrency, pool.max_replicas * pool.concurrency
        if slots == all_slots:
            return slots + 1
        if parameters.instant:
            return all_slots
        burst = (1 + parameters.dispersion) / 2
        spacing = max(burst, math.sqrt(parameters.load) / _LUMPS_PER_DEVIATION)
        backlog = min(longest_backlog(parameters, always_on), _MAX_THRESHOLDS * spacing)
        if slots > parameters.load:
            unreached = _UNREACHED * burst / math.log(slots / parameters.load)
            backlog = min(backlog, max(2 * self._break_even(always_on), unreached))
        largest = slots + max(1, math.floor(backlog))
        return min(largest, parameters.capacity or largest)


class Evaluation(NamedTuple):
    prediction: Prediction
    meets_objective: bool


@dataclass(frozen=True, slots=True)
class EvaluationProblem:
    """What one L and N achieve, under a load that is not too much for the pool."""

    parameters: ShiftedNParameters
    always_on: int
    threshold: int

    def solve(self) -> Evaluation:
        objective = self.parameters.goal.objective
        model = ClusterModel(self.parameters, self.always_on, self.threshold)
        averages, waits = model.averages(), ShiftedNWaits(model, self.threshold)
        throughput = max(self.parameters.arrival_rate - averages.lost_jobs[-1], _TINY)
        prediction = Prediction(
            replicas=float(averages.replicas[-1]),
            mean_wait=float(averages.waiting_jobs[-1] / throughput),
            p95_wait=wait_quantile(waits.tail, 0.95, self.parameters.pool.service_time),
            starts_per_second=float(averages.starts[-1]),
            **{name: float(cost[-1]) for name, cost in averages.costs(self.parameters.goal.prices).items()},
        )
        met = objective is None or waits.tail(objective.wait) <= objective.late_share
        return Evaluation(prediction=prediction, meets_objective=met)


def longest_backlog(parameters: ShiftedNParameters, always_on: int) -> float:
    """The most jobs beyond L's that can gather before `maxWait` would, more often than not, add replicas first."""
    pool = parameters.pool
    slack = max(0.0, pool.max_wait - pool.startup_time - 2 * pool.poll_interval)
    arrivals = parameters.arrival_rate * slack
    worked_off = always_on * pool.concurrency * slack / pool.service_time
    return max(1.0, worked_off, 1 + arrivals - _ARRIVAL_DEVIATIONS * math.sqrt(arrivals * parameters.dispersion))


def closed_form(parameters: ShiftedNParameters, always_on: int) -> shifted_n_closed_forms.ClosedForm | None:
    """Saffer's formula for this traffic, with each slot of a replica as one server. None if there is no N to find."""
    pool, prices, slots = parameters.pool, parameters.goal.prices, parameters.pool.concurrency
    if always_on == pool.max_replicas or parameters.overloaded or pool.max_replicas * slots > MOST_STATES:
        return None
    model = shifted_n.Model(
        arrival_rate=parameters.arrival_rate,
        service_rate=1 / pool.service_time,
        servers=pool.max_replicas * slots,
        capacity=parameters.capacity,
    )
    per_slot = shifted_n.Prices(
        active_server=prices.replica / slots,
        standby_server=prices.standby / slots,
        waiting_job=prices.waiting_job,
        lost_job=prices.lost_job,
        activation=prices.start / slots,
        deactivation=prices.stop / slots,
    )
    return shifted_n_closed_forms.for_traffic(model, per_slot, always_on=always_on * slots)


def _midpoints(tried: list[int], best: int) -> set[int]:
    index = tried.index(best)
    return {(best + neighbour) // 2 for neighbour in tried[max(0, index - 1) : index + 2] if abs(neighbour - best) > 1}
