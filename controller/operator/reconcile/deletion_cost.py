"""Makes sure that Kubernetes will remove the idle pods that the engine chose, before a scale-in is written.

How far a fleet may shrink is decided in `controller/engine/stages/scale_in_guards.py`.
"""

import asyncio
from collections.abc import Collection

from controller.engine import Decision
from controller.operator.kube.api import PODS, ApiError, KubernetesApi
from controller.operator.kube.pods import DELETION_COST, LOWEST_COST, PodState, ReadIdlePods
from controller.operator.kube.target import ScaleTarget
from controller.operator.kube.write_budget import WritePriority
from controller.operator.reconcile.observe import Observed
from controller.operator.status.snapshot import Blocked, BlockedReason

_CONCURRENT_WRITES = 8
#: The seconds that the deletion costs may take to come back in the watch of pods.
_WATCH_DELAY = 1.0
_ABOUT_ROLLOUT = (
    "a rollout is moving, or has ready pods of several revisions, so deletion costs could not protect the busy ones: "
    "if it has failed, finish it or undo it"
)


async def prepare_scale_in(
    api: KubernetesApi, target: ScaleTarget, observed: Observed, decision: Decision, read_idle_pods: ReadIdlePods
) -> Blocked | None:
    """None if the scale-in can be written now. Raises ApiError if a deletion cost cannot be set."""
    pods = observed.observation.pods or ()
    if all(pod.busy is None for pod in pods):
        return None
    chosen = set(decision.remove_first)
    if target.reference.kind == "StatefulSet":  # It removes its highest ordinals, and ignores deletion costs.
        removed = range(decision.replicas, observed.target.replicas)
        idle = await read_idle_pods()
        return _unless_idle([pod.name for pod in pods if pod.ordinal in removed], idle)
    if any(pod.busy for pod in pods) and observed.observation.stuck_rollout is None:
        if observed.target.rollout is not None or len({pod.owner for pod in target.pods()}) > 1:
            return Blocked(BlockedReason.ROLLOUT_IN_PROGRESS, _ABOUT_ROLLOUT)
        if len(target.pods()) > observed.target.replicas:  # More would go than have been chosen.
            return Blocked(BlockedReason.SCALE_IN_IN_PROGRESS, "the last scale-in has not been carried out yet")
    await set_deletion_costs(api, target, chosen)
    try:
        # Once our watch shows the costs, the ReplicaSet controller's has very likely shown them too.
        async with asyncio.timeout(_WATCH_DELAY):
            while _with_wrong_cost(target, chosen):  # noqa: ASYNC110
                await asyncio.sleep(0.01)
    except TimeoutError:
        return Blocked(BlockedReason.DELETION_COST_PENDING, "the idle pods' deletion costs do not show yet")
    idle = await read_idle_pods()
    return _unless_idle([pod.name for pod in target.pods() if pod.name in chosen or not pod.ready], idle)


async def set_deletion_costs(api: KubernetesApi, target: ScaleTarget, chosen: Collection[str]) -> None:
    """Gives the chosen pods the lowest deletion cost, and takes it from any that survived an earlier choice."""

    async def write(pod: PodState) -> None:
        patch = {"metadata": {"annotations": {DELETION_COST: LOWEST_COST if pod.name in chosen else None}}}
        await api.budget.wait_for(WritePriority.SCALE_IN)
        try:
            await api.write("PATCH", PODS.at(pod.namespace, pod.name), patch)
        except ApiError as error:
            if error.status != 404:
                raise

    wrong = _with_wrong_cost(target, chosen)
    for start in range(0, len(wrong), _CONCURRENT_WRITES):
        await asyncio.gather(*map(write, wrong[start : start + _CONCURRENT_WRITES]))


def _with_wrong_cost(target: ScaleTarget, chosen: Collection[str]) -> list[PodState]:
    return [pod for pod in target.pods() if pod.has_lowest_cost != (pod.name in chosen)]


def _unless_idle(leaving: list[str], idle: Collection[str]) -> Blocked | None:
    name = next((name for name in leaving if name not in idle), None)
    return None if name is None else Blocked(BlockedReason.POD_NOT_IDLE, f"{name} is no longer known to be idle")
