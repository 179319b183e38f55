"""The part of `propose` that looks ahead: it has replicas ready for the batches that are due."""

import math

from controller.engine.config import EngineConfig
from controller.engine.decision import Decision, Reason, overrule
from controller.engine.forecaster import PlannedBatch, busy_replicas
from controller.engine.messages import counted, timestamp
from controller.engine.state import LoadEstimate
from controller.spec.duration import format_duration
from policies.estimation.forecast import SIZE_RATIO, Rise


def prepare_for_batches(decision: Decision, load: LoadEstimate, config: EngineConfig) -> Decision:
    """Before a batch's replicas are ordered, those that the fleet already has are kept if that is cheaper."""
    sample, forecast = load.recent.sample, load.learnt and load.learnt.forecast
    for plan in load.plans.batches:
        if forecast is None or not _needs_replicas(plan, forecast.rise, sample.time):
            continue
        batch = plan.expected
        # Rounded down for an order and up for keeping, so that a wavering load does not start and stop a replica.
        wanted = min(batch.replicas + busy_replicas(forecast, load.estimates, config.pool), config.pool.max_replicas)
        least = min(sample.replicas, math.ceil(wanted))
        if batch.order_time is not None and sample.time >= batch.order_time:
            least = max(least, math.floor(wanted))
        if least > decision.replicas:
            message = (
                f"{counted(least, 'replica')} for about {counted(batch.jobs, 'job')} expected at "
                f"{timestamp(batch.time)}, which come every {format_duration(round(batch.period))} "
                f"with a trust of {batch.trust:.0%}"
            )
            decision = overrule(decision, least, Reason.FORECAST, message)
    return decision


def _needs_replicas(plan: PlannedBatch, rise: Rise | None, time: float) -> bool:
    """Once the batch has begun, its replicas stay until its jobs have arrived. From there the rule can see the work."""
    batch = plan.expected
    if rise is None or abs(rise.start - batch.time) > plan.tolerance:
        return plan.keep_time <= time <= plan.release_time
    has_begun = rise.excess >= batch.jobs / SIZE_RATIO
    # The next batch has no plan until this one is over, and may be near enough to keep them for.
    is_next_near = time >= plan.keep_time + batch.period
    return time <= rise.start + plan.length or (is_next_near if has_begun else time <= plan.release_time)
