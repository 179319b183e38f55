"""The MultiThreshold rule: finds the ladder for the load of the moment, and reads it at the jobs present."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from policies.multi_threshold.apply_ladder import apply_ladder, provisional
from policies.multi_threshold.objective import ObjectiveTracker, must_stay_warm, track_objective
from policies.multi_threshold.plan import plan_in_force, steady_plan
from policies.multi_threshold.rounding import exact_parameters, problem_for, relative_price
from policies.multi_threshold.solver.optimiser import LadderProblem
from policies.solutions import Solutions
from policies.types import Estimates, Goal, Plan, Pool, Proposal, Sample

_MAX_LOAD_GROWTH = 2  # a ladder for less than half the present load would order far too few replicas


class LadderMemory(NamedTuple):
    #: The problem that fits the estimates, and while that is unsolved, the one whose ladder is still in use.
    problem: LadderProblem | None = None
    previous: LadderProblem | None = None
    objective: ObjectiveTracker | None = None


@dataclass(frozen=True, slots=True)
class MultiThresholdRule:
    pool: Pool
    memory_type: ClassVar[type[LadderMemory]] = LadderMemory

    def propose(
        self, memory: LadderMemory | None, sample: Sample, estimates: Estimates, goal: Goal, solutions: Solutions
    ) -> tuple[LadderMemory, Proposal]:
        pool, memory = self.pool, memory or LadderMemory()
        if goal.objective is None:
            tracker, price = None, relative_price(goal.prices)
        else:
            tracker = track_objective(memory.objective, sample, estimates, pool, goal.prices, goal.objective, solutions)
            if tracker.price is None:
                return LadderMemory(objective=tracker), provisional(sample, estimates, pool)
            price = tracker.price.waiting_price * tracker.lateness.correction
        parameters = exact_parameters(pool, estimates, goal.prices, price)
        if tracker and goal.objective and sample.replicas and must_stay_warm(tracker, estimates, pool, goal.objective):
            parameters = parameters._replace(min_replicas=1)
        problem = problem_for(parameters, estimates, memory.problem)
        if (ladder := solutions.get(problem)) is not None:
            if problem is not memory.problem or memory.previous or tracker is not memory.objective:
                memory = LadderMemory(problem=problem, objective=tracker)
            return memory, apply_ladder(ladder, sample, estimates, pool)

        # An older ladder for the same pool may hold or grow the fleet, unless the load has since doubled.
        for older in (memory.problem, memory.previous):
            if older and older.parameters.pool == problem.parameters.pool and (ladder := solutions.get(older)):
                proposal = apply_ladder(ladder, sample, estimates, pool)
                if proposal.replicas < sample.replicas or problem.load > _MAX_LOAD_GROWTH * older.load + 1:
                    proposal = provisional(sample, estimates, pool)
                return LadderMemory(problem=problem, previous=older, objective=tracker), proposal
        return LadderMemory(problem=problem, objective=tracker), provisional(sample, estimates, pool)

    def plan(self, memory: LadderMemory | None, estimates: Estimates, goal: Goal, solutions: Solutions) -> Plan | None:
        if memory is None:
            return steady_plan(self.pool, estimates, goal, solutions)
        problem = memory.previous or memory.problem
        price = memory.objective and memory.objective.price
        return problem and plan_in_force(
            problem, price is None or price.reachable, self.pool, estimates, goal, solutions
        )
