"""The two slower questions about ladders: what one achieves, and which waiting price meets an objective."""

from typing import NamedTuple

from policies.multi_threshold.lateness import AIM
from policies.multi_threshold.prediction.steady_state import Forecast, forecast
from policies.multi_threshold.rounding import PRICE_STEP
from policies.multi_threshold.solver.parameters import Setting
from policies.multi_threshold.solver.problem import LadderProblem

#: The waiting prices that are tried, as powers of the step: from about 1/3,000 of a replica to 24,000.
_CHEAPEST, _DEAREST = -28, 35


class Outcome(NamedTuple):
    """Long-run averages, in service times."""

    replicas: float
    starts: float
    mean_wait: float
    p95_wait: float


class OutcomeProblem(NamedTuple):
    """What the ladder that solves `problem` achieves in `setting` under a steady `load` that the pool can serve."""

    problem: LadderProblem
    setting: Setting
    load: float
    max_wait: float
    #: A wait, and the share of the jobs that may exceed it, where the problem's price is the lowest that achieves that.
    objective: tuple[float, float] | None = None

    def solve(self) -> Outcome:
        problem, setting, load, max_wait, objective = self
        result = forecast(problem.solve(), setting, load, max_wait)
        if objective is not None:
            # The correction of the price moves between this ladder and the next cheaper one, to use the allowance.
            setting = setting._replace(waiting_price=setting.waiting_price / PRICE_STEP)
            cheaper = forecast(problem._replace(setting=setting).solve(), setting, load, max_wait)
            wait, allowed = objective
            late, later = result.waits.share_above(wait), cheaper.waits.share_above(wait)
            if late < AIM * allowed < later:
                share = (AIM * allowed - late) / (later - late)
                replicas, starts, mean_wait = (
                    a + share * (b - a) for a, b in zip(result[:3], cheaper[:3], strict=True)
                )
                result = Forecast(replicas, starts, mean_wait, result.waits.mixed(cheaper.waits, share))
        return Outcome(result.replicas, result.starts, result.mean_wait, result.waits.percentile(95))


class Price(NamedTuple):
    waiting_price: float
    reachable: bool


class PriceProblem(NamedTuple):
    """The lowest waiting price at which at most `late_share` of the jobs of a steady `load` wait longer than `wait`."""

    setting: Setting
    load: float
    wait: float
    late_share: float
    max_wait: float

    def solve(self) -> Price:
        if self.load >= self.setting.capacity:
            return Price(PRICE_STEP**_DEAREST, False)
        failing, meeting = _CHEAPEST - 1, _DEAREST + 1
        while meeting - failing > 1:
            power = (failing + meeting) // 2
            setting = self.setting._replace(waiting_price=PRICE_STEP**power)
            result = forecast(LadderProblem(setting, self.load).solve(), setting, self.load, self.max_wait)
            if result.waits.share_above(self.wait) <= self.late_share:
                meeting = power
            else:
                failing = power
        return Price(PRICE_STEP ** min(meeting, _DEAREST), meeting <= _DEAREST)
