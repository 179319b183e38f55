"""Two slow questions, as problems that can be cached: what a ladder achieves, and which price meets an objective."""

from typing import NamedTuple

from policies.multi_threshold.lateness import TARGET_SHARE
from policies.multi_threshold.prediction.steady_state import SteadyState, steady_state
from policies.multi_threshold.rounding import PRICE_STEP
from policies.multi_threshold.solver.optimiser import LadderProblem
from policies.multi_threshold.solver.parameters import LadderParameters
from policies.quantile import wait_quantile

#: The waiting prices that are tried, as powers of the step: from about 1/3,000 of a replica to 24,000, in six solves.
_CHEAPEST, _DEAREST = -28, 35


class Performance(NamedTuple):
    """Long-run averages, in service times."""

    replicas: float
    starts: float
    mean_wait: float
    p95_wait: float


class PerformanceProblem(NamedTuple):
    """What the ladder that solves `problem` achieves with `parameters`, under a steady `load` below the capacity."""

    problem: LadderProblem
    parameters: LadderParameters
    load: float
    max_wait: float
    #: A wait, and the share of the jobs that may exceed it, where the problem's price is the lowest that achieves that.
    objective: tuple[float, float] | None = None

    def solve(self) -> Performance:
        result = steady_state(self.problem.solve(), self.parameters, self.load, self.max_wait)
        if self.objective is not None:
            result = self._corrected(result, *self.objective)
        p95 = wait_quantile(result.waits.tail, 0.95, service_time=1.0)
        return Performance(replicas=result.replicas, starts=result.starts, mean_wait=result.mean_wait, p95_wait=p95)

    def _corrected(self, result: SteadyState, wait: float, late_share: float) -> SteadyState:
        """The correction of the price moves between this ladder and the next cheaper one, to use the error budget."""
        parameters = self.parameters._replace(waiting_price=self.parameters.waiting_price / PRICE_STEP)
        ladder = self.problem._replace(parameters=parameters).solve()
        cheaper = steady_state(ladder, parameters, self.load, self.max_wait)
        late, target, later = result.waits.tail(wait), TARGET_SHARE * late_share, cheaper.waits.tail(wait)
        return result.mixed(cheaper, (target - late) / (later - late)) if late < target < later else result


class ObjectivePrice(NamedTuple):
    waiting_price: float
    reachable: bool


class PriceProblem(NamedTuple):
    """The lowest waiting price at which at most `late_share` of the jobs of a steady `load` wait longer than `wait`."""

    parameters: LadderParameters
    load: float
    wait: float
    late_share: float
    max_wait: float

    def solve(self) -> ObjectivePrice:
        if self.load >= self.parameters.capacity:
            return ObjectivePrice(waiting_price=PRICE_STEP**_DEAREST, reachable=False)
        failing, meeting = _CHEAPEST - 1, _DEAREST + 1
        while meeting - failing > 1:
            power = (failing + meeting) // 2
            parameters = self.parameters._replace(waiting_price=PRICE_STEP**power)
            result = steady_state(LadderProblem(parameters, self.load).solve(), parameters, self.load, self.max_wait)
            if result.waits.tail(self.wait) <= self.late_share:
                meeting = power
            else:
                failing = power
        return ObjectivePrice(waiting_price=PRICE_STEP ** min(meeting, _DEAREST), reachable=meeting <= _DEAREST)
