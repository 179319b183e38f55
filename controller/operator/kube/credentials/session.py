"""Opens sessions to the API server, and keeps their login fresh."""

import asyncio
import concurrent.futures
import logging
import os
import ssl
import threading
import time
from dataclasses import replace
from importlib.metadata import version
from typing import NamedTuple, Self

import aiohttp
from yarl import URL

from controller.operator.kube.credentials.kubeconfig import (
    ChosenContext,
    KubeconfigFiles,
    ServiceAccount,
    find_configuration,
)
from controller.operator.kube.credentials.login import UserLogin, impersonation_headers, stored_login
from controller.operator.kube.credentials.oidc import oidc_login
from controller.operator.kube.credentials.plugin import plugin_login
from controller.operator.kube.credentials.proxy import open_session, proxy_for
from controller.operator.kube.credentials.schema import CredentialsError, KubeUser, data_or_file
from controller.operator.settings import Settings
from controller.spec import InputError
from controller.tls import BadAuthorityError, BadKeyPairError, client_context

MANAGER = "queuescaler"
#: Seconds between readings of the files, as in client-go. The kubelet replaces a token minutes before it expires.
_RELOAD_EVERY = 60.0
#: The same while the login is refused or has expired. It doubles with each failure, up to `_RELOAD_EVERY`.
_RELOAD_AT_MOST_EVERY = 1.0
#: Seconds before its expiry from which a login is renewed, so that a reload can fail and leave time for the next.
_RENEW_AHEAD = 150.0
#: Seconds after which a plugin that has not answered is ended. At the start, a person may take as long as they like.
_RENEWAL_TIMEOUT = 60.0

logger = logging.getLogger(__name__)


class NoClusterError(InputError):
    """`problem` is the message without its advice, which is for `queuescaler run`."""

    def __init__(self, problem: str) -> None:
        super().__init__(f"{problem}: pass --kubeconfig, or try `queuescaler demo`, which needs no cluster")
        self.problem = problem


class _Authentication(NamedTuple):
    """Replaced as a whole, since several threads read it."""

    user: KubeUser
    login: UserLogin
    headers: list[tuple[str, str]]
    #: The authority, the certificate and the key that `tls` was built from.
    pem: tuple[str | None, str | None, str | None]
    tls: ssl.SSLContext


