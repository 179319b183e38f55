"""A ladder of up and down thresholds on the number of jobs present, optimised for the load of the moment."""

from dataclasses import dataclass
from typing import NamedTuple

from policies.multi_threshold.apply_ladder import climb, provisional
from policies.multi_threshold.objective import Pursuit, must_stay_warm, pursue
from policies.multi_threshold.plan import plan_in_force, steady_plan
from policies.multi_threshold.rounding import exact_setting, problem_for, relative_price
from policies.multi_threshold.solver.problem import LadderProblem
from policies.solutions import Solutions
from policies.types import Estimates, Goal, Plan, Pool, Proposal, Sample


class LadderMemory(NamedTuple):
    #: The problem that fits the estimates, and while that is unsolved, the one whose ladder is still in use.
    problem: LadderProblem | None = None
    previous: LadderProblem | None = None
    pursuit: Pursuit | None = None


@dataclass(frozen=True, slots=True)
class MultiThresholdRule:
    pool: Pool

    @property
    def memory_type(self) -> type[LadderMemory]:
        return LadderMemory

    def propose(
        self, memory: LadderMemory | None, sample: Sample, estimates: Estimates, goal: Goal, solutions: Solutions
    ) -> tuple[LadderMemory, Proposal]:
        pool, memory = self.pool, memory or LadderMemory()
        if goal.objective is None:
            pursuit, price = None, relative_price(goal.prices)
        else:
            pursuit = pursue(memory.pursuit, sample, estimates, pool, goal.prices, goal.objective, solutions)
            if pursuit.price is None:
                return LadderMemory(None, None, pursuit), provisional(sample, estimates, pool)
            price = pursuit.price.waiting_price * pursuit.lateness.correction
        setting = exact_setting(pool, estimates, goal.prices, price)
        if pursuit and goal.objective and sample.replicas and must_stay_warm(pursuit, estimates, pool, goal.objective):
            setting = setting._replace(min_replicas=1)
        problem = problem_for(setting, estimates, memory.problem)
        if (ladder := solutions.get(problem)) is not None:
            if problem is not memory.problem or memory.previous or pursuit is not memory.pursuit:
                memory = LadderMemory(problem, None, pursuit)
            return memory, climb(ladder, sample, estimates, pool)

        # An older ladder for the same pool may hold or grow the fleet, unless the load has since doubled.
        for older in (memory.problem, memory.previous):
            if older and older.setting.pool == problem.setting.pool and (ladder := solutions.get(older)):
                proposal = climb(ladder, sample, estimates, pool)
                if proposal.replicas < sample.replicas or problem.load > 2 * older.load + 1:
                    proposal = provisional(sample, estimates, pool)
                return LadderMemory(problem, older, pursuit), proposal
        return LadderMemory(problem, None, pursuit), provisional(sample, estimates, pool)

    def plan(self, memory: LadderMemory | None, estimates: Estimates, goal: Goal, solutions: Solutions) -> Plan | None:
        if memory is None:
            return steady_plan(self.pool, estimates, goal, solutions)
        problem = memory.previous or memory.problem
        return problem and plan_in_force(problem, memory.pursuit, self.pool, estimates, goal, solutions)
