"""The working-vacation rule: in a window, when d replicas are idle, they go on vacation together.

It assumes that no pod comes back until one has, and keeps a floor of ready pods.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from controller.engine.decision import Decision, MaintenancePhase, MaintenanceProgress, Reason, Vacation, overrule
from controller.engine.maintenance import surge
from controller.engine.maintenance.calendar import Calendar
from controller.engine.maintenance.candidates import (
    Candidates,
    blocking_ordinal,
    find_candidates,
    is_ordered,
    spare_pods_that_must_stay,
)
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
from controller.engine.maintenance.surge import Fleet
from controller.engine.messages import counted
from controller.engine.observation import Observation, Pod
from controller.spec.duration import format_duration
from controller.spec.maintenance import Maintenance
from policies.maintenance import BatchPlan
from policies.solutions import Solutions
from policies.types import Estimates, Pool, Sample

#: After this many vacation times with no vacation, a round is held up, and a pod that is not ready is not just slow.
_HELD_UP_AFTER = 2


class TrustedReading(NamedTuple):
    """A reading that is good enough to start a vacation on."""

    sample: Sample
    estimates: Estimates
    #: False while the estimates rest on too little history to choose d by.
    warm: bool
    #: The replicas that scaling asks for.
    proposed: int


class _Wait(NamedTuple):
    phase: MaintenancePhase
    message: str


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
        if not round_.is_under_way(time):
            round_ = surge.with_surge(round_, observation.replicas, 0)
            return round_, progress_of(round_, observation, rules, window_times)
        round_ = surge.follow_scaling(round_, observation, rules, largest)
        fleet = surge.fleet_of(round_, observation, rules, largest)
        round_ = surge.await_pods(surge.answer_refusal(round_, observation, fleet, rules), observation, fleet, rules)
        plan = self._plan(round_, observation, fleet, reading)
        phase: MaintenancePhase = "OnVacation"
        if round_.vacation is None and round_.failure is None:
            round_, wait = self._try_vacation(round_, observation, fleet, reading, plan)
            phase, message = wait or (phase, "")
            round_ = replace(round_, waiting_for=message)
        finish = self._finish(round_, time, plan)
        return round_, progress_of(round_, observation, rules, window_times, phase, fleet.floor, finish)

    def keep_replicas(self, decision: Decision, round_: Round | None, sample: Sample, estimates: Estimates) -> Decision:
        """Keeps scaling from removing what a vacation needs."""
        if round_ is None or not round_.is_under_way(sample.time):
            return decision
        if round_.vacation is not None:
            least, purpose = sample.replicas, f"while {round_.vacation.size} are on vacation"
        else:
            batch = max(1, round_.batch_size)
            least = min(sample.replicas, self._busy_replicas(estimates) + batch)
            purpose = f"so that {batch} can be idle together for maintenance"
        if round_.surge_to >= least and round_.added:
            least, purpose = round_.surge_to, f"with {round_.added} added for maintenance"
        if least <= decision.replicas:
            return decision
        return overrule(decision, least, Reason.MAINTENANCE, f"running {counted(least, 'replica')} {purpose}")

    def _busy_replicas(self, estimates: Estimates) -> int:
        busy = max(estimates.held_by_fleet, estimates.arrival_rate * estimates.service_time)
        return math.ceil(busy / self._pool.concurrency)

    def _pinned_size(self, observation: Observation) -> int | None:
        """An `OrderedReady` StatefulSet makes its pods one after another, so a larger batch would be no sooner done."""
        return self._rules.batch_size or (1 if self._rules.action == "Evict" and is_ordered(observation.pods) else None)

    def _plan(
        self, round_: Round, observation: Observation, fleet: Fleet, reading: TrustedReading | None
    ) -> BatchPlan | None:
        if reading is None or not reading.warm:
            return None
        pinned_size = self._pinned_size(observation)
        return self.planner.for_rest_of_round(round_, fleet, reading.estimates, observation.time, pinned_size)

    def _try_vacation(
        self,
        round_: Round,
        observation: Observation,
        fleet: Fleet,
        reading: TrustedReading | None,
        plan: BatchPlan | None,
    ) -> tuple[Round, _Wait | None]:
        if round_.short_since is not None:
            message = f"waiting for {round_.expected} pods to be ready"
            return round_, _Wait("WaitingForPods", message + f", with {round_.added} added" * (round_.added > 0))
        if reading is None:
            return round_, _Wait("WaitingForIdle", "waiting for a reading that shows which replicas are idle")
        rules, slots, time = self._rules, self._pool.concurrency, observation.time
        candidates = find_candidates(round_, observation, reading.sample, reading.estimates, slots, rules)
        size = plan.chosen.batch_size if plan else self._pinned_size(observation) or int(fleet.unready > 0)
        if not size:
            return round_, _Wait("WaitingForIdle", "measuring the load to choose the batch size")
        size = max(1, min(size, fleet.base if rules.repeat else round_.remaining))
        is_held_up = time - round_.waiting_since >= _HELD_UP_AFTER * self._vacation_time
        base, added = self._surge(round_, observation, fleet, reading, plan, size, is_held_up)
        if candidates.busy_pods_known and slots > 1 and not (rules.batch_size or rules.repeat):
            # The model packs jobs into the fewest replicas, but real ones spread out and leave few wholly idle.
            size = max(1, size >> int(max(0.0, time - round_.waiting_since) / self._vacation_time))
        has_grown = added > round_.added
        round_ = replace(
            surge.with_surge(round_, base, added), batch_size=size, armed=round_.armed or candidates.idle < size
        )
        if has_grown:
            return round_, _Wait("WaitingForPods", f"adding {counted(added, 'replica')} before any pod is taken")

        most = size if round_.is_proved or not self.planner.proves_first else 1
        wanted = min(most, fleet.ready - fleet.floor)
        wait = self._obstacle(fleet, reading, plan)
        if wait is None and (going := self._batch(round_, candidates, wanted, time)):
            return self._start(round_, fleet, candidates.pods[:going], going, time), None
        if is_held_up and (unready := candidates.unready[:most]):
            return self._start(round_, fleet, unready, len(unready), time), None
        return round_, wait or _Wait("WaitingForIdle", f"waiting for {counted(wanted, 'replica')} to be idle together")

    def _surge(
        self,
        round_: Round,
        observation: Observation,
        fleet: Fleet,
        reading: TrustedReading,
        plan: BatchPlan | None,
        size: int,
        is_held_up: bool,
    ) -> tuple[int, int]:
        """The fleet to keep for the load, and the replicas to keep on top of it."""
        if blocking_ordinal(observation) is not None or not fleet.base:  # no further pod would be made
            return fleet.base, round_.added
        batch = min(size, fleet.room)
        # Half of this batch's share of the time has gone.
        share = (round_.window_end - round_.waiting_since) / math.ceil(max(1, round_.remaining) / size)
        is_late = observation.time - round_.waiting_since > max(share - self._vacation_time, 0) / 2
        needed = plan.chosen.extra_replicas if plan else 0
        if self.planner.surges_first or (is_late and reading.warm and not self._rules.repeat):
            needed = max(needed, batch)
        if not (is_held_up and round_.added):
            return fleet.base, max(needed, round_.added)
        # A round may wait for one long job for hours, and must not keep the fleet of its busiest moment meanwhile.
        base = min(fleet.base, max(reading.proposed, self._pool.min_replicas, self._busy_replicas(reading.estimates)))
        return base, max(needed, min(round_.added, batch))

    def _obstacle(self, fleet: Fleet, reading: TrustedReading, plan: BatchPlan | None) -> _Wait | None:
        """What keeps every ready pod from going."""
        rules, sample = self._rules, reading.sample
        if fleet.ready <= fleet.floor:
            message = f"held by the floor of {counted(fleet.floor, 'ready pod')}, with {fleet.ready} ready"
            advice = ": raise maxUnavailable, or make room in maxReplicas and extraReplicas"
            return _Wait("WaitingForPods", message + advice * (fleet.ready >= fleet.base))
        budget = f"the extraWait budget of {format_duration(rules.extra_wait)}"
        if sample.waiting * reading.estimates.service_time > rules.extra_wait * sample.ready * self._pool.concurrency:
            return _Wait("WaitingForBacklog", f"waiting for a backlog that would start within {budget}")
        if rules.batch_size is None and plan is None:
            return _Wait("WaitingForIdle", "measuring the load to choose the batch size")
        if rules.batch_size is None and plan is not None and not plan.chosen.within_budget:
            message = f"held by {budget}, which at this load even one replica's vacation would exceed"
            return _Wait("WaitingForBacklog", f"{message}: raise it or maxReplicas, or set batchSize")
        return None

    def _batch(self, round_: Round, candidates: Candidates, wanted: int, time: float) -> int:
        """How many ready replicas go now."""
        if candidates.idle < wanted:
            return 0
        if self._rules.repeat:
            return wanted if round_.armed else 0
        if candidates.unvisited >= wanted:
            return wanted
        # Late in a round the idle pods are mostly visited ones, and a given few may never be idle all at once.
        return candidates.unvisited if time - round_.waiting_since >= self._vacation_time / 2 else 0

    def _start(self, round_: Round, fleet: Fleet, pods: tuple[Pod, ...], size: int, time: float) -> Round:
        vacation = Vacation(
            id=f"{time:.0f}-{round_.vacations + 1}",
            started=time,
            size=size,
            pods=tuple(pod.name for pod in pods),
            uids=tuple(pod.uid for pod in pods),
            min_ready=fleet.floor,
        )
        expected = min(fleet.ready + fleet.unready, fleet.base + round_.added)
        return replace(round_, vacation=vacation, vacations=round_.vacations + 1, expected=expected)

    def _finish(self, round_: Round, time: float, plan: BatchPlan | None) -> float | None:
        if self._rules.repeat:
            return round_.window_end
        if plan is None or plan.chosen.duration > 1e9:
            return None
        is_added = plan.chosen.extra_replicas and round_.added and round_.vacations
        duration = plan.chosen.duration - (self._pool.startup_time if is_added else 0)
        return max(time, (round_.vacation.started if round_.vacation else time) + duration)
