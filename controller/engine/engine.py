"""The one decision path, `Engine.step`, and the predictions that status and `plan` show."""

import math
from collections.abc import Sequence
from dataclasses import replace

from controller.engine.config import EngineConfig
from controller.engine.decision import Decision, ExpectedLoad, Outlook, Reason
from controller.engine.forecaster import BatchPlans
from controller.engine.messages import counted
from controller.engine.observation import Observation
from controller.engine.queue_mix import QueueMix
from controller.engine.stages.bound import bound
from controller.engine.stages.estimate import estimate
from controller.engine.stages.guard import guard
from controller.engine.stages.interpret import interpret
from controller.engine.stages.pace import pace
from controller.engine.stages.propose import propose
from controller.engine.stages.validate import validate
from controller.engine.state import State, memory_for, with_load, without_timers
from controller.spec import QueueScalerSpec
from policies.maintenance import BatchPlan
from policies.solutions import SolutionCache, Solutions
from policies.types import Estimates

#: A mean fleet this little above a whole number, such as 4.02, is taken to be that number.
_FLEET_ROUNDING = 0.05


class Engine:
    """Decides for one scaler. It holds no state, so a new engine can carry on from an old one's `State`.

    By default, thresholds are solved when first needed and cached. A caller that must not wait passes `solutions`.
    """

    def __init__(self, spec: QueueScalerSpec, solutions: Solutions | None = None) -> None:
        self._config = EngineConfig(spec, SolutionCache() if solutions is None else solutions)

    def step(self, state: State, observation: Observation) -> tuple[State, Decision]:
        """The next state and the decision. The same arguments and solved thresholds give the same answer."""
        config = self._config
        if config.spec.mode == "Paused":
            return self._pause(state, observation)
        state, checked = validate(state, observation, config)
        state, reading, config = interpret(state, checked, config)
        load = estimate(state, reading, config)
        memories, proposed = propose(state, reading, load, config)
        state, guarded = guard(state, reading, load, proposed, config)
        state, paced = pace(state, reading, load, guarded, config)
        decision = bound(state, reading, paced, config)
        return with_load(state, reading.readable_queues, load, memories), decision

    def outlook(self, state: State, partial: bool = False) -> Outlook | None:
        """The thresholds in force and what they should achieve. None before a reading, or while a solve is pending.

        With `partial`, the thresholds are given without waiting for their prediction.
        """
        if state.estimates is None:
            return None
        config = self._config.as_measured(state.interpretation)
        return _outlook(state, state.estimates, config.queues.mix(state.queues, state.estimates), config, partial)

    def outlook_at(self, arrival_rates: Sequence[float], dispersion: float = 1.0) -> Outlook | None:
        """The same for a steady load, in jobs a second for each queue, with the declared service and start-up times."""
        estimates = self._steady(arrival_rates, dispersion)
        return _outlook(State(), estimates, self._config.queues.mix_at(arrival_rates, estimates), self._config)

    def maintenance_plan_at(self, arrival_rates: Sequence[float], dispersion: float = 1.0) -> BatchPlan | None:
        """How a round would go at a steady load, from the fleet that the rule runs on average. None without windows."""
        maintenance, pool = self._config.maintenance, self._config.pool
        if maintenance is None or (outlook := self.outlook_at(arrival_rates, dispersion)) is None:
            return None
        estimates, prediction = self._steady(arrival_rates, dispersion), outlook.plan.prediction
        usual = prediction.replicas if prediction else estimates.arrival_rate * pool.service_time / pool.concurrency + 1
        fleet = min(pool.max_replicas, max(1, pool.min_replicas, math.ceil(usual - _FLEET_ROUNDING)))
        return maintenance.planner.for_whole_round(fleet, estimates)

    def learn(self, start: float, step: float, arrivals: Sequence[float]) -> State:
        """A state with only a forecast, from the number of jobs that arrived in each `step` seconds after `start`."""
        forecaster = self._config.forecaster
        return State(learnt=forecaster.learn(start, step, arrivals) if forecaster else None)

    def expected(self, state: State) -> ExpectedLoad | None:
        """What the forecast expects after its last reading, with the declared service and start-up times.

        For `State()` that is the forecast of `forecast.initialState`. None if there is none.
        """
        config, forecaster = self._config, self._config.forecaster
        if forecaster is None or (learnt := state.learnt or forecaster.current(None)) is None:
            return None
        forecast, estimates = learnt.forecast, self._steady([learnt.forecast.usual_rate], 1.0)
        goals = config.queues.mix(state.queues, estimates).goals
        plans = forecaster.plans(BatchPlans(), forecast, estimates, config.pool, goals, sees_only_waiting=False)
        return forecaster.expected(forecast, plans, estimates)

    def _pause(self, state: State, observation: Observation) -> tuple[State, Decision]:
        if (maintenance := self._config.maintenance) is not None:
            state = state._replace(round=maintenance.cancel_vacation(state.round, observation.time))
        message = f"paused at {counted(observation.replicas, 'replica')}"
        return without_timers(state), Decision(observation.replicas, Reason.PAUSED, message, estimates=state.estimates)

    def _steady(self, arrival_rates: Sequence[float], dispersion: float) -> Estimates:
        pool = self._config.pool
        return Estimates(sum(arrival_rates), pool.service_time, pool.startup_time, dispersion)


def _outlook(
    state: State, estimates: Estimates, mix: QueueMix, config: EngineConfig, partial: bool = False
) -> Outlook | None:
    rule, solutions = config.rule, config.solutions
    plans = [
        plan
        for index, goal in enumerate(mix.goals)
        if (plan := rule.plan(memory_for(state, index, rule.memory_type), estimates, goal, solutions))
    ]
    if len(plans) < len(mix.goals) or not mix.solved:
        return None
    awaits_prediction = any(plan.awaits_prediction for plan in plans)
    if awaits_prediction and not partial:
        return None
    plan = max(
        plans, key=lambda plan: (not plan.objective_reachable, plan.prediction.replicas if plan.prediction else 0)
    )
    if awaits_prediction:
        plan = replace(plan, prediction=None, awaits_prediction=True)
    return Outlook(plan, config.queues.outlooks(mix, estimates, plan.prediction))