class Credentials:
    """One for the process, which so stays with one cluster. Any thread may open a session; `load`'s loop renews."""

    def __init__(
        self,
        source: KubeconfigFiles | ServiceAccount,
        context: ChosenContext,
        proxy: URL | None,
        first: _Authentication,
    ) -> None:
        self._source = source.fixed_to(context.name) if isinstance(source, KubeconfigFiles) else source
        self._cluster, self._proxy, self._current = context.cluster, proxy, first
        self._loop, self._lock = asyncio.get_running_loop(), threading.Lock()
        self._reloading: concurrent.futures.Future[None] | None = None
        self._loaded, self._retry_delay = time.monotonic(), _RELOAD_AT_MOST_EVERY
        self._refused: UserLogin | None = None
        self._problem: str | None = None
        self.server = context.cluster.server
        #: The namespace that the operator itself is in.
        self.namespace = os.environ.get("POD_NAMESPACE") or context.namespace or "default"

    @classmethod
    async def load(cls, settings: Settings) -> Self:
        source = find_configuration(settings)
        try:
            context = source.read()
            # In a pod HTTPS_PROXY is meant for the cloud's APIs, and the API server is always within reach.
            is_direct = isinstance(source, ServiceAccount)
            proxy = None if is_direct else proxy_for(URL(context.cluster.server), context.cluster.proxy_url)
            _log_choice(str(source), context, proxy)
            return cls(source, context, proxy, await _authenticate(context, previous=None, is_refused=False))
        except CredentialsError as error:
            raise NoClusterError(f"cannot connect with {source}: {str(error).rstrip('.')}") from None

    def session(self, *middlewares: aiohttp.ClientMiddlewareType) -> aiohttp.ClientSession:
        """A session for the API server alone: every request in it carries the login."""
        headers = {"User-Agent": f"{MANAGER}/{version('queuescaler')}"}
        if self._cluster.disable_compression:
            headers["Accept-Encoding"] = "identity"
        name = self._cluster.tls_server_name or None
        return open_session(self._proxy, lambda: self._current.tls, name, headers, (self._authorise, *middlewares))

    async def _authorise(
        self, request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
    ) -> aiohttp.ClientResponse:
        reloading = self._reload_if_due()
        if reloading and self._current.login.expires <= time.time():
            await asyncio.shield(asyncio.wrap_future(reloading))  # The request's own timeout still runs.
        current = self._current
        request.headers.extend(current.headers)
        response = await send(request)
        if response.status == 401 and request.ssl is current.tls:
            # Every caller tries again by itself, and a write must pass its leadership check again first.
            self._refused = current.login
            self._reload_if_due()
        return response

    def _reload_if_due(self) -> concurrent.futures.Future[None] | None:
        """The reload that is under way, if any."""
        with self._lock:
            login = self._current.login
            is_urgent = login is self._refused or login.expires <= time.time()
            interval = self._retry_delay if is_urgent else _RELOAD_EVERY
            if self._reloading is None and time.monotonic() - self._loaded >= interval:
                self._reloading = asyncio.run_coroutine_threadsafe(self._reload(), self._loop)
            return self._reloading

    async def _reload(self) -> None:
        try:
            async with asyncio.timeout(_RENEWAL_TIMEOUT):
                context = await asyncio.to_thread(self._source.read)
                if context.cluster.server != self.server:
                    raise CredentialsError(f"the context now names {context.cluster.server}: restart to move there")
                self._current = await _authenticate(context, self._current, self._current.login is self._refused)
            self._problem, self._retry_delay = None, _RELOAD_AT_MOST_EVERY
        except (CredentialsError, TimeoutError) as error:
            problem = str(error) or "getting new ones timed out"
            if problem != self._problem:
                logger.warning("Keeping the old credentials: %s", problem)
            self._problem, self._retry_delay = problem, min(2 * self._retry_delay, _RELOAD_EVERY)
        finally:
            with self._lock:
                self._loaded, self._reloading = time.monotonic(), None


def _log_choice(source: str, context: ChosenContext, proxy: URL | None) -> None:
    line = f"Connecting to {context.cluster.server}"
    line += f" through {proxy.with_user(None)}" if proxy else ""
    line += f" as {context.user.as_user}" if context.user.as_user else ""
    logger.info("%s with %s", line, f"the context {context.name} of {source}" if context.name else source)
    if context.unknown_fields:
        logger.warning("Ignoring unknown fields of the kubeconfig: %s", ", ".join(context.unknown_fields))


async def _authenticate(context: ChosenContext, previous: _Authentication | None, is_refused: bool) -> _Authentication:
    user, cluster = context.user, context.cluster
    authority = data_or_file(cluster.certificate_authority_data, cluster.certificate_authority)
    login = await _log_in(context, previous.login if previous and previous.user == user else None, is_refused)
    pem = (authority, login.certificate, login.key)
    try:
        verify = not cluster.insecure_skip_tls_verify
        tls = previous.tls if previous and previous.pem == pem else client_context(*pem, verify=verify)
    except BadAuthorityError:
        raise CredentialsError("the certificate authority is not in PEM") from None
    except BadKeyPairError:
        raise CredentialsError("the client certificate and its key are not an unencrypted pair in PEM") from None
    headers = impersonation_headers(user) + ([("Authorization", login.authorization)] if login.authorization else [])
    return _Authentication(user=user, login=login, headers=headers, pem=pem, tls=tls)


async def _log_in(context: ChosenContext, previous: UserLogin | None, is_refused: bool) -> UserLogin:
    """As in kubectl, a stored token or password comes before a plugin, and so does a certificate before `exec`."""
    user, stored = context.user, stored_login(context.user)
    is_good = previous is not None and not is_refused and previous.expires - time.time() > _RENEW_AHEAD
    if user.auth_provider and not stored.authorization:
        login = previous if previous and is_good else await oidc_login(user.auth_provider.config, previous)
        return replace(login, certificate=stored.certificate, key=stored.key)
    if user.exec and not (stored.authorization or stored.certificate):
        return previous if previous and is_good else await plugin_login(user.exec, context.cluster)
    return stored
