"""Builds the conditions in status, each with a sentence that says what to do about it."""

from collections.abc import Iterator, Mapping, Sequence

from controller.engine import ConclusionType, Decision, Observation, Outlook, QueueReading, Reason
from controller.engine.messages import counted, listed
from controller.operator.kube.target import ScaleTarget, TargetState
from controller.operator.status.measurements import concurrency_of, is_concluded
from controller.operator.status.snapshot import INFERRED, Blocked, BlockedReason, Condition
from controller.sources import Reading
from controller.sources.combine import is_prefetching
from controller.spec import QueueScalerSpec
from controller.spec.duration import format_duration
from controller.spec.policy_inputs import largest_fleet

_MODES = {
    "Active": "the target is being scaled",
    "DryRun": "decisions are published, and nothing is changed",
    "Paused": "the queues are not read, and the target is left as it is",
}
#: A job that is lost when it is cut short needs a grace period of this many mean jobs, and any other needs one.
#: Even then, one exponential job in seven runs longer.
_GRACE_FOR_LOST_JOBS = 2

PAUSED = Condition("Paused", True, "Paused", "spec.mode is Paused")


def readiness(
    spec: QueueScalerSpec,
    rivals: Sequence[str],
    blocked: Blocked | None,
    reading: Reading | None,
    missing_pods: Condition | None,
) -> Condition:
    if rivals:
        return not_ready("RivalAutoscaler", _about_rivals(rivals))
    if blocked is not None and blocked.reason is BlockedReason.SCALE_FAILED:
        return not_ready("ScaleFailed", blocked.message)
    if reading is not None and reading.failure is not None:
        return not_ready("ReadingFailed", reading.failure.message)
    if missing_pods is not None and spec.mode == "Active":
        return missing_pods
    return Condition("Ready", True, spec.mode, _MODES[spec.mode])


def not_ready(reason: str, message: str) -> Condition:
    return Condition("Ready", False, reason, message)


def about_disabled_blocks(faults: Mapping[str, str]) -> Iterator[Condition]:
    """`faults` says why each optional block of the spec is left out."""
    if faults:
        message = "; ".join(f"{block} is off: {fault}" for block, fault in faults.items())
        yield Condition("BlockDisabled", True, "InvalidSpec", message)


def about_writes(
    decision: Decision, rivals: Sequence[str], overwrite: str | None, blocked: Blocked | None
) -> Iterator[Condition]:
    if rivals:
        yield Condition("RivalAutoscaler", True, "RivalAutoscaler", _about_rivals(rivals))
    if overwrite is not None:
        message = f"{overwrite}: leave replicas out of the manifest that it applies"
        yield Condition("ReplicasOverwritten", True, "AnotherWriter", message)
    if blocked is not None:
        message = f"cannot scale to {decision.replicas} now: {blocked.message}"
        yield Condition("ScalingBlocked", True, blocked.reason.value, message)


def _about_rivals(rivals: Sequence[str]) -> str:
    return f"{listed(rivals)} also scales this target: not scaling until one of them is removed"


def about_source(
    spec: QueueScalerSpec, reading: Reading, ready_replicas: int, decision: Decision, before: Sequence[Condition]
) -> Iterator[Condition]:
    if reading.failure is not None:
        yield Condition("SourceHealthy", False, reading.failure.reason.value, reading.failure.message)
        yield from (condition for condition in before if condition.type == "InFlightVisible")
        return
    warnings = dict(reading.warnings)
    prefetched = warnings.pop("Prefetched", None)
    yield Condition("SourceHealthy", True, *next(iter(warnings.items()), ("Read", "every queue was read")))
    if reading.in_flight is None or is_concluded(decision, ConclusionType.EARLY_ACKNOWLEDGEMENT):
        message = "the source does not show which jobs are running, so they are estimated"
        yield Condition("InFlightVisible", False, "InFlightUnknown", message)
    else:
        yield Condition("InFlightVisible", True, "Reported", "the jobs that workers hold are counted")
    # The reader knows only the declared concurrency. Held jobs that do not run have a condition of their own.
    if (
        prefetched
        and not is_concluded(decision, ConclusionType.HELD_JOBS_NOT_RUNNING)
        and is_prefetching(reading.queues or [reading], ready_replicas * concurrency_of(spec, decision))
    ):
        yield Condition("Prefetching", True, "Prefetched", prefetched)


