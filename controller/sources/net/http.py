"""The HTTP client of all sources: checked addresses, no redirects, proxies or cookies, and a size limit."""

import json
import socket
import ssl
from base64 import b64encode
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from http import HTTPStatus
from typing import Any, NamedTuple
from urllib.parse import quote, urlencode

import aiohttp
from aiohttp.abc import AbstractResolver, ResolveResult
from yarl import URL

from controller.sources.failure import Cause, SourceError
from controller.sources.net.client import ServerLocation, SourceClient
from controller.sources.net.connections import Connections
from controller.sources.net.tls import TlsClient, tls_client_for, tls_failure
from controller.spec.sources.server import HttpServer, Server

#: Room for a large /metrics page, while a hostile server cannot fill the operator's memory.
MAX_BYTES = 4 * 2**20
#: To one server from one namespace, so that a thousand scalers do not open a thousand sockets.
MAX_CONNECTIONS = 16
#: Polls repeat their URLs, and encoding a query is slow. This is room for a thousand scalers with every query set.
_CACHED_URLS = 8192

#: Gives a request's headers with a signature among them.
SignRequest = Callable[[URL, Mapping[str, str]], Mapping[str, str]]


class HttpReply(NamedTuple):
    status: int
    body: bytes

    def checked(self, advice: Mapping[int, str] | None = None) -> bytes:
        """The body of a 200. Any other status raises SourceError, with the source's advice for it."""
        if self.status == HTTPStatus.OK:
            return self.body
        match self.status:
            case 401 | 403:
                cause, fix = Cause.UNAUTHORIZED, "check the credentials and their permissions"
            case 404:
                cause, fix = Cause.NOT_FOUND, "check the url"
            case 400 | 422:
                cause, fix = Cause.MISCONFIGURED, "check the url and its scheme"
            case status if 300 <= status < 400:
                cause, fix = Cause.REDIRECTED, "redirects are not followed, so give the final address"
            case _:
                cause, fix = Cause.SERVER_ERROR, "see the server's log"
        raise SourceError(cause, f"the server answered HTTP {self.status}: {(advice or {}).get(self.status, fix)}")

    def json(self, advice: Mapping[int, str] | None = None) -> Any:
        try:
            return json.loads(self.checked(advice))
        except (ValueError, RecursionError):
            raise SourceError(Cause.BAD_REPLY, "the reply is not JSON: check the url") from None


class _CheckedResolver(AbstractResolver):
    def __init__(self, connections: Connections) -> None:
        self._connections = connections

    async def resolve(self, host: str, port: int = 0, family: int = socket.AF_INET) -> list[ResolveResult]:
        return [
            ResolveResult(hostname=host, host=address, port=port, family=family, proto=0, flags=socket.AI_NUMERICHOST)
            for address in await self._connections.addresses(host)
        ]

    async def close(self) -> None:
        pass


class _HttpPool:
    """Connections to one origin."""

    def __init__(self, connections: Connections, tls: TlsClient | None) -> None:
        self._server_name = tls.server_name if tls else None
        self._session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(
                resolver=_CheckedResolver(connections),
                use_dns_cache=False,
                limit=MAX_CONNECTIONS,
                keepalive_timeout=45,  # Seconds. Longer than the usual poll intervals, and than the longest back-off.
                ssl=tls.context if tls else True,
            ),
            auto_decompress=False,
            cookie_jar=aiohttp.DummyCookieJar(),
            headers={"Accept-Encoding": "identity", "User-Agent": "queuescaler"},
            timeout=aiohttp.ClientTimeout(),
            trust_env=False,
        )

    async def send(self, url: URL, headers: Mapping[str, str], body: bytes | None) -> HttpReply:
        """A GET, or a POST if there is a body. Raises SourceError."""
        try:
            return await self._exchange(url, headers, body)
        except aiohttp.ClientConnectorCertificateError as error:
            raise tls_failure(error.certificate_error) from None
        except (aiohttp.ClientConnectionError, OSError) as error:
            if isinstance(error, ssl.SSLError) or isinstance(error.__cause__, ssl.SSLError):
                raise tls_failure(error) from None
            problem = "refused or has no route" if isinstance(error, aiohttp.ClientConnectorError) else "broken"
            raise SourceError(Cause.UNREACHABLE, f"the connection was {problem}") from None
        except aiohttp.InvalidURL:
            raise SourceError(Cause.MISCONFIGURED, "the url is not valid") from None
        except aiohttp.ClientError:
            raise SourceError(Cause.BAD_REPLY, "the reply is not complete, valid HTTP: check the url's port") from None

    async def _exchange(self, url: URL, headers: Mapping[str, str], body: bytes | None) -> HttpReply:
        method = "GET" if body is None else "POST"
        async with self._session.request(
            method, url, headers=headers, data=body, allow_redirects=False, server_hostname=self._server_name
        ) as response:
            received = bytearray()
            while chunk := await response.content.readany():
                received += chunk
                if len(received) > MAX_BYTES:
                    response.close()
                    raise SourceError(Cause.REPLY_TOO_LARGE, f"the reply is larger than {MAX_BYTES // 2**20} MiB")
            return HttpReply(status=response.status, body=bytes(received))

    async def close(self) -> None:
        await self._session.close()


