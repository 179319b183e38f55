"""Puts the fleet and the load to the optimiser in `policies.maintenance`, rounded so that its answers are reused."""

import math

from controller.engine.maintenance.candidates import is_ordered
from controller.engine.maintenance.round import Round
from controller.engine.maintenance.surge import Fleet, room_above
from controller.engine.observation import Observation, Pod
from controller.spec.maintenance import Maintenance
from policies.maintenance import BatchPlan, BatchProblem
from policies.rounding import to_load_grid, to_ratio_grid
from policies.solutions import Solutions
from policies.types import Estimates, Pool


def surges_first(rules: Maintenance) -> bool:
    """Repeating vacations keep to the paper, where one starts when the idle replicas come up to d."""
    return rules.action == "Evict" and not rules.repeat


def proves_first(rules: Maintenance) -> bool:
    """Only Evict needs new pods. The other actions take a pinned batch as it is given."""
    return rules.action == "Evict" or rules.batch_size is None


def pinned_size(rules: Maintenance, pods: tuple[Pod, ...] | None) -> int | None:
    """An `OrderedReady` StatefulSet makes its pods one after another, so a larger batch would be no sooner done."""
    return rules.batch_size or (1 if rules.action == "Evict" and is_ordered(pods) else None)


class BatchPlanner:
    def __init__(self, rules: Maintenance, pool: Pool, solutions: Solutions) -> None:
        self._rules, self._pool, self._solutions = rules, pool, solutions

    def for_whole_round(self, replicas: int, estimates: Estimates) -> BatchPlan | None:
        """For a healthy fleet, in the shortest window."""
        rules = self._rules
        room = room_above(replicas, rules, self._pool.max_replicas)
        fleet = Fleet(base=replicas, ready=replicas, unready=0, floor=rules.floor(replicas), room=room)
        shortest = min(window.duration for window in rules.windows)
        return self._solve(fleet, replicas, estimates, shortest, rules.batch_size, is_proved=False)

    def for_rest_of_round(
        self, round_: Round, observation: Observation, fleet: Fleet, estimates: Estimates
    ) -> BatchPlan | None:
        if fleet.base <= fleet.unready:
            return None
        left = fleet.base if self._rules.repeat else max(1, round_.remaining)
        time_left = to_ratio_grid(max(0.0, round_.window_end - observation.time), 2) / 2**0.25  # rounded down
        size = pinned_size(self._rules, observation.pods)
        return self._solve(fleet, left, estimates, time_left, size, round_.is_proved)

    def _solve(
        self, fleet: Fleet, left: int, estimates: Estimates, time_left: float, size: int | None, is_proved: bool
    ) -> BatchPlan | None:
        rules, pool, usable = self._rules, self._pool, fleet.base - fleet.unready
        startup_time = to_ratio_grid(estimates.startup_time, 8) if estimates.startup_time_measured else None
        problem = BatchProblem(
            fleet=usable,
            pods_left=left,
            concurrency=pool.concurrency,
            load=to_load_grid(min(estimates.arrival_rate * estimates.service_time, usable * pool.concurrency * 4)),
            dispersion=to_ratio_grid(min(max(1.0, estimates.dispersion), 1000.0), 2),
            service_time=to_ratio_grid(estimates.service_time, 8),
            startup_time=startup_time or pool.startup_time,
            poll_interval=pool.poll_interval,
            vacation_time=rules.expected_vacation_time(startup_time or pool.startup_time),
            speed=rules.speed,
            budget=rules.extra_wait,
            time_left=math.inf if rules.repeat else time_left,
            pinned_size=size,
            room=fleet.room,
            one_batch_extra=rules.extra_replicas is None,
            floor=fleet.floor,
            surge_first=surges_first(rules),
            first_alone=proves_first(rules) and not is_proved,
        )
        return self._solutions.get(problem)
