"""`queuescaler run`: the operator, until it is sent SIGTERM or SIGINT."""

import asyncio
import re
import signal
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

import prometheus_client
import typer

from controller.operator.app import Operator
from controller.operator.garbage_collection import collect_garbage
from controller.operator.settings import Settings
from controller.operator.telemetry.logs import configure_logs
from controller.sources import AccessPolicy
from controller.spec import InputError
from controller.spec.duration import parse_duration

LogFormat = Literal["text", "json"]
LogLevel = Literal["debug", "info", "warning", "error"]


def _flag(names: str, meaning: str, variable: str = "") -> Any:
    variable = variable or names.split()[0].removeprefix("--").replace("-", "_").upper()
    return typer.Option(*names.split(), help=meaning, envvar=f"QUEUESCALER_{variable}", show_envvar=False)


def command(
    kubeconfig: Annotated[
        Path | None, _flag("--kubeconfig", "Default: $KUBECONFIG, the pod's service account, or ~/.kube/config.")
    ] = None,
    context: Annotated[str | None, _flag("--context", "The kubeconfig's context.")] = None,
    namespace: Annotated[
        list[str] | None, _flag("--namespace -n", "Serve only this namespace. Repeat it for several.")
    ] = None,
    selector: Annotated[str, _flag("--selector -l", "Serve only the scalers that match this label selector.")] = "",
    no_leader_election: Annotated[
        bool, _flag("--no-leader-election", "Write without holding a Lease. Only for a single process.")
    ] = False,
    lease_name: Annotated[
        str | None, _flag("--lease-name", "Default: one for each set of namespaces and selector.")
    ] = None,
    lease_namespace: Annotated[str | None, _flag("--lease-namespace", "Default: the operator's own.")] = None,
    lease_duration: Annotated[str, _flag("--lease-duration", "How long a standby waits for a silent leader.")] = "15s",
    watch_timeout: Annotated[str, _flag("--watch-timeout", "How often each watch is renewed.")] = "30s",
    write_budget: Annotated[
        float, _flag("--write-budget", "The most API writes a second, on average. Scale-outs go first.")
    ] = 50.0,
    address: Annotated[str, _flag("--address", "Where to serve /metrics, /healthz and /readyz.")] = "127.0.0.1",
    # Kubernetes itself sets QUEUESCALER_PORT, to a URL, beside a Service named queuescaler.
    port: Annotated[int, _flag("--port", "Their port. Its variable is QUEUESCALER_HTTP_PORT.", "HTTP_PORT")] = 8080,
    allow_host: Annotated[
        list[str] | None, _flag("--allow-host", "Let sources reach only this host, *.suffix or CIDR range. Repeatable.")
    ] = None,
    allow_link_local: Annotated[
        bool, _flag("--allow-link-local", "Let sources reach link-local and cloud metadata addresses.")
    ] = False,
    deny_loopback: Annotated[bool, _flag("--deny-loopback", "Keep sources from loopback addresses.")] = False,
    cloud_identity_namespace: Annotated[
        list[str] | None,
        _flag("--cloud-identity-namespace", "Lend the operator's cloud identity to this namespace, or *. Repeatable."),
    ] = None,
    journal: Annotated[
        Path | None, _flag("--journal", "Write each scaler's observations and decisions into this folder.")
    ] = None,
    log_format: Annotated[LogFormat, _flag("--log-format", "The form of the lines on stderr.")] = "text",
    log_level: Annotated[LogLevel, _flag("--log-level", "The least that is logged.")] = "info",
) -> None:
    """Run the operator. Each flag can also be set in the environment, as in QUEUESCALER_LOG_FORMAT=json."""
    if not 0 <= port <= 65535:
        raise InputError("--port: must be between 0 and 65535")
    if not 1 <= write_budget <= 10_000:
        raise InputError("--write-budget: must be between 1 and 10000 writes a second")
    settings = Settings(
        kubeconfig=kubeconfig,
        context=context,
        namespaces=tuple(sorted({_name("--namespace", name) for name in namespace or ()})),
        selector=selector,
        leader_election=not no_leader_election,
        lease_name=lease_name and _name("--lease-name", lease_name),
        lease_namespace=lease_namespace and _name("--lease-namespace", lease_namespace),
        lease_duration=_seconds("--lease-duration", lease_duration),
        watch_timeout=_seconds("--watch-timeout", watch_timeout),
        write_budget=write_budget,
        address=address,
        port=port,
        journal=journal and _folder(journal),
        access=AccessPolicy(
            allowed_hosts=tuple(allow_host or ()),
            allow_link_local=allow_link_local,
            allow_loopback=not deny_loopback,
            cloud_identity_namespaces=tuple(cloud_identity_namespace or ()),
        ),
    )
    configure_logs(log_level, log_format == "json")
    prometheus_client.disable_created_metrics()  # type: ignore[no-untyped-call]
    with suppress(asyncio.CancelledError):
        asyncio.run(_run(settings))


async def _run(settings: Settings) -> None:
    operator, loop, task = Operator(settings), asyncio.get_running_loop(), asyncio.current_task()
    assert task is not None

    def stop(*_: object) -> None:
        if not operator.is_stopping and not task.done():
            operator.is_stopping = True
            loop.call_soon_threadsafe(task.cancel)

    # The loop's own handlers would run only after the work that is ready, which may be to take the Lease.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, stop)
    collector = asyncio.create_task(collect_garbage())
    try:
        async with operator:
            await operator.crashed()
    finally:
        collector.cancel()


def _name(flag: str, name: str) -> str:
    if not re.fullmatch(r"[a-z0-9]([-a-z0-9.]{0,251}[a-z0-9])?", name):
        raise InputError(f"{flag}: {name!r} is not a name: give one, in lower-case letters, digits and hyphens")
    return name


def _seconds(flag: str, text: str) -> float:
    try:
        seconds = parse_duration(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None
    if not 1 <= seconds <= 3600:
        raise InputError(f"{flag}: must be between 1s and 1h")
    return seconds


def _folder(path: Path) -> Path:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--journal: {path}: {error.strerror}: give a folder that can be written") from None
    return path
