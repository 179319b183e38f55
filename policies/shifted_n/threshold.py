"""Finds the best N for one L and M: by trying every value, or by Saffer's formula."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from policies.models import shifted_n, shifted_n_closed_forms
from policies.models._checks import MOST_STATES
from policies.shifted_n.cluster_model import ClusterModel, ShiftedNParameters
from policies.shifted_n.waits import wait_tail

_MAX_THRESHOLDS = 4000  # values of N tried for one L and M, which bounds a solve's time
_LUMPS_PER_DEVIATION = 30  # for a large load, values of N lie as far apart as the lumps of `ClusterModel`
_UNREACHED = 25  # the queue's tail is geometric, and an N where it has fallen to e^-25 is never reached
#: Costs within this share of the least are ties: rounding error under a price. Under an objective waiting is free, so
#: the cost falls with N for ever, and the last 0.02% is not worth the long waits that it brings.
_TIE, _OBJECTIVE_TIE = 1e-10, 2e-4
_ARRIVAL_DEVIATIONS = 1.3  # nine times in ten, arrivals exceed their mean less this many standard deviations
_WAKE_DEVIATIONS = 4  # an N this many standard deviations above the arrivals until a wake is all but never reached
_TINY = 1e-300  # keeps a divisor above zero


class Candidate(NamedTuple):
    """An L and M with their best N. The cost is infinite if they cannot meet the objective."""

    always_on: int
    threshold: int
    upper_replicas: int
    cost: float
    #: What the cheapest N would cost, whether or not it meets the objective.
    lower_bound: float = math.inf


def best_threshold(
    parameters: ShiftedNParameters, always_on: int, upper: int, fixed: int | None = None, to_beat: float = math.inf
) -> Candidate:
    """`fixed` is the only N allowed. A cost that is not below `to_beat` may be given as infinite, to save time."""
    objective, lowest = parameters.goal.objective, always_on * parameters.pool.concurrency + 1
    if parameters.overloads(upper):
        return Candidate(always_on=always_on, threshold=fixed or lowest, upper_replicas=upper, cost=math.inf)
    model = ClusterModel(parameters, always_on, upper, fixed or largest_threshold(parameters, always_on, upper))
    averages = model.averages()
    first = -1 if fixed else 0
    thresholds = averages.thresholds[first:]
    costs = np.sum(list(averages.costs(parameters.goal.prices).values()), axis=0)[first:]

    def candidate(index: int, cost: float) -> Candidate:
        return Candidate(always_on, int(thresholds[index]), upper, cost=float(cost), lower_bound=float(costs.min()))

    def cheapest(count: int) -> int:
        # Thresholds that the load all but never reaches cost the same, and still decide how a surprise is met.
        ties = np.flatnonzero(costs[:count] <= costs[:count].min() * (1 + (_OBJECTIVE_TIE if objective else _TIE)))
        return int(ties[np.abs(thresholds[ties] - lowest - _break_even(parameters, always_on, upper)).argmin()])

    def too_late(index: int) -> bool:
        if objective is None:
            return False
        return wait_tail(model, int(thresholds[index]))(objective.wait) > objective.late_share

    index, least = cheapest(len(costs)), int((costs < to_beat).argmax())
    if objective is not None and (costs[index] >= to_beat or too_late(index)):
        if costs[index] >= to_beat or index == least or too_late(least):
            return candidate(0, math.inf)
        index = cheapest(bisect_left(range(index), True, lo=least + 1, key=too_late))
    return candidate(index, costs[index])


def largest_threshold(parameters: ShiftedNParameters, always_on: int, upper: int) -> int:
    """The highest N worth trying."""
    slots = always_on * parameters.pool.concurrency
    if always_on == upper:
        return slots + 1
    if parameters.instant:
        return upper * parameters.pool.concurrency
    burst = (1 + parameters.dispersion) / 2
    spacing = max(burst, math.sqrt(parameters.load) / _LUMPS_PER_DEVIATION)
    backlog = longest_backlog(parameters, always_on)
    if always_on == 0 and parameters.wakes_one:
        arrivals = parameters.arrival_rate * parameters.wake_age
        backlog = 2 * burst + arrivals + _WAKE_DEVIATIONS * math.sqrt(arrivals * burst)
    backlog = min(backlog, _MAX_THRESHOLDS * spacing)
    if slots > parameters.load:
        unreached = _UNREACHED * burst / math.log(slots / parameters.load)
        backlog = min(backlog, max(2 * _break_even(parameters, always_on, upper), unreached))
    largest = slots + max(1, math.floor(backlog))
    return min(largest, parameters.capacity or largest)


def longest_backlog(parameters: ShiftedNParameters, always_on: int) -> float:
    """The most jobs beyond L's that can gather before `maxWait` would, more often than not, add replicas first."""
    pool, slack = parameters.pool, parameters.wake_age
    arrivals = parameters.arrival_rate * slack
    worked_off = always_on * pool.concurrency * slack / pool.service_time
    return max(1.0, worked_off, 1 + arrivals - _ARRIVAL_DEVIATIONS * math.sqrt(arrivals * parameters.dispersion))


def closed_form(parameters: ShiftedNParameters, always_on: int, upper: int) -> shifted_n_closed_forms.ClosedForm | None:
    """Saffer's formula for this traffic, with each slot of a replica as one server. None if there is no N to find."""
    pool, prices, slots = parameters.pool, parameters.goal.prices, parameters.pool.concurrency
    if always_on == upper or parameters.overloads(upper) or upper * slots > MOST_STATES:
        return None
    model = shifted_n.Model(
        arrival_rate=parameters.arrival_rate,
        service_rate=1 / pool.service_time,
        servers=upper * slots,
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


def _break_even(parameters: ShiftedNParameters, always_on: int, upper: int) -> float:
    """The backlog that L replicas work off within the objective, or for what one order of the rest would cost."""
    pool, goal = parameters.pool, parameters.goal
    speed = always_on * pool.concurrency / pool.service_time
    if goal.objective is not None:
        return speed * goal.objective.wait
    return math.sqrt(2 * speed * (upper - always_on) * parameters.order_price / max(goal.prices.waiting_job, _TINY))
