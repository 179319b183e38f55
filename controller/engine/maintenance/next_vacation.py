"""What a round does between two vacations: adds replicas, starts the next one, or says what it waits for."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from controller.engine.decision import MaintenancePhase, Vacation
from controller.engine.maintenance.candidates import Candidates, blocking_ordinal, find_candidates
from controller.engine.maintenance.planner import pinned_size, proves_first, surges_first
from controller.engine.maintenance.round import Round
from controller.engine.maintenance.surge import Fleet, with_surge
from controller.engine.messages import counted
from controller.engine.observation import Observation, Pod
from controller.spec.duration import format_duration
from controller.spec.maintenance import Maintenance
from policies.maintenance import BatchPlan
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


class Wait(NamedTuple):
    phase: MaintenancePhase
    #: It also has to follow "it was", for when the window closes.
    message: str


_MEASURING = Wait("WaitingForIdle", "measuring the load to choose the batch size")


def busy_replicas(estimates: Estimates, pool: Pool) -> int:
    return math.ceil(max(estimates.held_by_fleet, estimates.arrival_rate * estimates.service_time) / pool.concurrency)


@dataclass(frozen=True, slots=True)
class NextVacation:
    """One poll of a round whose pods so far are all ready."""

    rules: Maintenance
    pool: Pool
    observation: Observation
    fleet: Fleet
    reading: TrustedReading
    plan: BatchPlan | None

    def try_to_start(self, round_: Round) -> tuple[Round, Wait | None]:
        """No `Wait` if a vacation has started."""
        rules, fleet, reading, slots = self.rules, self.fleet, self.reading, self.pool.concurrency
        size = self.plan.chosen.batch_size if self.plan else pinned_size(rules, self.observation.pods)
        if not size and not fleet.unready:
            return round_, _MEASURING
        size = max(1, min(size or 1, fleet.base if rules.repeat else round_.remaining))
        before, round_ = round_, self._with_surge(round_, size)
        candidates = find_candidates(round_, self.observation, reading.sample, reading.estimates, slots, rules)
        if candidates.busy_pods_known and slots > 1 and not (rules.batch_size or rules.repeat):
            # The model packs jobs into the fewest replicas, but real ones spread out and leave few wholly idle.
            size = max(1, size >> int(self._vacation_times_waited(round_)))
        round_ = replace(round_, batch_size=size, armed=round_.armed or candidates.idle < size)
        if round_.added > before.added:
            return round_, Wait("WaitingForPods", f"adding {counted(round_.added, 'replica')} before taking pods")

        most = size if round_.is_proved or not proves_first(rules) else 1
        # No replica is removed during a vacation, so a surge shrinks only if none starts.
        kept = with_surge(round_, fleet.base, before.added)
        wanted, obstacle = min(most, fleet.ready - fleet.floor), self._obstacle()
        if obstacle is None and (going := self._going_now(round_, candidates, wanted)):
            return self._start(kept, candidates.pods[:going], going), None
        if self._vacation_times_waited(round_) >= _HELD_UP_AFTER and (unready := candidates.unready[:most]):
            return self._start(kept, unready, len(unready)), None
        idle = Wait(
            "WaitingForIdle", f"waiting for {counted(wanted, 'replica')} to be idle" + " together" * (wanted > 1)
        )
        return round_, obstacle or idle

    def _vacation_times_waited(self, round_: Round) -> float:
        waited = max(0.0, self.observation.time - round_.waiting_since)
        return waited / self.rules.expected_vacation_time(self.pool.startup_time)

    def _with_surge(self, round_: Round, size: int) -> Round:
        base, reading = self.fleet.base, self.reading
        if blocking_ordinal(self.observation) is not None or not base:  # no further pod would be made
            return round_
        batch = min(size, self.fleet.room)
        needed = self.plan.chosen.extra_replicas if self.plan else 0
        if surges_first(self.rules) or (reading.warm and self._is_late(round_, size)):
            needed = max(needed, batch)
        if not round_.added or self._vacation_times_waited(round_) < _HELD_UP_AFTER:
            return with_surge(round_, base, max(needed, min(round_.added, round_.remaining)))
        # A round may wait for one long job for hours, and must not keep the fleet of its busiest moment meanwhile.
        base = min(base, max(reading.proposed, self.pool.min_replicas, busy_replicas(reading.estimates, self.pool)))
        return with_surge(round_, base, max(needed, min(round_.added, batch)))

    def _is_late(self, round_: Round, size: int) -> bool:
        """Whether half of this batch's share of the window has gone."""
        share = (round_.window_end - round_.waiting_since) / math.ceil(round_.remaining / size)
        spare = max(share - self.rules.expected_vacation_time(self.pool.startup_time), 0)
        return self.observation.time - round_.waiting_since > spare / 2 and not self.rules.repeat

    def _obstacle(self) -> Wait | None:
        """What keeps every ready pod from going."""
        rules, fleet, sample = self.rules, self.fleet, self.reading.sample
        if fleet.ready <= fleet.floor:
            message = f"held by the floor of {counted(fleet.floor, 'ready pod')}, with {fleet.ready} ready"
            advice = ": raise maxUnavailable, or make room in maxReplicas and extraReplicas"
            return Wait("WaitingForPods", message + advice * (fleet.ready >= fleet.base))
        budget = f"the extraWait budget of {format_duration(rules.extra_wait)}"
        work = sample.waiting * self.reading.estimates.service_time
        if work > rules.extra_wait * sample.ready * self.pool.concurrency:
            return Wait("WaitingForBacklog", f"held by a backlog that would take longer to start than {budget}")
        if rules.batch_size is not None or (self.plan and self.plan.chosen.within_budget):
            return None
        message = f"held by {budget}, which at this load even one replica's vacation would exceed"
        advice = "raise it or maxReplicas, or set batchSize"
        return Wait("WaitingForBacklog", f"{message}: {advice}") if self.plan else _MEASURING

    def _going_now(self, round_: Round, candidates: Candidates, wanted: int) -> int:
        if candidates.idle < wanted:
            return 0
        if self.rules.repeat:
            return wanted if round_.armed else 0
        if candidates.unvisited >= wanted:
            return wanted
        # Late in a round the idle pods are mostly visited ones, and a given few may never be idle all at once.
        return candidates.unvisited if self._vacation_times_waited(round_) >= 0.5 else 0

    def _start(self, round_: Round, pods: tuple[Pod, ...], size: int) -> Round:
        time, fleet = self.observation.time, self.fleet
        vacation = Vacation(
            id=f"{time:.0f}-{round_.vacations + 1}",
            started=time,
            size=size,
            pods=tuple(pod.name for pod in pods),
            uids=tuple(pod.uid for pod in pods),
            min_ready=fleet.floor,
        )
        expected = min(fleet.ready + fleet.unready, self.observation.replicas)
        return replace(round_, vacation=vacation, vacations=round_.vacations + 1, expected=expected)