def parse_url(text: str) -> URL:
    try:
        return URL(text)
    except ValueError:
        raise SourceError(Cause.MISCONFIGURED, "the url is not valid") from None


async def _checked_pool(client: SourceClient[Server], url: URL) -> _HttpPool:
    if url.raw_host is None:
        raise SourceError(Cause.MISCONFIGURED, "the url is not valid")
    # aiohttp does not show a literal address to its resolver. A short name is never one, and is looked up only for a
    # new connection, since each namespace has look-ups of its own.
    if not client.connections.names.is_short(url.raw_host):
        await client.connections.addresses(url.raw_host)
    tls = await tls_client_for(url.scheme, client.settings.tls, client.secrets)
    return await client.pool("http", (url.raw_host, url.port, tls), lambda: _HttpPool(client.connections, tls))


def check_header_values(values: Iterable[str]) -> None:
    if not all(value.isprintable() for value in values):
        raise SourceError(Cause.MISCONFIGURED, "a token or header in a Secret holds a line break or control character")


async def post(client: SourceClient[Server], url: URL, headers: Mapping[str, str], body: bytes) -> HttpReply:
    check_header_values(headers.values())
    return await (await _checked_pool(client, url)).send(url, headers, body)


@lru_cache(_CACHED_URLS)
def _request_url(base: URL, path: str, query: tuple[tuple[str, str], ...]) -> URL:
    # A space is %20 and not +, which is the form that a signature covers.
    return URL(f"{str(base).rstrip('/')}{path}?{urlencode(query, quote_via=quote)}", encoded=True) if path else base


class HttpEndpoint(NamedTuple):
    """A server whose address has been checked and whose Secrets have been read. It is for one reading's requests."""

    url: URL
    headers: Mapping[str, str]
    pool: _HttpPool
    sign: SignRequest | None

    async def get(self, path: str = "", query: Mapping[str, str] | None = None) -> HttpReply:
        """`path` is already percent-encoded, and follows the server's URL."""
        url = _request_url(self.url, path, tuple(query.items()) if query else ())
        return await self.pool.send(url, self.sign(url, self.headers) if self.sign else self.headers, body=None)


async def endpoint(
    client: SourceClient[HttpServer], at: str | ServerLocation, sign: SignRequest | None = None
) -> HttpEndpoint:
    """The server at this URL, with the source's credentials and headers."""
    server = client.settings
    base, username, password = await client.locate(at, None, server, ()) if isinstance(at, str) else at
    url = parse_url(base.geturl())
    headers = {}
    for header in server.headers:
        headers[header.name] = header.value or await client.secrets.text(header.value_secret_ref) or ""
    if token := await client.secrets.text(server.bearer_token_secret_ref):
        headers["Authorization"] = f"Bearer {token}"
    elif username or password:
        headers["Authorization"] = "Basic " + b64encode(f"{username or ''}:{password or ''}".encode()).decode()
    check_header_values(headers.values())
    return HttpEndpoint(url=url, headers=headers, pool=await _checked_pool(client, url), sign=sign)
