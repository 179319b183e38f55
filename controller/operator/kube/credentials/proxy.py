"""Chooses a proxy by the rules of kubectl, which are Go's, and opens a session through it."""

import asyncio
import os
import ssl
from collections.abc import Callable
from contextlib import suppress
from ipaddress import ip_address, ip_network
from typing import Any

import aiohttp
from aiohttp.client_proto import ResponseHandler
from python_socks import ProxyError, ProxyType
from python_socks.async_.asyncio import Proxy
from yarl import URL

from controller.operator.kube.credentials.login import basic
from controller.operator.kube.credentials.schema import CredentialsError

#: With either, Go has the proxy look the server's name up.
_SOCKS_SCHEMES = ("socks5", "socks5h")
_SOCKS_PORT = 1080


def proxy_for(server: URL, proxy_url: str) -> URL | None:
    """`proxy_url` is the kubeconfig's. NO_PROXY does not apply to it."""
    if proxy_url:
        return _parsed("proxy-url", proxy_url)
    name = f"{server.scheme.upper()}_PROXY"
    if not (value := _variable(name)) or _is_exempt(server):
        return None
    return _parsed(name, value if "://" in value else f"http://{value}")


def open_session(
    proxy: URL | None,
    tls: Callable[[], ssl.SSLContext],
    server_name: str | None = None,
    headers: dict[str, str] | None = None,
    middlewares: tuple[aiohttp.ClientMiddlewareType, ...] = (),
) -> aiohttp.ClientSession:
    """`tls` is asked at each request. A connection is reused only with the context that it was made with."""
    is_socks = proxy is not None and proxy.scheme in _SOCKS_SCHEMES
    # aiohttp's errors quote the proxy's URL, so its password travels apart.
    proxy_login = {"Proxy-Authorization": basic(proxy.user, proxy.password or "")} if proxy and proxy.user else {}

    class RequestWithTls(aiohttp.ClientRequest):
        def __init__(self, method: str, url: URL, **options: Any) -> None:
            if proxy and not is_socks:
                options |= {"proxy": proxy.with_user(None), "proxy_headers": proxy_login}
                if url.scheme == "http":  # It is not tunnelled, so the proxy reads the request's own headers.
                    options["headers"].update(proxy_login)
            options.update(ssl=tls(), server_hostname=server_name)
            super().__init__(method, url, **options)

    return aiohttp.ClientSession(
        connector=_SocksConnector(proxy) if proxy and is_socks else aiohttp.TCPConnector(limit=0),
        headers=headers,
        cookie_jar=aiohttp.DummyCookieJar(),
        request_class=RequestWithTls,
        middlewares=(*middlewares, _report_refusal) if proxy else middlewares,
    )


async def _report_refusal(request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType) -> aiohttp.ClientResponse:
    try:
        return await send(request)
    except aiohttp.ClientHttpProxyError as error:  # It holds the header with the password.
        raise aiohttp.ClientConnectionError(f"the proxy answered {error.status}") from None


class _SocksConnector(aiohttp.BaseConnector):
    """aiohttp has none, and that of aiohttp-socks drops the name that TLS is to verify."""

    def __init__(self, proxy: URL) -> None:
        super().__init__(limit=0)
        host, port = proxy.host or "", proxy.port or _SOCKS_PORT
        self._proxy = Proxy(ProxyType.SOCKS5, host, port, proxy.user, proxy.password, rdns=True)

    async def _create_connection(
        self, req: aiohttp.ClientRequest, traces: object, timeout: aiohttp.ClientTimeout
    ) -> ResponseHandler:
        try:
            tunnel = await self._proxy.connect(req.host, req.port or 0, timeout.sock_connect)
        except (ProxyError, OSError) as error:
            raise aiohttp.ClientConnectionError(f"the SOCKS proxy failed: {error}") from None
        tls: dict[str, Any] = {"ssl": req.ssl, "server_hostname": req.server_hostname or req.host}
        loop = asyncio.get_running_loop()
        try:
            _, protocol = await loop.create_connection(self._factory, sock=tunnel, **(tls if req.is_ssl() else {}))
        except OSError as error:
            raise aiohttp.ClientConnectionError(f"through the SOCKS proxy: {error}") from None
        return protocol


def _variable(name: str) -> str:
    return os.environ.get(name) or os.environ.get(name.lower(), "")


def _parsed(name: str, text: str) -> URL:
    with suppress(ValueError):
        if (url := URL(text)).host and url.scheme in ("http", "https", *_SOCKS_SCHEMES):
            return url
    raise CredentialsError(f"{name} must be a URL that begins with http://, https:// or socks5://")


def _is_exempt(server: URL) -> bool:
    entries = ["localhost", "127.0.0.0/8", "::1", *_variable("NO_PROXY").lower().split(",")]
    return any(_matches(entry.strip(), server.raw_host or "", server.port) for entry in entries)


def _matches(entry: str, host: str, port: int | None) -> bool:
    """An entry is *, a range, an address or a domain. The last two may have a port."""
    if entry == "*":
        return True
    if entry.count(":") == 1 or "]:" in entry:
        entry, _, entry_port = entry.rpartition(":")
        if entry_port not in ("", str(port)):
            return False
    try:
        address = ip_address(host)
    except ValueError:
        domain = entry.removeprefix("*") if entry.startswith("*.") else entry
        return bool(domain) and (host == domain or host.endswith(f".{domain.removeprefix('.')}"))
    try:
        return address in ip_network(entry.strip("[]"), strict=False)
    except ValueError:
        return False
