"""Requests to the API server as plain JSON, each with a timeout, and no write without a leadership check.

The generated client's models would cost more time and memory for each object than the decision about it does.
"""

import asyncio
import json
from collections.abc import AsyncGenerator, Callable, Mapping
from typing import Any, NamedTuple
from urllib.parse import quote

import aiohttp
from prometheus_client import Counter
from pydantic_core import from_json

from controller.operator.kube.credentials import MANAGER
from controller.operator.kube.write_budget import WriteBudget
from controller.spec.scaler import GROUP, KIND, PLURAL, VERSION

Json = dict[str, Any]

_READ_TIMEOUT = 10.0
_WATCH_SLACK = 5.0
_LONGEST_EVENT = 8 * 2**20
_LONGEST_RETRY_AFTER = 60.0
#: The reads, and the writes, that may be under way at once. Each holds a socket, and 1,024 is a usual limit on those.
_CONCURRENT_REQUESTS = 64
#: The Helm chart's value that grants the rights on a resource, where they are optional.
_CHART_VALUES = {
    "pods/eviction": "rbac.maintenance.evict",
    "jobs": "rbac.maintenance.jobs",
    "cronjobs": "rbac.maintenance.jobs",
}


class Resource(NamedTuple):
    """A kind of object, as the API's paths name it."""

    api_version: str
    plural: str

    def at(self, namespace: str | None, name: str | None = None, subresource: str | None = None) -> "ApiPath":
        parts = ("namespaces" if namespace else None, namespace, self.plural, name, subresource)
        path = "/".join(quote(part, safe="") for part in parts if part)
        return ApiPath(f"{group_path(self.api_version)}/{path}", "/".join(filter(None, (self.plural, subresource))))


class ApiPath(NamedTuple):
    """A path, and the resource that it counts as in metrics and messages."""

    path: str
    resource: str


def group_path(api_version: str) -> str:
    return f"/apis/{api_version}" if "/" in api_version else f"/api/{api_version}"


SCALERS = Resource(f"{GROUP}/{VERSION}", PLURAL)
AUTOSCALERS = Resource("autoscaling/v2", "horizontalpodautoscalers")
CRON_JOBS = Resource("batch/v1", "cronjobs")
EVENTS = Resource("v1", "events")
JOBS = Resource("batch/v1", "jobs")
LEASES = Resource("coordination.k8s.io/v1", "leases")
PODS = Resource("v1", "pods")
SECRETS = Resource("v1", "secrets")


class ScalerId(NamedTuple):
    """A scaler in logs and metrics, as the subject of an Event, and as the owner of a Job."""

    namespace: str
    name: str
    uid: str

    def __str__(self) -> str:
        return f"{self.namespace}/{self.name}"

    def reference(self) -> Json:
        return {"apiVersion": SCALERS.api_version, "kind": KIND, "name": self.name, "uid": self.uid}


class ApiError(Exception):
    """A request failed. `status` is the HTTP status, or 0 when there was no answer."""

    def __init__(self, status: int, message: str, retry_after: float = 0.0) -> None:
        super().__init__(message)
        self.status = status
        self.retry_after = retry_after

    @property
    def is_transient(self) -> bool:
        """Whether the same request may well succeed later, with nobody's help."""
        return self.status in (0, 401, 409, 429) or self.status >= 500


