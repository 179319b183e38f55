"""The working-vacation rule: in a window, when d replicas are idle, they go on vacation together.

It assumes that no pod comes back until one has, and keeps a floor of ready pods.
"""

from dataclasses import replace

from controller.engine.decision import Decision, MaintenanceProgress, Reason, overrule
from controller.engine.maintenance import surge
from controller.engine.maintenance.candidates import spare_pods_that_must_stay
from controller.engine.maintenance.next_vacation import NextVacation, TrustedReading, Wait, busy_replicas
from controller.engine.maintenance.planner import BatchPlanner
from controller.engine.maintenance.progress import progress_of, scheduled
from controller.engine.maintenance.round import (
    Round,
    begin_round,
    close_vacation,
    discount_skipped,
    drop_departed,
    visit_all,
)
from controller.engine.messages import counted
from controller.engine.observation import Observation
from controller.spec.calendar import Calendar
from controller.spec.maintenance import Maintenance
from policies.maintenance import BatchPlan
from policies.solutions import Solutions
from policies.types import Estimates, Pool, Sample


class WorkingVacationRule:
    def __init__(self, rules: Maintenance, pool: Pool, dry_run: bool, solutions: Solutions) -> None:
        self._rules, self._pool, self._dry_run = rules, pool, dry_run
        self._calendar = Calendar(rules.windows)
        self._vacation_time = rules.expected_vacation_time(pool.startup_time)
        self.planner = BatchPlanner(rules, pool, solutions)

    def update_round(self, round_: Round | None, observation: Observation) -> Round | None:
        """The round brought up to date with the calendar, the pods and the last vacation's outcome."""
        rules = self._rules
        if round_ is not None and round_.dry_run != self._dry_run:
            round_ = None  # a dry run's visits do not count
        if round_ is not None:
            round_ = close_vacation(round_, observation, rules, self._vacation_time)
            round_ = spare_pods_that_must_stay(round_, observation, rules)
        closes = self._calendar.at(observation.time).closes
        if round_ is None or (observation.time >= round_.window_end and round_.vacation is None):
            if closes is None:
                return round_
            round_ = begin_round(observation, closes, self._dry_run)
        if observation.time < round_.window_end:
            round_ = replace(round_, window_end=closes or observation.time)
        round_ = discount_skipped(drop_departed(round_, observation), observation, rules)
        if rules.repeat and round_.remaining == 0:
            round_ = discount_skipped(visit_all(round_, observation), observation, rules)
        return round_

    def cancel_vacation(self, round_: Round | None, time: float) -> Round | None:
        """A pause ends the vacation with no visit made. Evicted pods stay away until their replacements are due."""
        if round_ is None or round_.vacation is None:
            return round_
        if self._rules.action == "Evict" and time - round_.vacation.started < self._vacation_time:
            return round_
        return replace(round_, vacation=None, waiting_since=time)

    def capacity_away(self, round_: Round | None, observation: Observation) -> float:
        """An evicted pod's replacement already shows as starting, and a dry run takes nothing away."""
        if round_ is None or round_.vacation is None or self._rules.action == "Evict" or self._dry_run:
            return 0.0
        return min(round_.vacation.size, observation.replicas, observation.ready_replicas) * (1 - self._rules.speed)

    def advance(
        self, round_: Round | None, observation: Observation, reading: TrustedReading | None, largest: int
    ) -> tuple[Round | None, MaintenanceProgress]:
        """Add replicas or start a vacation if that is due, and say how things stand. `largest` bounds the fleet."""
        rules, time = self._rules, observation.time
        window_times = self._calendar.at(time)
        if round_ is None:
            return None, scheduled(window_times)
        round_ = surge.follow_scaling(round_, observation, rules, largest)
        if not round_.is_under_way(time):
            return round_, progress_of(round_, observation, rules, window_times)
        fleet = surge.fleet_of(round_, observation, rules, largest)
        round_ = surge.await_pods(surge.answer_refusal(round_, observation, fleet, rules), observation, fleet, rules)
        plan = None
        if reading is not None and reading.warm:
            plan = self.planner.for_rest_of_round(round_, observation, fleet, reading.estimates)
        wait: Wait | None
        if round_.vacation is not None or round_.failure is not None:
            wait = None
        elif round_.short_since is not None:
            added = f", with {round_.added} added" * (round_.added > 0)
            wait = Wait("WaitingForPods", f"waiting for {counted(round_.expected, 'pod')} to be ready{added}")
        elif reading is None:
            wait = Wait("WaitingForIdle", "waiting for a reading that shows which replicas are idle")
        else:
            round_, wait = NextVacation(rules, self._pool, observation, fleet, reading, plan).try_to_start(round_)
        round_ = replace(round_, waiting_for=wait.message if wait else "")
        progress = progress_of(round_, observation, rules, window_times, wait.phase if wait else "OnVacation")
        if round_.failure is not None:
            return round_, progress
        finish = self._finish(round_, time, plan)
        return round_, replace(progress, predicted_finish=finish, min_ready=fleet.floor, added_replicas=round_.added)

    def keep_replicas(self, decision: Decision, round_: Round | None, sample: Sample, estimates: Estimates) -> Decision:
        """Keeps scaling from removing what a vacation needs."""
        if round_ is None or not round_.is_under_way(sample.time):
            return decision
        if round_.vacation is not None:
            least, purpose = sample.replicas, f"while {round_.vacation.size} are on vacation"
        else:
            batch = max(1, round_.batch_size)
            least = min(sample.replicas, busy_replicas(estimates, self._pool) + batch)
            purpose = f"so that {batch} can be idle together for maintenance"
        if round_.surge_to >= least and round_.added:
            least, purpose = round_.surge_to, f"with {round_.added} added for maintenance"
        if least <= decision.replicas:
            return decision
        return overrule(decision, least, Reason.MAINTENANCE, f"running {counted(least, 'replica')} {purpose}")

    def _finish(self, round_: Round, time: float, plan: BatchPlan | None) -> float | None:
        if self._rules.repeat:
            return round_.window_end
        if plan is None or plan.chosen.duration > 1e9:
            return None
        is_added = plan.chosen.extra_replicas and round_.added and round_.vacations
        duration = plan.chosen.duration - (self._pool.startup_time if is_added else 0)
        return max(time, (round_.vacation.started if round_.vacation else time) + duration)
