"""The record of a request, and the faults that tests switch on for requests like it."""

import asyncio
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from controller.fake_kubernetes.objects import StatusError


class Request(NamedTuple):
    """`verb` is as in RBAC: get, list, watch, create, update, patch or delete. Discovery has no resource."""

    time: float
    user: str
    verb: str
    resource: str
    namespace: str
    name: str
    subresource: str
    body: Any = None
    status: int = 0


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


@dataclass
class Faults:
    active: list[Fault] = field(default_factory=list)

    async def impose(self, request: Request) -> None:
        for fault in tuple(self.active):
            if fault.applies_to(request):
                fault.times -= 1
                if fault.delay == math.inf:
                    await asyncio.Event().wait()  # until the client hangs up
                await asyncio.sleep(fault.delay)
                if fault.status:
                    details = {"retryAfterSeconds": 1} if fault.status == 429 else None
                    raise StatusError(fault.status, f"injected fault: {request.verb} {request.resource}", None, details)
