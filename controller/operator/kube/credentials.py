"""Finds the API server and keeps the token for it fresh, whether it comes from a pod's mount or a kubeconfig."""

import asyncio
import logging
import os
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

import aiohttp
from kubernetes.aio import client, config
from kubernetes.aio.client.rest import RESTClientObject

from controller.operator.settings import Settings
from controller.spec import InputError

MANAGER = "queuescaler"
_NAMESPACE_FILE = Path("/var/run/secrets/kubernetes.io/serviceaccount/namespace")
_RELOAD_EVERY = 60.0
_RELOAD_AT_MOST_EVERY = 1.0

logger = logging.getLogger(__name__)


class Credentials:
    """Belongs to one event loop."""

    def __init__(self, settings: Settings, configuration: Any, namespace: str) -> None:
        self._settings = settings
        self._configuration = configuration
        self._loaded = time.monotonic()
        self._reloading: asyncio.Task[None] | None = None
        self.server: str = configuration.host
        #: The namespace that the operator itself is in.
        self.namespace = namespace

    @classmethod
    async def load(cls, settings: Settings) -> "Credentials":
        return cls(settings, *await _read(settings))

    def session(self, *middlewares: aiohttp.ClientMiddlewareType) -> aiohttp.ClientSession:
        """A session for the API server alone: every request in it carries the token."""
        try:
            tls = RESTClientObject(self._configuration).ssl_context
        except OSError as error:
            raise InputError(f"cannot use the cluster's certificates: {error}: fix the kubeconfig") from None
        return aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=0, ssl=tls),
            headers={"User-Agent": f"{MANAGER}/{version('queuescaler')}"},
            cookie_jar=aiohttp.DummyCookieJar(),
            proxy=self._configuration.proxy,
            middlewares=(self._authorise, *middlewares),
        )

    async def _authorise(
        self, request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
    ) -> aiohttp.ClientResponse:
        self._reload_if_older(_RELOAD_EVERY)
        if token := self._configuration.api_key.get("BearerToken"):
            request.headers["Authorization"] = token.strip()
        request.server_hostname = self._configuration.tls_server_name
        response = await send(request)
        if response.status == 401:
            # Every caller tries again by itself, and a write must pass its leadership check again first.
            self._reload_if_older(_RELOAD_AT_MOST_EVERY)
        return response

    def _reload_if_older(self, seconds: float) -> None:
        if time.monotonic() - self._loaded >= seconds and (self._reloading is None or self._reloading.done()):
            self._loaded = time.monotonic()
            self._reloading = asyncio.create_task(self._reload())

    async def _reload(self) -> None:
        try:
            async with asyncio.timeout(_RELOAD_EVERY):
                self._configuration, _ = await _read(self._settings)
        except (InputError, TimeoutError) as error:
            logger.warning("Keeping the old token: %s", str(error) or "reading a new one timed out")


async def _read(settings: Settings) -> tuple[Any, str]:
    configuration = client.Configuration()
    named = str(settings.kubeconfig or os.environ.get("KUBECONFIG", ""))
    in_cluster = not named and not settings.context and "KUBERNETES_SERVICE_HOST" in os.environ
    place = "the pod's service account" if in_cluster else named or "~/.kube/config"
    namespace = None
    try:
        if in_cluster:
            config.load_incluster_config(configuration, try_refresh_token=False)  # type: ignore[no-untyped-call]
            namespace = _pod_namespace()
        else:
            loader = await config.load_kube_config(place, settings.context, configuration, persist_config=False)  # type: ignore[no-untyped-call]
            namespace = loader.current_context["context"].get("namespace")
    except Exception as error:  # The loader passes on whatever a damaged file causes, and that may quote a token.
        cause = error if isinstance(error, config.ConfigException | OSError) else "it is not a valid kubeconfig"
        raise InputError(
            f"cannot connect with {place}: {str(cause).rstrip('.')}: "
            "pass --kubeconfig, or try `queuescaler demo`, which needs no cluster"
        ) from None
    return configuration, os.environ.get("POD_NAMESPACE") or namespace or "default"


def _pod_namespace() -> str | None:
    try:
        return _NAMESPACE_FILE.read_text().strip()
    except OSError:
        return None
