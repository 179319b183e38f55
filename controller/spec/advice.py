"""Things that a valid spec says, but that its author probably did not mean."""

from controller.spec.scaler import QueueScalerSpec


def warnings_about(spec: QueueScalerSpec) -> list[str]:
    startup = spec.workload.startup_time
    capacity = spec.policy.shifted_n and spec.policy.shifted_n.capacity
    ladder = spec.policy.multi_threshold
    suspicions = {
        "spec.queues is empty: that will do for plan, replay and decide, but a cluster needs a queue": not spec.queues,
        "spec.maxWait is no longer than workload.startupTime, so it cannot be kept from zero: raise it": (
            spec.min_replicas == 0 and spec.max_wait <= startup
        ),
        "spec.costs.lostJob has no effect without policy.shiftedN.capacity": spec.costs.lost_job and not capacity,
        "spec.objective has no effect on a ladder that is pinned by hand": spec.objective and ladder,
    }
    return [warning for warning, applies in suspicions.items() if applies]
