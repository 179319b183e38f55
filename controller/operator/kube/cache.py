"""The API client, and the copies of objects that all scalers share while this replica is the leader."""

import asyncio
import base64
from collections.abc import Mapping
from typing import Any

from prometheus_client import Counter, Gauge

from controller.operator.kube.api import (
    AUTOSCALERS,
    SECRETS,
    ApiError,
    ApiPath,
    KubernetesApi,
    Resource,
    ScalerId,
    group_path,
)
from controller.operator.kube.autoscalers import ScalerIndex, parse_autoscaler
from controller.operator.kube.external_metrics import ExternalMetrics
from controller.operator.kube.indexer import Indexer, Item, Parser
from controller.operator.kube.informer import Informer
from controller.operator.kube.pod_index import PodIndex
from controller.operator.settings import Settings
from controller.sources import Cause, SourceError
from controller.spec.scaler import ScaleTargetRef


class ClusterCache:
    """A shared watch starts when it is first asked for, so only kinds that are in use are watched."""

    def __init__(
        self, api: KubernetesApi, settings: Settings, tasks: asyncio.TaskGroup, failures: Counter, failing: Gauge
    ) -> None:
        self.api = api
        self.settings = settings
        self.external_metrics = ExternalMetrics(api)
        self._scalers = {scope: ScalerIndex(scope, settings.stale_after) for scope in settings.namespaces or (None,)}
        self._pods: dict[str | None, PodIndex] = {}
        self._tasks = tasks
        self._watches: dict[tuple[Resource, str | None, str], Informer[Any]] = {}
        self._resources: dict[tuple[str, str, str], Resource] = {}
        self._reading_secrets = asyncio.Semaphore(8)
        self._failures, self._failing = failures, failing
        self._monitored: dict[str, list[Indexer[Any]]] = {}
        for index in self._scalers.values():
            self._monitor(index)

    def watch(
        self, resource: Resource, namespace: str | None, parse: Parser[Item], selector: str = ""
    ) -> Informer[Item]:
        """The watch that covers a namespace. Each resource and selector must always be given the same `parse`."""
        scope = namespace if self.settings.namespaces else None
        watch = self._watches.get((resource, scope, selector))
        if watch is None:
            watch = Informer(self.api, resource.at(scope), parse, self.settings, selector)
            self._watches[resource, scope, selector] = watch
            self._start(watch)
        return watch

    def pods(self, namespace: str) -> PodIndex:
        """The watch of all pods that covers a namespace."""
        scope = namespace if self.settings.namespaces else None
        if scope not in self._pods:
            self._pods[scope] = PodIndex(self.api, scope, self.settings)
            self._start(self._pods[scope])
        return self._pods[scope]

    def scalers(self, namespace: str | None) -> ScalerIndex:
        """The index that covers a namespace. kopf's handlers fill it."""
        return self._scalers[namespace if self.settings.namespaces else None]

    async def rivals(self, scaler: ScalerId, target: ScaleTargetRef) -> tuple[str, ...]:
        """The other autoscalers that write to a scaler's target. Raises ApiError when they are not known."""
        rivals = []
        for index in (self.watch(AUTOSCALERS, scaler.namespace, parse_autoscaler), self.scalers(scaler.namespace)):
            await index.check()
            found = index.find((scaler.namespace, target.kind, target.name))
            rivals += [autoscaler.kind_and_name for autoscaler in found if autoscaler.uid != scaler.uid]
        return tuple(sorted(rivals))

    async def resource(self, api_version: str, kind: str, subresource: str = "") -> Resource:
        """The resource of a namespaced kind, which must have the subresource if one is named."""
        key = api_version, kind, subresource
        if key not in self._resources:
            served = (await self.api.get(ApiPath(group_path(api_version), "discovery")))["resources"]
            names = {entry["name"] for entry in served}
            for entry in served:
                is_whole = entry["kind"] == kind and entry["namespaced"] and "/" not in entry["name"]
                if is_whole and (not subresource or f"{entry['name']}/{subresource}" in names):
                    self._resources[key] = Resource(api_version, entry["name"])
                    break
            else:
                raise ApiError(404, "there is no such kind" + f" with a /{subresource} subresource" * bool(subresource))
        return self._resources[key]

    async def read_secret(self, namespace: str, name: str) -> Mapping[str, bytes] | None:
        try:
            async with self._reading_secrets:
                secret = await self.api.get(SECRETS.at(namespace, name))
        except ApiError as error:
            if error.status == 404:
                return None
            if error.status == 403:
                problem = f"the operator may not read the Secret {name} (the Helm chart's value rbac.secrets)"
                raise SourceError(Cause.SECRET_UNAVAILABLE, problem) from None
            raise
        if secret.get("type") == "kubernetes.io/service-account-token":
            problem = f"the Secret {name} holds a ServiceAccount's token, which is never sent to a source"
            raise SourceError(Cause.SECRET_UNAVAILABLE, problem)
        return {key: base64.b64decode(value) for key, value in (secret.get("data") or {}).items()}

    def _start(self, watch: Informer[Any]) -> None:
        self._monitor(watch)
        self._tasks.create_task(watch.run())

    def _monitor(self, index: Indexer[Any]) -> None:
        index.on_failure = self._failures.labels(index.resource).inc
        same_resource = self._monitored.setdefault(index.resource, [])
        same_resource.append(index)
        self._failing.labels(index.resource).set_function(lambda: any(each.failures_in_a_row for each in same_resource))
