"""Turns an HTTP request into a verb on an address, after authentication and any fault."""

import json
import re
from collections import Counter
from typing import Any

from aiohttp import web

from controller.fake_kubernetes.collections import Collections
from controller.fake_kubernetes.faults import Faults, Request
from controller.fake_kubernetes.kinds import discovery
from controller.fake_kubernetes.objects import Json, StatusError
from controller.fake_kubernetes.verbs import ResourceAddress, Verbs

_PATH = re.compile(
    r"/(?:api/(?P<core>v1)|apis/(?P<group>[^/]+/[^/]+))(?:/namespaces/(?P<namespace>[^/]+))?"
    r"/(?P<plural>[^/]+)(?:/(?P<name>[^/]+)(?:/(?P<subresource>[^/]+))?)?/?"
)
_WRITES = {"POST": "create", "PUT": "update", "PATCH": "patch", "DELETE": "delete"}


class RequestHandler:
    def __init__(self, verbs: Verbs) -> None:
        self.collections = Collections(verbs.store)
        self.faults = Faults()
        self.tokens: dict[str, str] = {}
        self.writes: list[Request] = []
        self.requests: Counter[tuple[str, str]] = Counter()
        self._verbs = verbs
        self._store = verbs.store

    async def handle(self, http: web.Request) -> web.StreamResponse:
        address = self._address(http.path)
        request = Request(self._store.now(), self._user(http), _verb(http, address), *address)
        self.requests[request.verb, request.resource] += 1
        headers = {}
        try:
            request = request._replace(body=_parse(await http.read()))
            await self.faults.impose(request)
            if not request.user:
                raise StatusError(401, "Unauthorized")
            if request.verb == "watch":
                return await self.collections.stream(http, request)
            status, answer = 201 if request.verb == "create" else 200, self._answer(http, request, address)
        except StatusError as error:
            status, answer = error.code, error.status
            if seconds := answer.get("details", {}).get("retryAfterSeconds"):
                headers["Retry-After"] = str(seconds)
        if http.method in _WRITES:
            self.writes.append(request._replace(status=status))
        return web.json_response(answer, status=status, headers=headers)

    def _user(self, http: web.Request) -> str:
        token = http.headers.get("Authorization", "").partition(" ")[2]
        return next((user for user, known in self.tokens.items() if known == token), "")

    def _address(self, path: str) -> ResourceAddress:
        found = _PATH.fullmatch(path)
        kind = self._store.kinds.get(found["plural"]) if found else None
        if not found or not kind or kind.api_version != (found["core"] or found["group"]):
            return ResourceAddress("")
        return ResourceAddress(kind.plural, found["namespace"] or "", found["name"] or "", found["subresource"] or "")

    def _answer(self, http: web.Request, request: Request, address: ResourceAddress) -> Json:
        if not address.plural:
            if request.verb == "get" and (document := discovery(self._store.kinds.values(), http.path)):
                return document
            raise StatusError(404, "the server could not find the requested resource")
        if "dryRun" in http.query:
            raise StatusError(400, "the fake cluster does not support dryRun")
        manager = http.query.get("fieldManager") or http.headers.get("User-Agent", "unknown").partition("/")[0]
        match request.verb, request.body:
            case "get", _:
                return self._verbs.get(address)
            case "list", _:
                return self.collections.page(request, http.query)
            case "patch", body:
                return self._verbs.patch(address, body, manager, http.content_type)
            case "create", dict(body):
                return self._verbs.create(address, body, manager)
            case "update", dict(body):
                return self._verbs.update(address, body, manager)
            case "delete", dict() | None as options:
                return self._verbs.delete(address, options or {})
        raise StatusError(400, "the body of the request must be an object")


def _verb(http: web.Request, address: ResourceAddress) -> str:
    if http.method in _WRITES:
        return _WRITES[http.method]
    if address.name or not address.plural:
        return "get"
    return "watch" if http.query.get("watch", "").lower() in ("true", "1") else "list"


def _parse(body: bytes) -> Any:
    def refuse(constant: str) -> None:
        raise ValueError(f"{constant} is not JSON")

    try:
        return json.loads(body, parse_constant=refuse) if body else None
    except (ValueError, RecursionError) as error:
        raise StatusError(400, f"the body of the request is not JSON: {error}") from None
