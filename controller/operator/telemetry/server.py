"""Serves /metrics, /healthz and /readyz from the polls' own event loop, so that a stuck loop fails its probe."""

import asyncio
import errno
import functools
import socket
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from typing import Protocol

from aiohttp import web
from prometheus_client import generate_latest

from controller.operator.kube.api import ScalerId
from controller.operator.status.snapshot import Snapshot
from controller.operator.telemetry.counters import Counters
from controller.operator.telemetry.process_metrics import ProcessMetrics
from controller.operator.telemetry.scaler_metrics import ScalerMetrics
from controller.spec import InputError

_TEXT_FORMAT = "text/plain; version=0.0.4; charset=utf-8"
#: A thousand scalers take tens of milliseconds to render, so polls get a turn after about each millisecond.
_SCALERS_AT_A_TIME = 25


class _Scaler(Protocol):
    identity: ScalerId
    snapshot: Snapshot
    counters: Counters


class _Monitored(Protocol):
    metrics: ProcessMetrics

    def scalers(self) -> Sequence[_Scaler]: ...

    def liveness_problem(self) -> str | None: ...

    def readiness_problem(self) -> str | None: ...


@asynccontextmanager
async def serving(operator: _Monitored, address: str, port: int) -> AsyncIterator[int]:
    """Gives the port that was bound."""
    application = web.Application()
    application.router.add_get("/metrics", functools.partial(_metrics, operator, asyncio.Lock()))
    application.router.add_get("/healthz", functools.partial(_probe, operator.liveness_problem))
    application.router.add_get("/readyz", functools.partial(_probe, operator.readiness_problem))
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=0.5, handler_cancellation=True)
    await runner.setup()
    try:
        try:
            await _site(runner, address, port).start()
        except OSError as error:
            problem = f"cannot listen on {address}, port {port}: {error.strerror}"
            raise InputError(f"{problem}: pass another --address or --port") from None
        yield runner.addresses[0][1]
    finally:
        await runner.cleanup()


def _site(runner: web.AppRunner, address: str, port: int) -> web.BaseSite:
    """As for Kubernetes' own components, 0.0.0.0 and :: both mean every address of both families."""
    address = address.removeprefix("[").removesuffix("]")
    if address not in ("0.0.0.0", "::"):
        return web.TCPSite(runner, address, port)
    if socket.has_dualstack_ipv6():
        try:
            return web.SockSite(runner, socket.create_server(("::", port), family=socket.AF_INET6, dualstack_ipv6=True))
        except OSError as error:
            if error.errno != errno.EADDRNOTAVAIL:  # The kernel has IPv6, and it is turned off.
                raise
    return web.TCPSite(runner, "0.0.0.0", port)


async def _probe(find_problem: Callable[[], str | None], _: web.Request) -> web.Response:
    problem = find_problem()
    return web.Response(status=503 if problem else 200, text=f"{problem or 'ok'}\n")


async def _metrics(operator: _Monitored, one_at_a_time: asyncio.Lock, _: web.Request) -> web.Response:
    async with one_at_a_time:
        process = generate_latest(operator.metrics.registry)
        samples = ScalerMetrics()
        for count, scaler in enumerate(operator.scalers(), start=1):
            samples.add(scaler.identity, scaler.snapshot, scaler.counters)
            if count % _SCALERS_AT_A_TIME == 0:
                await asyncio.sleep(0)
    return web.Response(body=b"".join((process, *samples.families())), headers={"Content-Type": _TEXT_FORMAT})
