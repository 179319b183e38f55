"""Updates the estimates of the load, the workers and each queue's share, by the maths in `policies.estimation`."""

from controller.engine.config import EngineConfig
from controller.engine.forecaster import BatchPlans
from controller.engine.recent_readings import with_reading
from controller.engine.stages.interpret import InterpretedReading
from controller.engine.state import LoadEstimate, State, state_for
from policies.estimation import observe
from policies.estimation.forecast import expected_jobs
from policies.interpretation import may_hide_jobs

_NO_PLANS = BatchPlans()


def estimate(state: State, reading: InterpretedReading, config: EngineConfig) -> LoadEstimate | None:
    """None without a usable reading."""
    if (sample := reading.sample) is None:
        return None
    before, pool = state_for(state, reading.readable_queues), config.pool
    forecaster = config.forecaster if reading.readable_queues is None else None
    learnt, plans, batch = forecaster.current(before.learnt) if forecaster else None, _NO_PLANS, 0.0
    if forecaster and learnt and learnt.forecast.recurring:
        # Replicas that were ordered for the rate within a batch would come too late, or stay too long.
        batch = expected_jobs(learnt.forecast, sample.time, forecaster.utc_offset)
    history, estimates = observe(before.history, sample, pool, batch)
    elapsed = 0.0 if before.recent is None else sample.time - before.recent.sample.time
    queues = config.queues.with_reading(before.queues, reading.observation, elapsed, estimates)
    recent = with_reading(before.recent, sample, may_hide_jobs(reading.interpretation), estimates, pool)
    if forecaster:
        learnt = forecaster.with_arrivals(learnt, history.last.time, estimates, pool)
        if learnt.forecast.recurring:
            goals = config.queues.mix(queues, estimates).goals
            plans = forecaster.plans(before.plans, learnt.forecast, estimates, pool, goals, sample.shows_only_waiting)
    return tuple.__new__(LoadEstimate, (history, queues, estimates, recent, reading.interpretation, learnt, plans))
