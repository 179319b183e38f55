"""Reads Secrets, metrics and the target from the user's cluster, which is contacted only for what no flag gives."""

import asyncio
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from controller.cli.record.url_override import UrlOverride
from controller.engine import Pod
from controller.sources import AccessPolicy, Cause, Connections, Reader, SourceError
from controller.spec import InputError, QueueScalerSpec
from controller.spec.documents import read_text
from controller.spec.scaler import ScaleTargetRef

if TYPE_CHECKING:
    from controller.operator.kube.cache import ClusterCache
    from controller.operator.kube.target import ScaleTarget

#: The cloud credentials here are the user's own, so they may be used.
USER_POLICY = AccessPolicy(cloud_identity_namespaces=("*",))


def secrets_from_files(arguments: list[str]) -> dict[str, dict[str, bytes]]:
    secrets: dict[str, dict[str, bytes]] = {}
    for argument in arguments:
        reference, _, file = argument.partition("=")
        name, _, key = reference.partition("/")
        if not (name and key and file):
            raise InputError("--secret: write NAME/KEY=FILE, where the file holds the value")
        try:
            secrets.setdefault(name, {})[key] = read_text(Path(file)).encode()
        except InputError:  # The path is not repeated: it may be the password itself.
            raise InputError(f"--secret {reference}: what follows = must be a readable text file") from None
    return secrets


@dataclass
class UserCluster:
    kubeconfig: Path | None
    context: str | None
    #: If empty, the kubeconfig's is filled in on connecting.
    namespace: str
    #: Values given on the command line, by Secret and key.
    secrets: Mapping[str, Mapping[str, bytes]] = field(repr=False)
    url_override: UrlOverride | None
    #: The size that --replicas gives.
    replicas: int | None

    def __post_init__(self) -> None:
        self._connected: asyncio.Future[ClusterCache] | None = None
        self._serving: asyncio.Task[None] | None = None
        self._target: ScaleTarget | None = None

    async def read_secret(self, name: str) -> Mapping[str, bytes] | None:
        data = self.secrets[name] if name in self.secrets else await self._stored_secret(name)
        return self.url_override.in_secret(name, data) if data and self.url_override else data

    async def _stored_secret(self, name: str) -> Mapping[str, bytes] | None:
        try:
            cluster = await self._cluster()
        except InputError as error:
            advice = f"pass --secret {name}/KEY=FILE or --kubeconfig"
            message = f"there is no cluster to read the Secret {name} from ({error}): {advice}"
            raise SourceError(Cause.SECRET_UNAVAILABLE, message) from None
        return await cluster.read_secret(self.namespace, name)

    async def read_external_metric(self, name: str, selector: str | None) -> Any:
        try:
            cluster = await self._cluster()
        except InputError as error:
            raise SourceError(Cause.MISCONFIGURED, f"there is no cluster to ask ({error}): pass --kubeconfig") from None
        return await cluster.external_metrics.read(self.namespace, name, selector)

    def reader(self, spec: QueueScalerSpec, connections: Connections) -> Reader:
        return Reader(spec, connections, self.read_secret, self.namespace, self.read_external_metric)

    async def fleet(self, reference: ScaleTargetRef, with_pods: bool) -> tuple[int, int, list[Pod] | None]:
        """The replicas, the ready replicas and the pods. Raises InputError if the target cannot be read."""
        if self.replicas is not None:
            return self.replicas, self.replicas, None
        from controller.operator.kube.api import ApiError
        from controller.operator.kube.target import ScaleTarget

        try:
            self._target = self._target or ScaleTarget(await self._cluster(), self.namespace, reference)
            fleet = await self._target.read(with_pods)
        except InputError as error:
            raise InputError(f"no kubeconfig could be loaded ({error}): pass --kubeconfig") from None
        except ApiError as error:
            raise InputError(f"{self._target} in namespace {self.namespace} cannot be read: {error}") from None
        pods = self._target.observed_pods(time.time()) if with_pods else None
        return fleet.replicas, fleet.ready, pods

    async def aclose(self) -> None:
        if self._serving is not None:
            self._serving.cancel()
            await asyncio.wait([self._serving])

    async def _cluster(self) -> "ClusterCache":
        if self._connected is None:
            self._connected = asyncio.get_running_loop().create_future()
            self._serving = asyncio.create_task(self._serve(self._connected))
        return await asyncio.shield(self._connected)

    async def _serve(self, connected: "asyncio.Future[ClusterCache]") -> None:
        # Imported here, since a cluster may not be needed.
        from controller.operator.kube.api import KubernetesApi
        from controller.operator.kube.cache import ClusterCache
        from controller.operator.kube.credentials import Credentials, NoClusterError
        from controller.operator.settings import Settings
        from controller.operator.telemetry.process_metrics import ProcessMetrics

        settings = Settings(kubeconfig=self.kubeconfig, context=self.context)
        try:
            credentials = await Credentials.load(settings)
        except NoClusterError as error:
            connected.set_exception(InputError(error.problem))
            return
        self.namespace = self.namespace or credentials.namespace
        metrics, scope = ProcessMetrics(), Settings(namespaces=(self.namespace,))
        async with credentials.session() as session, asyncio.TaskGroup() as watches:
            api = KubernetesApi(session, credentials.server, metrics.api_requests, lambda: False, write_timeout=0.0)
            connected.set_result(ClusterCache(api, scope, watches, metrics.watch_failures, metrics.watch_failing))
            await asyncio.Event().wait()