def about_scale_in(
    spec: QueueScalerSpec,
    target: TargetState,
    observation: Observation,
    decision: Decision,
    reports_busy_pods: bool,
    before: Sequence[Condition],
) -> Condition:
    last = next((condition for condition in before if condition.type == "SafeScaleIn"), None)
    ready_pods = [pod for pod in observation.pods or () if pod.ready]
    if last is not None and reports_busy_pods and (not observation.has_reading or not ready_pods):
        return last  # Nothing new has been learnt.
    if last is not None and not last.status and not observation.has_reading:
        return last  # A failed reading does not show when jobs are acknowledged.
    is_known = not ready_pods or any(pod.busy is not None for pod in ready_pods)
    if reports_busy_pods and observation.pods is not None and is_known:
        return Condition("SafeScaleIn", True, "BusyPodsVisible", "busy pods are known, so only idle ones are removed")
    job = max(spec.workload.service_time, decision.estimates.service_time if decision.estimates else 0)
    # A measured service time near the grace period must not make the warning come and go.
    has_warned = last is not None and last.reason == "GracePeriodTooShort"
    margin = 0.8 if has_warned and job > spec.workload.service_time else 1
    unknown = "the source does not show which pods are busy"
    is_lost = _acknowledges_early(spec, observation, decision)
    needed = job * _GRACE_FOR_LOST_JOBS if is_lost else job
    if target.grace_period is not None and target.grace_period * margin < needed:
        if is_lost:
            fate = "is lost, not redelivered, since it was acknowledged as it began"
        else:
            fate = "is cut short" if spec.workload.acknowledge else "is cut short, and lost if already acknowledged"
        message = (
            f"{unknown}, and a removed pod has {format_duration(target.grace_period)} to finish jobs that take "
            f"{format_duration(float(f'{job:.2g}'))} on average. A job that outlasts it {fate}: "
            "raise the target's terminationGracePeriodSeconds"
        )
        return Condition("SafeScaleIn", False, "GracePeriodTooShort", message)
    return Condition("SafeScaleIn", False, "BusyPodsUnknown", f"{unknown}: workers must finish their jobs on SIGTERM")


def _acknowledges_early(spec: QueueScalerSpec, observation: Observation, decision: Decision) -> bool:
    """By the engine's conclusion, by the spec, or because the source counts jobs only until they begin."""
    if is_concluded(decision, ConclusionType.EARLY_ACKNOWLEDGEMENT):
        return True
    if spec.workload.acknowledge is not None:
        return spec.workload.acknowledge == "BeforeJob"
    queues: Sequence[QueueReading | Observation] = observation.queues or [observation]
    return any(queue.reserved is not None and queue.in_flight is None and queue.unfinished is None for queue in queues)


def about_decision(spec: QueueScalerSpec, decision: Decision, outlook: Outlook | None) -> Iterator[Condition]:
    for conclusion in decision.conclusions:
        yield Condition(conclusion.type.value, True, INFERRED, conclusion.message)
    if decision.reason is Reason.FALLBACK:
        yield Condition("Fallback", True, "ReadingFailed", decision.message)
    load = decision.estimates.arrival_rate * decision.estimates.service_time if decision.estimates else 0
    limit, most = largest_fleet(spec)
    if load > most * concurrency_of(spec, decision) and decision.replicas >= most:
        message = f"jobs arrive faster than {limit} can serve: raise it"
        yield Condition("GoalUnreachable", True, "Overloaded", message)
    elif outlook is not None and not outlook.plan.objective_reachable:
        message = f"no fleet within {limit} meets the objective: raise it, or allow a longer wait"
        yield Condition("GoalUnreachable", True, "ObjectiveUnreachable", message)
    if decision.maintenance is not None and decision.maintenance.phase in ("Failed", "Unfinished"):
        yield Condition("MaintenanceIncomplete", True, decision.maintenance.phase, decision.maintenance.message)


def about_missing_pods(target: ScaleTarget, state: TargetState, stalled: int) -> Condition | None:
    """What `Ready` should say, if the pods that were ordered are not being created."""
    if (failure := state.creation_failure) is not None:
        reason = "QuotaExceeded" if "exceeded quota" in failure else "PodsNotCreated"
        return not_ready(reason, f"{target} cannot create pods: {failure}")
    if stalled and not target.pods_unknown and not target.unready_pods():
        return not_ready("PodsNotCreated", f"{target} is not creating pods: its Events say why, such as a full quota")
    return None


def about_stall(stalled: int, target: ScaleTarget, missing_pods: Condition | None) -> Condition:
    causes = listed(target.unready_pods()[:stalled]), missing_pods and missing_pods.message
    detail = "; ".join(filter(None, causes)) or f"see the pods and Events of {target}"
    verb = "is" if stalled == 1 else "are"
    message = f"{counted(stalled, 'replica')} {verb} not becoming ready: {detail}"
    return Condition("PodsStalled", True, "NotReady", message)
