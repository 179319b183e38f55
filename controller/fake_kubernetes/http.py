"""Authenticates an HTTP request, applies any fault that a test has switched on, and passes it to its verb."""

import asyncio
import json
import math
import re
from dataclasses import dataclass
from typing import Any

from aiohttp import web

from controller.fake_kubernetes.kinds import discovery
from controller.fake_kubernetes.list_watch import ListWatchHandler
from controller.fake_kubernetes.objects import Json, StatusError
from controller.fake_kubernetes.verbs import Request, Verbs

_PATH = re.compile(
    r"/(?:api/(?P<core>v1)|apis/(?P<group>[^/]+/[^/]+))(?:/namespaces/(?P<namespace>[^/]+))?"
    r"/(?P<plural>[^/]+)(?:/(?P<name>[^/]+)(?:/(?P<subresource>[^/]+))?)?/?"
)
_WRITES = {"POST": "create", "PUT": "update", "PATCH": "patch", "DELETE": "delete"}


@dataclass(slots=True)
class Fault:
    """Holds back or refuses the requests whose fields have the values in `match`. An endless delay is silence."""

    match: dict[str, str]
    status: int | None = None
    delay: float = 0.0
    times: float = math.inf

    def __post_init__(self) -> None:
        if unknown := set(self.match) - set(Request._fields):
            raise TypeError(f"a request has no field {unknown.pop()}")

    def applies_to(self, request: Request) -> bool:
        return self.times > 0 and all(getattr(request, name) == value for name, value in self.match.items())


class RequestHandler:
    def __init__(self, verbs: Verbs) -> None:
        self.list_watch = ListWatchHandler(verbs.store)
        self.faults: list[Fault] = []
        self.tokens: dict[str, str] = {}
        self.writes: list[Request] = []
        self._verbs = verbs
        self._store = verbs.store

    async def handle(self, http: web.Request) -> web.StreamResponse:
        request = self._route(http.path)
        request = request._replace(verb=_verb(http, request), user=self._user(http), time=self._store.now())
        headers = {}
        try:
            request = request._replace(body=_parse(await http.read()))
            await self._apply_faults(request)
            if not request.user:
                raise StatusError(401, "Unauthorized")
            if "dryRun" in http.query:
                raise StatusError(400, "the fake cluster does not support dryRun")
            if request.verb == "watch":
                return await self.list_watch.stream(http, request)
            status, answer = 201 if request.verb == "create" else 200, self._answer(http, request)
        except StatusError as error:
            status, answer = error.code, error.status
            if seconds := answer.get("details", {}).get("retryAfterSeconds"):
                headers["Retry-After"] = str(seconds)
        if http.method in _WRITES:
            self.writes.append(request._replace(status=status))
        return web.json_response(answer, status=status, headers=headers)

    async def _apply_faults(self, request: Request) -> None:
        for fault in tuple(self.faults):
            if fault.applies_to(request):
                fault.times -= 1
                if fault.delay == math.inf:
                    await asyncio.Event().wait()  # until the client hangs up
                await asyncio.sleep(fault.delay)
                if fault.status:
                    details = {"retryAfterSeconds": 1} if fault.status == 429 else None
                    raise StatusError(fault.status, f"injected fault: {request.verb} {request.resource}", None, details)

    def _user(self, http: web.Request) -> str:
        token = http.headers.get("Authorization", "").partition(" ")[2]
        return next((user for user, known in self.tokens.items() if known == token), "")

    def _route(self, path: str) -> Request:
        found = _PATH.fullmatch(path)
        kind = self._store.kinds.get(found["plural"]) if found else None
        if not found or not kind or kind.api_version != (found["core"] or found["group"]):
            return Request()
        namespace, name, subresource = (found[part] or "" for part in ("namespace", "name", "subresource"))
        return Request(resource=kind.plural, namespace=namespace, name=name, subresource=subresource)

    def _answer(self, http: web.Request, request: Request) -> Json:
        if not request.resource:
            if request.verb == "get" and (document := discovery(self._store.kinds.values(), http.path)):
                return document
            raise StatusError(404, "the server could not find the requested resource")
        manager = http.query.get("fieldManager") or http.headers.get("User-Agent", "unknown").partition("/")[0]
        match request.verb, request.body:
            case "get", _:
                return self._verbs.get(request)
            case "list", _:
                return self.list_watch.page(request, http.query)
            case "patch", _ if http.content_type != "application/merge-patch+json":
                raise StatusError(415, "the fake cluster supports only application/merge-patch+json")
            case "patch", dict(body):
                return self._verbs.patch(request, body, manager)
            case "create", dict(body):
                return self._verbs.create(request, body, manager)
            case "update", dict(body):
                return self._verbs.update(request, body, manager)
            case "delete", dict() | None as options:
                return self._verbs.delete(request, options or {})
        raise StatusError(400, "the body of the request must be an object")


def _verb(http: web.Request, request: Request) -> str:
    if http.method in _WRITES:
        return _WRITES[http.method]
    if request.name or not request.resource:
        return "get"
    return "watch" if http.query.get("watch", "").lower() in ("true", "1") else "list"


def _parse(body: bytes) -> Any:
    def refuse(constant: str) -> None:
        raise ValueError(f"{constant} is not JSON")

    try:
        return json.loads(body, parse_constant=refuse) if body else None
    except (ValueError, RecursionError) as error:
        raise StatusError(400, f"the body of the request is not JSON: {error}") from None
