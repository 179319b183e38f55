"""The ShiftedN rule: L replicas always on, all once N jobs are present, and back to L when L can hold the rest."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

from policies.rounding import replicas_holding
from policies.shifted_n.cluster_model import ShiftedNParameters
from policies.shifted_n.optimiser import (
    EvaluationProblem,
    Method,
    SearchResult,
    ThresholdSearch,
    closed_form,
    longest_backlog,
)
from policies.shifted_n.rounding import OperatingPoint, exact_point, rounded_goal, rounded_point
from policies.solutions import Solutions
from policies.types import Estimates, Goal, Plan, Pool, Proposal, Rung, Sample

#: However cheap replicas are to start, L does not follow a load that has lasted less than about this many polls, which
#: is roughly how long the estimate of the rate takes to settle. Chosen by trial.
_SETTLING_POLLS = 12
_IDLE_ORDERS = 2  # idle always-on replicas go once they have cost as much as this many orders of the whole pool
_NOTE_MARGIN = 1.5  # `longest_backlog` is rough, so the note about maxWait needs a backlog this many times as long


@dataclass(frozen=True, slots=True)
class ShiftedNMemory:
    """The thresholds in force, which are None before the first solution."""

    always_on: int | None = None
    threshold: int | None = None
    #: What keeping this L has cost over the best one since they parted, in replica-seconds; negative if it is too high.
    regret: float = 0.0
    time: float = 0.0
    #: The rounded estimates that were last solved for.
    point: OperatingPoint | None = None
    #: Since when no reading has shown a job.
    idle_since: float | None = None


@dataclass(frozen=True, slots=True)
class ShiftedNRule:
    """`always_on` and `threshold` are pinned where they are given."""

    pool: Pool
    always_on: int | None = None
    threshold: int | None = None
    method: Method = "Exact"
    capacity: int | None = None
    memory_type: ClassVar[type[ShiftedNMemory]] = ShiftedNMemory

    def propose(
        self, memory: ShiftedNMemory | None, sample: Sample, estimates: Estimates, goal: Goal, solutions: Solutions
    ) -> tuple[ShiftedNMemory, Proposal]:
        memory, jobs = memory or ShiftedNMemory(), round(sample.waiting + estimates.in_flight)
        point = rounded_point(estimates, self.pool, goal, memory.point)
        idle_since = None
        if not jobs and not estimates.saw_arrival:
            idle_since = sample.time if memory.idle_since is None else min(memory.idle_since, sample.time)
        if self.always_on is not None and self.threshold is not None:
            memory = ShiftedNMemory(always_on=self.always_on, threshold=self.threshold, point=point)
        elif result := solutions.get(self._search(point.parameters(self.pool, rounded_goal(goal), self.capacity))):
            memory = self._follow(memory, result, point, sample.time, goal)
            if idle_since is not None:
                memory = self._while_idle(memory, result, idle_since, sample, goal)
        else:
            return replace(memory, point=point, idle_since=idle_since), self._provisional(memory, jobs, sample, point)
        return memory, self._apply(memory.always_on or 0, memory.threshold or 1, jobs, sample)

    def plan(
        self, memory: ShiftedNMemory | None, estimates: Estimates, goal: Goal, solutions: Solutions
    ) -> Plan | None:
        if memory is None:
            parameters = exact_point(estimates, self.pool).parameters(self.pool, goal, self.capacity)
        else:
            point = rounded_point(estimates, self.pool, goal, memory.point)
            parameters = point.parameters(self.pool, rounded_goal(goal), self.capacity)
        in_force = self._in_force(memory or ShiftedNMemory())
        if in_force is None:
            if (result := solutions.get(self._search(parameters))) is None:
                return None
            in_force = result.best.always_on, result.best.threshold
        always_on, threshold = in_force
        rungs = self._rungs(always_on, threshold)
        if parameters.overloaded:
            return Plan(rungs=rungs, prediction=None, objective_reachable=goal.objective is None)
        problem = EvaluationProblem(parameters=parameters, always_on=always_on, threshold=threshold)
        if (evaluation := solutions.get(problem)) is None:
            return None
        prediction, reachable = evaluation.prediction, evaluation.meets_objective
        if price := parameters.goal.prices.waiting_job:
            prediction = replace(prediction, waiting_cost=prediction.waiting_cost * goal.prices.waiting_job / price)
        if not reachable and memory is not None:
            # The thresholds in force may only lag behind the load.
            result = solutions.get(self._search(parameters))
            reachable = result is None or math.isfinite(result.best.cost)
        notes = self._notes(parameters, always_on, threshold)
        return Plan(rungs=rungs, prediction=prediction, objective_reachable=reachable, notes=notes)

    def _search(self, parameters: ShiftedNParameters) -> ThresholdSearch:
        return ThresholdSearch(parameters, always_on=self.always_on, threshold=self.threshold, method=self.method)

    def _in_force(self, memory: ShiftedNMemory) -> tuple[int, int] | None:
        """The pinned or remembered L and N, unless a change of spec has ruled them out."""
        always_on = memory.always_on if self.always_on is None else self.always_on
        threshold = self.threshold or memory.threshold
        if always_on is None or threshold is None or threshold <= always_on * self.pool.concurrency:
            return None
        return (always_on, threshold) if self.pool.min_replicas <= always_on <= self.pool.max_replicas else None

    def _follow(
        self, memory: ShiftedNMemory, result: SearchResult, point: OperatingPoint, time: float, goal: Goal
    ) -> ShiftedNMemory:
        """N follows the load at once. L moves only when keeping it has cost as much as a mistaken move would."""
        best, prices, poll = result.best, goal.prices, self.pool.poll_interval
        held = None if memory.always_on is None else result.at(memory.always_on)
        if held is not None and held.always_on != best.always_on and math.isfinite(held.cost):
            change = best.always_on - held.always_on
            regret, elapsed = 0.0, poll
            if memory.regret * change > 0:
                regret, elapsed = abs(memory.regret), min(max(time - memory.time, 0.0), 2 * poll)
            regret += max(held.cost - best.cost, 0.0) / prices.replica * elapsed
            settling = point.startup_time + point.service_time + _SETTLING_POLLS * poll
            if regret < abs(change) * (settling + (prices.start + prices.stop) / prices.replica):
                regret = math.copysign(regret, change)
                return ShiftedNMemory(
                    always_on=held.always_on, threshold=held.threshold, regret=regret, time=time, point=point
                )
        return ShiftedNMemory(always_on=best.always_on, threshold=best.threshold, point=point)

    def _while_idle(
        self, memory: ShiftedNMemory, result: SearchResult, since: float, sample: Sample, goal: Goal
    ) -> ShiftedNMemory:
        """An estimate of the load outlives the load, so with no job in sight it starts nothing, and in time L goes."""
        pool, prices, least = self.pool, goal.prices, result.tried[0].always_on
        always_on = max(least, min(memory.always_on or 0, sample.replicas))
        startup_time = (memory.point or pool).startup_time
        each = startup_time + 2 * pool.poll_interval + (prices.start + prices.stop) / prices.replica
        if (sample.time - since) * (always_on - least) >= _IDLE_ORDERS * each * (pool.max_replicas - least):
            always_on = least
        if always_on != memory.always_on and (kept := result.at(always_on)):
            return ShiftedNMemory(always_on=always_on, threshold=kept.threshold, point=memory.point, idle_since=since)
        return replace(memory, idle_since=since)

    def _apply(self, always_on: int, threshold: int, jobs: int, sample: Sample) -> Proposal:
        most, down_at, replicas = self.pool.max_replicas, always_on * self.pool.concurrency, sample.replicas
        present = f"{jobs} job" + "s" * (jobs != 1)
        if always_on >= most:
            wanted, message = most, f"{present}, and all {most} replicas are always on"
        elif jobs >= threshold:
            wanted, message = most, f"{present} reached the threshold of {threshold} for {most} replicas"
        elif jobs <= down_at:
            wanted, message = always_on, f"{present}, within the {down_at} that {always_on} always-on replicas hold"
        else:
            away = min(round(sample.away), always_on)
            wanted = min(max(replicas, always_on + away), most)
            message = f"{present}, between the thresholds of {down_at} and {threshold} with {always_on} always on"
            message += f", and {away} more for those in maintenance" if away else ""
        reason = "WithinThresholds"
        if wanted != replicas:
            reason = "AboveThreshold" if wanted > replicas else "BelowThreshold"
        up, down = threshold if wanted < most else None, down_at if wanted > always_on else None
        return Proposal(replicas=wanted, reason=reason, message=message, up_at=up, down_at=down)

    def _provisional(self, memory: ShiftedNMemory, jobs: int, sample: Sample, point: OperatingPoint) -> Proposal:
        if (in_force := self._in_force(memory)) is not None:
            proposal = self._apply(*in_force, jobs, sample)
            if proposal.replicas >= sample.replicas:
                return proposal
        needed = min(replicas_holding(min(max(point.load, 1), jobs), self.pool.concurrency), self.pool.max_replicas)
        wanted = max(sample.replicas, self.always_on or 0, needed)
        message = f"{wanted} replicas for {jobs} jobs until the thresholds are solved"
        return Proposal(replicas=wanted, reason="Provisional", message=message)

    def _rungs(self, always_on: int, threshold: int) -> tuple[Rung, ...]:
        most = self.pool.max_replicas
        if always_on == most:
            return (Rung(most),)
        shrinking = Rung(most, down_at=always_on * self.pool.concurrency, down_to=always_on)
        return Rung(always_on, up_at=threshold, up_to=most), shrinking

    def _notes(self, parameters: ShiftedNParameters, always_on: int, threshold: int) -> tuple[str, ...]:
        notes = []
        answer = closed_form(parameters, always_on) if self.method == "ClosedForm" and self.threshold is None else None
        if answer is not None and not answer.conditions_hold:
            needs = "; ".join(answer.failed_conditions)
            notes.append(f"N is the exact optimum, because {answer.formula} needs: {needs}.")
        backlog = threshold - always_on * self.pool.concurrency
        if always_on < self.pool.max_replicas and backlog > _NOTE_MARGIN * longest_backlog(parameters, always_on):
            notes.append("maxWait would add replicas before N is reached, which the prediction leaves out.")
        return tuple(notes)
