"""The slow work behind ShiftedN, as problems that can be cached: finding L and N, and predicting what they achieve."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from policies.models import shifted_n, shifted_n_closed_forms
from policies.models._checks import MOST_STATES
from policies.shifted_n.cluster_model import Loop, ShiftedNParameters
from policies.shifted_n.waits import Waits
from policies.types import Prediction

Method = Literal["Exact", "Instant", "ClosedForm"]

_MOST_THRESHOLDS = 4000


class Candidate(NamedTuple):
    """An L with its best N. The cost is infinite if it cannot meet the objective."""

    always_on: int
    threshold: int
    cost: float


@dataclass(frozen=True, slots=True)
class Survey:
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
        return Candidate(always_on, threshold, (1 - share) * lower.cost + share * upper.cost)


@dataclass(frozen=True, slots=True)
class Search:
    """The cheapest L and N, of those that are not pinned."""

    setting: ShiftedNParameters
    always_on: int | None
    threshold: int | None
    method: Method

    def solve(self) -> Survey:
        if self.method == "Instant":
            return replace(self, setting=replace(self.setting, instant=True, dispersion=1.0), method="Exact").solve()
        pool, prices = self.setting.pool, self.setting.goal.prices
        least, most = pool.min_replicas, pool.max_replicas
        if self.always_on is not None:
            least = most = self.always_on
        elif self.threshold is not None:
            most = max(least, min(most, (self.threshold - 1) // pool.concurrency))
        tried = {always_on: self._best_for(always_on) for always_on in {least, most}}

        def best() -> Candidate:
            # Where nothing meets the objective, the largest fleet comes closest.
            return min(tried.values(), key=lambda candidate: (candidate.cost, -candidate.always_on))

        # Outwards from the load in widening steps, then into the gaps beside the best.
        centre = min(max(math.ceil(self.setting.load / pool.concurrency), least), most)
        unit = max(1.0, math.sqrt(self.setting.load * self.setting.dispersion) / pool.concurrency / 2)
        for direction, growth in ((1, 1.6), (-1, 3.0)):
            offset = 0.0 if direction > 0 else unit
            while least < (always_on := centre + direction * round(offset)) < most:
                if always_on * prices.replica >= best().cost:
                    break
                tried[always_on] = self._best_for(always_on)
                offset = max(offset + unit, offset * growth)
        while math.isfinite(best().cost) and (gaps := _midpoints(sorted(tried), best().always_on)):
            tried |= {always_on: self._best_for(always_on) for always_on in gaps}
        return Survey(best(), tuple(sorted(tried.values())))

    def _best_for(self, always_on: int) -> Candidate:
        setting, objective = self.setting, self.setting.goal.objective
        lowest = always_on * setting.pool.concurrency + 1
        if setting.overloaded:
            return Candidate(always_on, self.threshold or lowest, math.inf)
        fixed = self.threshold or self._by_formula(always_on)
        loop = Loop(setting, always_on, fixed or self._largest(always_on))
        averages = loop.averages()
        first = -1 if fixed else 0
        thresholds, costs = averages.thresholds[first:], averages.cost[first:]

        def cheapest(count: int) -> int:
            # Thresholds that the load all but never reaches cost the same, and still decide how a surprise is met.
            ties = np.flatnonzero(costs[:count] <= costs[:count].min() * (1 + (2e-4 if objective else 1e-10)))
            return int(ties[np.abs(thresholds[ties] - lowest - self._break_even(always_on)).argmin()])

        def too_late(index: int) -> bool:
            if objective is None:
                return False
            return Waits(loop, int(thresholds[index])).tail(objective.wait) > 1 - objective.percentile / 100

        index = cheapest(len(costs))
        if too_late(index):
            if index == 0 or too_late(0):
                return Candidate(always_on, int(thresholds[0]), math.inf)
            index = cheapest(bisect_left(range(index), True, lo=1, key=too_late))
        return Candidate(always_on, int(thresholds[index]), float(costs[index]))

    def _by_formula(self, always_on: int) -> int | None:
        answer = closed_form(self.setting, always_on) if self.method == "ClosedForm" else None
        return answer.threshold if answer is not None and answer.conditions_hold else None

    def _break_even(self, always_on: int) -> float:
        """The backlog that L replicas work off within the objective, or for what one order of the rest would cost."""
        pool, goal = self.setting.pool, self.setting.goal
        speed = always_on * pool.concurrency / pool.service_time
        if goal.objective is not None:
            return speed * goal.objective.wait
        each = goal.prices.replica * (pool.startup_time + pool.poll_interval) + goal.prices.start + goal.prices.stop
        return math.sqrt(2 * speed * (pool.max_replicas - always_on) * each / max(goal.prices.waiting_job, 1e-300))

    def _largest(self, always_on: int) -> int:
        """The highest N worth trying."""
        setting, pool = self.setting, self.setting.pool
        slots, all_slots = always_on * pool.concurrency, pool.max_replicas * pool.concurrency
        if slots == all_slots:
            return slots + 1
        if setting.instant:
            return all_slots
        burst = (1 + setting.dispersion) / 2
        backlog = min(longest_backlog(setting, always_on), _MOST_THRESHOLDS * max(burst, math.sqrt(setting.load) / 30))
        if slots > setting.load:
            backlog = min(backlog, max(2 * self._break_even(always_on), 25 * burst / math.log(slots / setting.load)))
        return min(slots + max(1, math.floor(backlog)), setting.capacity or 2**62)


class Forecast(NamedTuple):
    prediction: Prediction
    meets_objective: bool


@dataclass(frozen=True, slots=True)
class Appraisal:
    """What one L and N achieve, under a load that is not too much for the pool."""

    setting: ShiftedNParameters
    always_on: int
    threshold: int

    def solve(self) -> Forecast:
        loop, objective = Loop(self.setting, self.always_on, self.threshold), self.setting.goal.objective
        averages, waits = loop.averages(), Waits(loop, self.threshold)
        throughput = max(self.setting.arrival_rate - averages.lost_jobs[-1], 1e-300)
        prediction = Prediction(
            replicas=float(averages.replicas[-1]),
            mean_wait=float(averages.waiting_jobs[-1] / throughput),
            p95_wait=waits.quantile(0.95),
            starts_per_second=float(averages.starts[-1]),
            replica_cost=float(averages.replica_cost[-1]),
            waiting_cost=float(averages.waiting_cost[-1]),
            switching_cost=float(averages.switching_cost[-1]),
            standby_cost=float(averages.standby_cost[-1]),
            loss_cost=float(averages.loss_cost[-1]),
        )
        return Forecast(prediction, objective is None or waits.tail(objective.wait) <= 1 - objective.percentile / 100)


def longest_backlog(setting: ShiftedNParameters, always_on: int) -> float:
    """The most jobs beyond L's that can gather before `maxWait` would, more often than not, add replicas first."""
    pool = setting.pool
    slack = max(0.0, pool.max_wait - pool.startup_time - 2 * pool.poll_interval)
    arrivals = setting.arrival_rate * slack
    worked_off = always_on * pool.concurrency * slack / pool.service_time
    return max(1.0, worked_off, 1 + arrivals - 1.3 * math.sqrt(arrivals * setting.dispersion))


def closed_form(setting: ShiftedNParameters, always_on: int) -> shifted_n_closed_forms.ClosedForm | None:
    """Saffer's formula for this traffic, with each slot of a replica as one server. None if there is no N to find."""
    pool, prices, slots = setting.pool, setting.goal.prices, setting.pool.concurrency
    if always_on == pool.max_replicas or setting.overloaded or pool.max_replicas * slots > MOST_STATES:
        return None
    model = shifted_n.Model(
        arrival_rate=setting.arrival_rate,
        service_rate=1 / pool.service_time,
        servers=pool.max_replicas * slots,
        capacity=setting.capacity,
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
