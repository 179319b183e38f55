"""The API, and the watches that all scalers share during one term of leadership."""

import asyncio
import base64
from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeVar

from controller.operator.kube.api import SECRETS, ApiError, ApiPath, Json, KubernetesApi, Resource, group_path
from controller.operator.kube.informer import Informer
from controller.operator.settings import Settings
from controller.sources import Cause, SourceError

Item = TypeVar("Item")


class ClusterCache:
    """A shared watch starts when it is first asked for, so only kinds that are in use are watched."""

    def __init__(self, api: KubernetesApi, settings: Settings, tasks: asyncio.TaskGroup) -> None:
        self.api = api
        self.watch_timeout = settings.watch_timeout
        self._namespaced = bool(settings.namespaces)
        self._tasks = tasks
        self._watches: dict[tuple[Resource, str | None, str], Informer[Any]] = {}
        self._scalable: dict[tuple[str, str], Resource] = {}
        self._reading_secrets = asyncio.Semaphore(8)

    def watch(
        self,
        resource: Resource,
        namespace: str | None,
        parse: Callable[[Json], tuple[Hashable, Item]],
        selector: str = "",
    ) -> Informer[Item]:
        """The watch that covers a namespace. Each resource and selector must always be given the same digest."""
        scope = namespace if self._namespaced else None
        watch = self._watches.get((resource, scope, selector))
        if watch is None:
            watch = Informer(self.api, resource.at(scope), parse, self.watch_timeout, selector)
            self._watches[resource, scope, selector] = watch
            self._tasks.create_task(watch.run())
        return watch

    async def scalable(self, api_version: str, kind: str) -> Resource:
        """The resource of a namespaced kind that has /scale."""
        if (api_version, kind) not in self._scalable:
            served = (await self.api.get(ApiPath(group_path(api_version), "discovery")))["resources"]
            names = {entry["name"] for entry in served}
            for entry in served:
                if entry["kind"] == kind and entry["namespaced"] and f"{entry['name']}/scale" in names:
                    self._scalable[api_version, kind] = Resource(api_version, entry["name"])
                    break
            else:
                raise ApiError(404, "there is no such kind with a /scale subresource")
        return self._scalable[api_version, kind]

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