class KubernetesApi:
    """`may_write` is asked just before each write, which is then given up within `write_timeout` seconds.

    The Lease has a client of its own, so that it waits behind no other request and for no other's `budget`.
    """

    def __init__(
        self,
        session: aiohttp.ClientSession,
        server: str,
        requests: Counter,
        may_write: Callable[[], bool],
        write_timeout: float,
        writes_per_second: float = 1.0,
    ) -> None:
        self.budget = WriteBudget(writes_per_second)
        self._session = session
        self._server = server
        self._requests = requests
        self._may_write = may_write
        self._write_timeout = write_timeout
        self._writes: set[asyncio.Task[Json]] = set()
        self._reading, self._writing = asyncio.Semaphore(_CONCURRENT_REQUESTS), asyncio.Semaphore(_CONCURRENT_REQUESTS)

    async def get(self, path: ApiPath, query: Mapping[str, str] | None = None, timeout: float = 0.0) -> Json:
        async with self._reading:
            return await self._request("GET", path, query or {}, None, timeout or _READ_TIMEOUT)

    async def get_raw(self, path: ApiPath, query: Mapping[str, str], max_bytes: int) -> tuple[int, bytes]:
        """The status, and the body up to just past `max_bytes`. For APIs that others serve. The caller times it out."""
        try:
            async with await self._send("GET", path, query, None, None) as response:
                body = bytearray()
                while len(body) <= max_bytes and (chunk := await response.content.readany()):
                    body += chunk
                return response.status, bytes(body)
        except (aiohttp.ClientError, OSError, ValueError) as error:
            raise connection_error(error) from None

    async def write(self, method: str, path: ApiPath, body: Json) -> Json:
        """POST, PUT, DELETE, or PATCH with a JSON merge patch.

        Closing the connection would not undo the request, so it goes on if its caller is cancelled: see `drain`.
        """
        await self.budget.take()
        await self._writing.acquire()
        task = asyncio.create_task(self._write(method, path, body))
        self._writes.add(task)
        task.add_done_callback(self._forget)
        await asyncio.wait([task])
        return task.result()

    async def drain(self) -> None:
        """Waits until each write under way has been answered or has timed out."""
        if self._writes:
            await asyncio.wait(self._writes)

    async def watch(self, path: ApiPath, query: Mapping[str, str], seconds: float) -> AsyncGenerator[Json]:
        """Events, until the server ends the watch after `seconds`. One that is not ended has gone silent."""
        query = {**query, "watch": "true", "allowWatchBookmarks": "true", "timeoutSeconds": str(round(seconds))}
        try:
            async with await self._open("GET", path, query, None, seconds + _WATCH_SLACK) as response:
                pending = b""
                async for chunk in response.content.iter_any():
                    *lines, pending = (pending + chunk).split(b"\n")
                    if len(pending) > _LONGEST_EVENT:
                        raise ApiError(0, f"an event about {path.resource} is too large")
                    for line in filter(None, lines):
                        yield from_json(line)
        except (aiohttp.ClientError, OSError, ValueError) as error:
            raise connection_error(error) from None

    def _forget(self, write: asyncio.Task[Json]) -> None:
        self._writes.remove(write)
        self._writing.release()
        if not write.cancelled():
            write.exception()  # Or asyncio would log the error that a cancelled caller never asks for.

    async def _write(self, method: str, path: ApiPath, body: Json) -> Json:
        if not self._may_write():
            raise ApiError(0, "this operator is no longer the leader")
        query = {"timeout": f"{self._write_timeout:g}s"} | ({} if method == "DELETE" else {"fieldManager": MANAGER})
        return await self._request(method, path, query, body, self._write_timeout)

    async def _request(
        self, method: str, path: ApiPath, query: Mapping[str, str], body: Json | None, timeout: float
    ) -> Json:
        try:
            async with await self._open(method, path, query, body, timeout) as response:
                answer: Json = from_json(await response.read())
                return answer
        except (aiohttp.ClientError, OSError, ValueError) as error:
            raise connection_error(error) from None

    async def _open(
        self, method: str, path: ApiPath, query: Mapping[str, str], body: Json | None, timeout: float
    ) -> aiohttp.ClientResponse:
        response = await self._send(method, path, query, body, timeout)
        if response.status >= 300:
            async with response:
                raise await error_from(path.resource, response)
        return response

    async def _send(
        self, method: str, path: ApiPath, query: Mapping[str, str], body: Json | None, timeout: float | None
    ) -> aiohttp.ClientResponse:
        content_type = "application/merge-patch+json" if method == "PATCH" else "application/json"
        code = "none"
        try:
            response = await self._session.request(
                method,
                self._server + path.path,
                params=query,
                data=None if body is None else json.dumps(body, allow_nan=False).encode(),
                headers=None if body is None else {"Content-Type": content_type},
                timeout=aiohttp.ClientTimeout(total=timeout),
                allow_redirects=False,
            )
            code = str(response.status)
        finally:
            self._requests.labels(method, path.resource, code).inc()
        return response


async def error_from(resource: str, response: aiohttp.ClientResponse) -> ApiError:
    try:
        message = str(json.loads(await response.read())["message"])[:512]
    except (ValueError, KeyError, TypeError):
        message = f"the API server answered {response.status} {response.reason}"
    value = "rbac.scaleTargets" if resource.endswith("/scale") else _CHART_VALUES.get(resource)
    if response.status == 403 and value and " cannot " in message:
        message += f" (the Helm chart grants this by the value {value})"
    wait = response.headers.get("Retry-After", "")
    return ApiError(response.status, message, min(float(wait), _LONGEST_RETRY_AFTER) if wait.isdecimal() else 0.0)


def connection_error(error: Exception) -> ApiError:
    cause = "timed out" if isinstance(error, TimeoutError) else str(error) or type(error).__name__
    return ApiError(0, f"no answer from the API server: {cause}")


def version_of(document: Mapping[str, Any]) -> int:
    """An object's resourceVersion. Those of one resource are integers that only grow."""
    return int(document["metadata"]["resourceVersion"])
