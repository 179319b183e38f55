"""Makes sure that the pods which a scale-in removes are the idle ones that the engine chose."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Sequence

from controller.engine import Decision, Pod, Reason
from controller.operator.kube.api import PODS, ApiError, KubernetesApi
from controller.operator.kube.pods import DELETION_COST, LOWEST_COST, PodState
from controller.operator.kube.target import ScaleTarget, TargetState

#: Reads the queues again, and gives the names of the pods that may be taken now.
ReadIdlePods = Callable[[], Awaitable[Collection[str]]]

_AT_ONCE = 8
_PATIENCE = 1.0


async def prepare_scale_in(
    api: KubernetesApi,
    target: ScaleTarget,
    fleet: TargetState,
    decision: Decision,
    pods: Sequence[Pod],
    read_idle_pods: ReadIdlePods,
) -> Decision:
    """The decision, cut down to what can be done without removing a busy pod. Raises ApiError if marking fails."""
    if target.reference.kind == "StatefulSet":
        return _spare_high_ordinals(fleet, decision, pods, await read_idle_pods())
    if any(pod.busy for pod in pods):
        if len({pod.owner for pod in target.pods()}) > 1:
            return hold(fleet, decision, "during a rollout, deletion costs cannot protect the busy pods")
        if len(target.pods()) > fleet.replicas:  # More would go than have been chosen.
            return hold(fleet, decision, "the last scale-in has not been carried out yet")
    chosen = set(decision.remove_first)
    await set_first_to_go(api, target, chosen)
    try:
        # Once our watch shows the costs, the ReplicaSet controller's has very likely shown them too.
        async with asyncio.timeout(_PATIENCE):
            while any(pod.has_lowest_cost != (pod.name in chosen) for pod in target.pods()):  # noqa: ASYNC110
                await asyncio.sleep(0.01)
    except TimeoutError:
        return hold(fleet, decision, "the idle pods' deletion costs do not show yet")
    free = await read_idle_pods()
    if taken := [pod.name for pod in target.pods() if (pod.name in chosen or not pod.ready) and pod.name not in free]:
        return hold(fleet, decision, f"{taken[0]} is no longer known to be idle")
    return decision


async def set_first_to_go(api: KubernetesApi, target: ScaleTarget, chosen: Collection[str]) -> None:
    """Gives the chosen pods the lowest deletion cost, and takes it from any that survived an earlier choice."""

    async def write(pod: PodState) -> None:
        cost = LOWEST_COST if pod.name in chosen else None
        try:
            await api.write(
                "PATCH", PODS.at(pod.namespace, pod.name), {"metadata": {"annotations": {DELETION_COST: cost}}}
            )
        except ApiError as error:
            if error.status != 404:
                raise

    wrong = [pod for pod in target.pods() if pod.has_lowest_cost != (pod.name in chosen)]
    for start in range(0, len(wrong), _AT_ONCE):
        await asyncio.gather(*map(write, wrong[start : start + _AT_ONCE]))


def _spare_high_ordinals(
    fleet: TargetState, decision: Decision, pods: Sequence[Pod], free: Collection[str]
) -> Decision:
    """A StatefulSet removes its highest ordinals, whatever their deletion cost."""
    needed = {
        int(pod.name.rpartition("-")[2]) - fleet.first_ordinal + 1: pod.name
        for pod in pods
        if pod.busy or (pod.ready and pod.busy is None) or pod.name not in free
    }
    floor = max((size for size in needed if size <= fleet.replicas), default=0)
    if floor <= decision.replicas:
        return decision
    message = f"{decision.replicas} would do, but a StatefulSet shrinks from the top and {needed[floor]} is busy"
    return decision._replace(replicas=floor, reason=Reason.WORK_IN_FLIGHT, message=message)


def hold(fleet: TargetState, decision: Decision, why: str) -> Decision:
    message = f"{decision.replicas} would do, but {why}"
    return decision._replace(replicas=fleet.replicas, reason=Reason.WORK_IN_FLIGHT, message=message)
