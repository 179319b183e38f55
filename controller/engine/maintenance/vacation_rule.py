"""The working-vacation rule: in a window, when d replicas are idle, they go on vacation together."""

import math
from dataclasses import replace
from typing import NamedTuple

from controller.engine.decision import Decision, MaintenancePhase, MaintenanceProgress, Reason, Vacation, overrule
from controller.engine.maintenance.calendar import Calendar, WindowTimes
from controller.engine.maintenance.idle import IdleReplicas, find_idle
from controller.engine.maintenance.round import Round, begin_round, close_vacation, drop_departed, short_uid, visit_all
from controller.engine.messages import counted, timestamp
from controller.engine.observation import Observation
from controller.spec.duration import format_duration
from controller.spec.maintenance import Maintenance
from policies.maintenance import BatchPlan, BatchProblem
from policies.rounding import to_load_grid, to_ratio_grid
from policies.solutions import Solutions
from policies.types import Estimates, Pool, Sample

#: How many unvisited pods a message lists.
_PODS_NAMED = 5


class TrustedReading(NamedTuple):
    """A reading that is good enough to start a vacation on."""

    sample: Sample
    estimates: Estimates
    #: False while the estimates rest on too little history to choose d by.
    warm: bool


class WorkingVacationRule:
    def __init__(self, rules: Maintenance, pool: Pool, dry_run: bool, solutions: Solutions) -> None:
        self._rules, self._pool, self._dry_run, self._solutions = rules, pool, dry_run, solutions
        self._calendar = Calendar(rules.windows)
        self._vacation_time = rules.expected_vacation_time(pool.startup_time)

    def update_round(self, round_: Round | None, observation: Observation) -> Round | None:
        """The round brought up to date with the calendar, the pods and the last vacation's outcome."""
        if round_ is not None and round_.dry_run != self._dry_run:
            round_ = None  # a dry run's visits do not count
        if round_ is not None:
            round_ = close_vacation(round_, observation, self._rules, self._vacation_time)
        closes = self._calendar.at(observation.time).closes
        if round_ is None or (observation.time >= round_.window_end and round_.vacation is None):
            return round_ if closes is None else begin_round(observation, closes, self._dry_run)
        if observation.time < round_.window_end:
            round_ = replace(round_, window_end=closes or observation.time)
        round_ = drop_departed(round_, observation)
        if self._rules.repeat and round_.remaining == 0:
            round_ = visit_all(round_, observation)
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
        self, round_: Round | None, observation: Observation, reading: TrustedReading | None
    ) -> tuple[Round | None, MaintenanceProgress]:
        """Start a vacation if one is due, and say how things stand."""
        window_times = self._calendar.at(observation.time)
        if round_ is None:
            message = (
                f"the next window opens at {timestamp(window_times.next_opens)}"
                if window_times.next_opens
                else "no window is due"
            )
            return None, MaintenanceProgress("Scheduled", message, next_window=window_times.next_opens)
        if not _under_way(round_, observation.time):
            return round_, _progress(round_, window_times, *self._outcome(round_, observation))
        plan = self._plan(round_, reading) if reading else None
        phase: MaintenancePhase = "WaitingForIdle"
        message = "waiting for a reading that shows which replicas are idle"
        if round_.vacation is None and reading is not None:
            round_, phase, message = self._try_vacation(round_, observation, reading, plan)
        if (vacation := round_.vacation) is not None:
            phase = "OnVacation"
            message = f"{counted(vacation.size, 'replica')} on vacation since {timestamp(vacation.started)}"
            if not any(pod.busy is not None for pod in observation.pods or ()):
                message += "; busy pods are not known, so idleness is judged by counts"
        return round_, _progress(round_, window_times, phase, message, self._finish(round_, observation.time, plan))

    def keep_replicas(self, decision: Decision, round_: Round | None, sample: Sample, estimates: Estimates) -> Decision:
        """Keeps scaling from removing what a vacation needs."""
        if round_ is None or not _under_way(round_, sample.time):
            return decision
        if round_.vacation is not None:
            floor, purpose = sample.replicas, f"while {round_.vacation.size} are on vacation"
        else:
            busy = max(estimates.held_by_fleet, estimates.arrival_rate * estimates.service_time)
            batch = max(1, round_.batch_size)
            floor = min(sample.replicas, math.ceil(busy / self._pool.concurrency) + batch)
            purpose = f"so that {batch} can be idle together for maintenance"
        if round_.surge_to > floor:
            floor, purpose = round_.surge_to, f"so that maintenance can finish by {timestamp(round_.window_end)}"
        if floor <= decision.replicas:
            return decision
        return overrule(decision, floor, Reason.MAINTENANCE, f"running {counted(floor, 'replica')} {purpose}")

    def plan_for(self, fleet: int, estimates: Estimates) -> BatchPlan | None:
        """The choice of d for a whole round in the shortest window."""
        return self._solve(fleet, fleet, estimates, min(w.duration for w in self._rules.windows), self._room(fleet))

    def _plan(self, round_: Round, reading: TrustedReading) -> BatchPlan | None:
        sample = reading.sample
        # Added replicas count once they are ready, and none are added on top of them.
        surging = sample.replicas <= round_.surge_to
        fleet = sample.ready if surging and round_.vacation is None else sample.replicas
        if fleet == 0 or not (reading.warm or self._rules.batch_size):
            return None
        left = fleet if self._rules.repeat else max(1, round_.remaining)
        time_left = to_ratio_grid(max(0.0, round_.window_end - sample.time), 2) / 2**0.25  # rounded down
        return self._solve(fleet, left, reading.estimates, time_left, 0 if surging else self._room(fleet))

    def _room(self, fleet: int) -> int:
        room = max(0, self._pool.max_replicas - fleet)
        return room if self._rules.extra_replicas is None else min(room, self._rules.extra_replicas)

    def _solve(self, fleet: int, left: int, estimates: Estimates, time_left: float, room: int) -> BatchPlan | None:
        rules = self._rules
        service_time = to_ratio_grid(estimates.service_time, 8)
        startup_time = to_ratio_grid(estimates.startup_time, 8) if estimates.startup_time_measured else None
        problem = BatchProblem(
            fleet=fleet,
            pods_left=left,
            concurrency=self._pool.concurrency,
            load=to_load_grid(min(estimates.arrival_rate * estimates.service_time, fleet * self._pool.concurrency * 4)),
            dispersion=to_ratio_grid(min(max(1.0, estimates.dispersion), 1000.0), 2),
            service_time=service_time,
            startup_time=startup_time or self._pool.startup_time,
            poll_interval=self._pool.poll_interval,
            vacation_time=rules.expected_vacation_time(startup_time or self._pool.startup_time),
            speed=rules.speed,
            budget=rules.extra_wait,
            time_left=math.inf if rules.repeat else time_left,
            pinned_size=rules.batch_size,
            room=room,
            one_batch_extra=rules.extra_replicas is None,
        )
        return self._solutions.get(problem)

    def _try_vacation(
        self, round_: Round, observation: Observation, reading: TrustedReading, plan: BatchPlan | None
    ) -> tuple[Round, MaintenancePhase, str]:
        rules, sample, estimates = self._rules, reading.sample, reading.estimates
        size = rules.batch_size or (plan.chosen.batch_size if plan else 0)
        if not size:
            return round_, "WaitingForIdle", "measuring the load to choose the batch size"
        size = max(1, min(size, sample.replicas if rules.repeat else round_.remaining))
        idle = find_idle(round_, observation.pods, sample, estimates, self._pool.concurrency)
        if idle.busy_pods_known and self._pool.concurrency > 1 and not (rules.batch_size or rules.repeat):
            # The model packs jobs into the fewest replicas, but real ones spread out and leave few wholly idle.
            size = max(1, size >> int(max(0.0, sample.time - round_.waiting_since) / self._vacation_time))
        round_ = replace(round_, batch_size=size, armed=round_.armed or idle.replicas < size)
        if sample.replicas > round_.surge_to:  # the rule has outgrown what was added
            round_ = replace(round_, surge_to=0, added=0)
        if reading.warm and (extra := self._extra_replicas(round_, sample, idle, plan)) > 0:
            round_ = replace(round_, surge_to=sample.replicas + extra, added=round_.added + extra)
            return round_, "WaitingForIdle", f"adding {counted(extra, 'replica')} so that a batch can be idle"

        budget = f"the extraWait budget of {format_duration(rules.extra_wait)}"
        if sample.waiting * estimates.service_time > rules.extra_wait * sample.ready * self._pool.concurrency:
            return round_, "WaitingForBacklog", f"the waiting jobs would take longer to start than {budget}"
        if rules.batch_size is None and plan is not None and not plan.chosen.within_budget:
            message = f"at this load even one replica's vacation would exceed {budget}"
            return round_, "WaitingForBacklog", f"{message}: raise it or maxReplicas, or set batchSize"
        going = self._batch(round_, idle, sample.time)
        if not going:
            return round_, "WaitingForIdle", f"waiting for {counted(size, 'replica')} to be idle together"
        pods = idle.pods[:going]
        vacation = Vacation(
            f"{sample.time:.0f}-{round_.vacations + 1}",
            sample.time,
            going,
            tuple(pod.name for pod in pods),
            tuple(pod.uid for pod in pods),
        )
        return replace(round_, vacation=vacation, vacations=round_.vacations + 1), "OnVacation", ""

    def _batch(self, round_: Round, idle: IdleReplicas, time: float) -> int:
        """How many replicas go now."""
        if idle.replicas < round_.batch_size:
            return 0
        if self._rules.repeat:
            return round_.batch_size if round_.armed else 0
        if idle.unvisited >= round_.batch_size:
            return round_.batch_size
        # Late in a round the idle pods are mostly visited ones, and a given few may never be idle all at once.
        return idle.unvisited if time - round_.waiting_since >= self._vacation_time / 2 else 0

    def _extra_replicas(self, round_: Round, sample: Sample, idle: IdleReplicas, plan: BatchPlan | None) -> int:
        """Replicas to add: those that the plan calls for, or a batch once half its share of the time has gone."""
        if sample.replicas < round_.surge_to or sample.replicas == 0:
            return 0
        if plan is not None and plan.chosen.extra_replicas:
            return plan.chosen.extra_replicas
        share = (round_.window_end - round_.waiting_since) / math.ceil(max(1, round_.remaining) / round_.batch_size)
        late = sample.time - round_.waiting_since > max(share - self._vacation_time, 0) / 2
        if self._rules.repeat or not late or idle.replicas >= round_.batch_size:
            return 0
        return min(round_.batch_size, self._room(sample.replicas - round_.added)) - round_.added

    def _finish(self, round_: Round, time: float, plan: BatchPlan | None) -> float | None:
        if self._rules.repeat:
            return round_.window_end
        if plan is None or plan.chosen.duration > 1e9:
            return None
        return max(time, (round_.vacation.started if round_.vacation else time) + plan.chosen.duration)

    def _outcome(self, round_: Round, observation: Observation) -> tuple[MaintenancePhase, str]:
        done = f"{counted(round_.visited, 'visit')} made"
        if round_.failure is not None:
            return "Failed", f"stopped until the next window, {done} and {round_.remaining} left: {round_.failure}"
        if round_.remaining == 0 or self._rules.repeat:
            return "Complete", done
        pending = set(round_.pending or ())
        names = [pod.name for pod in observation.pods or () if short_uid(pod.uid) in pending]
        listed = f": {', '.join(names[:_PODS_NAMED])}{', ...' * (len(names) > _PODS_NAMED)}" if names else ""
        return "Unfinished", f"the window closed with {done} and {counted(round_.remaining, 'pod')} left{listed}"


def _under_way(round_: Round, time: float) -> bool:
    return round_.vacation is not None or (time < round_.window_end and round_.remaining > 0 and not round_.failure)


def _progress(
    round_: Round, window_times: WindowTimes, phase: MaintenancePhase, message: str, finish: float | None = None
) -> MaintenanceProgress:
    return MaintenanceProgress(
        phase,
        message,
        round_.batch_size,
        round_.visited,
        round_.remaining,
        round_.window_end,
        window_times.next_opens,
        finish,
        round_.vacation,
    )
