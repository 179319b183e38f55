"""The ShiftedN rule: L replicas always on, M once N jobs are present, and back to L when L can hold the rest."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import ClassVar

from policies.rounding import replicas_holding
from policies.shifted_n.backlog import backlog_fleet
from policies.shifted_n.cluster_model import ShiftedNParameters
from policies.shifted_n.evaluation import EvaluationProblem
from policies.shifted_n.forecast import confirm_rate, forecast
from policies.shifted_n.memory import ShiftedNMemory, follow
from policies.shifted_n.optimiser import Method, ThresholdSearch
from policies.shifted_n.rounding import OperatingPoint, exact_point, rounded_goal, rounded_point
from policies.shifted_n.switching import switch
from policies.shifted_n.threshold import closed_form, longest_backlog
from policies.solutions import Solutions
from policies.types import Estimates, Goal, Plan, Pool, Proposal, Rung, Sample, ShiftedNSettings, has_new_work

_NOTE_MARGIN = 1.5  # `longest_backlog` is rough, so the note about maxWait needs a backlog this many times as long


@dataclass(frozen=True, slots=True)
class ShiftedNRule:
    """`always_on`, `threshold` and `upper_replicas` are pinned where they are given."""

    pool: Pool
    always_on: int | None = None
    threshold: int | None = None
    method: Method = "Exact"
    capacity: int | None = None
    upper_replicas: int | None = None
    memory_type: ClassVar[type[ShiftedNMemory]] = ShiftedNMemory

    @property
    def fixed_upper(self) -> int | None:
        """M, unless it is the optimiser's to choose. A pinned N and Saffer's methods mean all replicas, as he does."""
        as_in_paper = self.threshold is not None or self.method != "Exact"
        return self.upper_replicas or (self.pool.max_replicas if as_in_paper else None)

    @property
    def _ceiling(self) -> int:
        return self.upper_replicas or self.pool.max_replicas

    def propose(
        self, memory: ShiftedNMemory | None, sample: Sample, estimates: Estimates, goal: Goal, solutions: Solutions
    ) -> tuple[ShiftedNMemory, Proposal]:
        memory, jobs = memory or ShiftedNMemory(), round(sample.waiting + estimates.in_flight)
        rates = confirm_rate(memory.rates, estimates)
        point = rounded_point(forecast(estimates, rates, goal), self.pool, goal, memory.point)
        search = _search_at(self, point, goal)
        parameters = search.parameters
        idle_since, is_busy = None, jobs > 0 or has_new_work(sample, estimates)
        if not is_busy:
            idle_since = sample.time if memory.idle_since is None else min(memory.idle_since, sample.time)
        memory, is_solved = memory.with_reading(point, rates, idle_since), True
        if self.always_on is not None and self.threshold is not None:
            memory = ShiftedNMemory(always_on=self.always_on, threshold=self.threshold, point=point, rates=rates)
        elif result := solutions.get(search):
            memory = follow(memory, result, parameters, sample)
        else:
            is_solved = False
        if (settings := self._in_force(memory)) is not None:
            serving = sample.ready - sample.away + estimates.startup_progress
            backlog = None if self.fixed_upper else backlog_fleet(parameters, serving)
            proposal = switch(settings, backlog, jobs, sample, self.pool)
            # Without a solution, the remembered L may be that of a load which has ended since.
            if is_solved or proposal.replicas == sample.replicas or (proposal.replicas > sample.replicas and is_busy):
                return memory, proposal
        return memory, self._provisional(jobs, sample, point.load)

    def plan(
        self, memory: ShiftedNMemory | None, estimates: Estimates, goal: Goal, solutions: Solutions
    ) -> Plan | None:
        if memory is None:
            parameters = exact_point(estimates, self.pool).parameters(self.pool, goal, self.capacity)
        else:
            point = rounded_point(forecast(estimates, memory.rates, goal), self.pool, goal, memory.point)
            parameters = point.parameters(self.pool, rounded_goal(goal), self.capacity)
        if (settings := self._in_force(memory or ShiftedNMemory())) is None:
            if (result := solutions.get(self._search(parameters))) is None:
                return None
            settings = ShiftedNSettings(result.best.always_on, result.best.threshold, result.best.upper_replicas)
        plan = Plan(rungs=self._rungs(settings), prediction=None, shifted_n=settings)
        if parameters.overloads(self._ceiling):
            return replace(plan, objective_reachable=goal.objective is None)
        if parameters.overloads(settings.upper_replicas):
            return None  # M lags behind the load until the next solution
        problem = EvaluationProblem(parameters, settings.always_on, settings.threshold, settings.upper_replicas)
        prediction, reachable = solutions.get(problem) or (None, goal.objective is None)
        if prediction and (price := parameters.goal.prices.waiting_job):
            prediction = replace(prediction, waiting_cost=prediction.waiting_cost * goal.prices.waiting_job / price)
        if not reachable and memory is not None:
            # The thresholds in force may only lag behind the load.
            result = solutions.get(self._search(parameters))
            reachable = result is None or math.isfinite(result.best.cost)
        notes = self._notes(parameters, settings)
        return replace(
            plan, prediction=prediction, objective_reachable=reachable, notes=notes, awaits_prediction=not prediction
        )

    def _search(self, parameters: ShiftedNParameters) -> ThresholdSearch:
        return ThresholdSearch(parameters, self.always_on, self.threshold, self.fixed_upper, self.method)

    def _in_force(self, memory: ShiftedNMemory) -> ShiftedNSettings | None:
        """The pinned or remembered L, N and M, unless a change of spec has ruled them out."""
        always_on = memory.always_on if self.always_on is None else self.always_on
        threshold, upper = self.threshold or memory.threshold, self.fixed_upper or memory.upper_replicas
        if always_on is None or threshold is None or upper is None or threshold <= always_on * self.pool.concurrency:
            return None
        if not self.pool.min_replicas <= always_on <= upper <= self.pool.max_replicas:
            return None
        return ShiftedNSettings(always_on=always_on, threshold=threshold, upper_replicas=upper)

    def _provisional(self, jobs: int, sample: Sample, load: float) -> Proposal:
        needed = min(replicas_holding(min(max(load, 1), jobs), self.pool.concurrency), self._ceiling)
        wanted = max(sample.replicas, self.always_on or 0, needed)
        message = f"{wanted} replicas for {jobs} jobs until the thresholds are solved"
        return Proposal(replicas=wanted, reason="Provisional", message=message)

    def _rungs(self, settings: ShiftedNSettings) -> tuple[Rung, ...]:
        always_on, upper = settings.always_on, settings.upper_replicas
        if always_on == upper:
            return (Rung(upper),)
        shrinking = Rung(upper, down_at=always_on * self.pool.concurrency, down_to=always_on)
        return Rung(always_on, up_at=settings.threshold, up_to=upper), shrinking

    def _notes(self, parameters: ShiftedNParameters, settings: ShiftedNSettings) -> tuple[str, ...]:
        notes, always_on, upper = [], settings.always_on, settings.upper_replicas
        if self.method == "ClosedForm" and self.threshold is None:
            answer = closed_form(parameters, always_on, upper)
            if answer is not None and not answer.conditions_hold:
                notes.append("The closed form is meant for other loads and fleets, so the exact optimum is used.")
        backlog = settings.threshold - always_on * self.pool.concurrency
        is_predicted = always_on == 0 and parameters.wakes_one
        if always_on < upper and not is_predicted and backlog > _NOTE_MARGIN * longest_backlog(parameters, always_on):
            notes.append("maxWait would add replicas before N is reached, which the prediction leaves out.")
        return tuple(notes)


@lru_cache(maxsize=64)
def _search_at(rule: ShiftedNRule, point: OperatingPoint, goal: Goal) -> ThresholdSearch:
    """Most polls ask what the last one did, and building the question takes a tenth of a poll."""
    return rule._search(point.parameters(rule.pool, rounded_goal(goal), rule.capacity))
