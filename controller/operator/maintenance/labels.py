"""The labels that put a pod on vacation. They name their scaler, so that any operator can clear those left behind."""

import asyncio
from collections.abc import Iterable
from contextlib import suppress

from controller.operator.kube.api import PODS, ApiError, KubernetesApi
from controller.operator.kube.cache import ClusterCache
from controller.operator.kube.informer import Informer
from controller.operator.kube.pods import MAINTENANCE_LABEL, SCALER_LABEL, VACATION_LABEL, PodState, parse_labelled_pod

_ORPHAN_CHECK_INTERVAL = 2.0


def labelled_pods(cluster: ClusterCache, namespace: str | None) -> Informer[PodState]:
    return cluster.watch(PODS, namespace, parse_labelled_pod, SCALER_LABEL)


async def add_labels(api: KubernetesApi, pod: PodState, scaler_uid: str, vacation: str) -> None:
    await _label(api, pod, {MAINTENANCE_LABEL: vacation, VACATION_LABEL: vacation, SCALER_LABEL: scaler_uid})


async def remove_labels(api: KubernetesApi, pods: Iterable[PodState]) -> None:
    for pod in list(pods):
        await _label(api, pod, dict.fromkeys((MAINTENANCE_LABEL, VACATION_LABEL, SCALER_LABEL)))


async def remove_orphaned_labels(cluster: ClusterCache, namespace: str | None) -> None:
    """Removes the labels of scalers that no longer exist, which no finalizer could do for them."""
    scalers, labelled = cluster.scalers(namespace), labelled_pods(cluster, namespace)
    while True:
        with suppress(ApiError):
            await scalers.check()
            for uid in labelled.keys():  # noqa: SIM118
                if str(uid) not in scalers and not scalers.is_failing:
                    await remove_labels(cluster.api, labelled.find(uid))
        await asyncio.sleep(_ORPHAN_CHECK_INTERVAL)


async def _label(api: KubernetesApi, pod: PodState, labels: dict[str, str | None]) -> None:
    """Only if the pod is as it was seen: a stale copy must not put back a label that the worker has just removed."""
    patch = {"metadata": {"resourceVersion": str(pod.version), "labels": labels}}
    try:
        await api.write("PATCH", PODS.at(pod.namespace, pod.name), patch)
    except ApiError as error:
        if error.status not in (404, 409):
            raise
