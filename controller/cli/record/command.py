"""`queuescaler record`: a live queue, or a past range from Prometheus, as the lines that `decide` and `replay` read."""

import asyncio
import json
import signal
import sys
from collections.abc import Awaitable
from contextlib import aclosing, closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.options import ScalerName, chosen_scaler, option
from controller.cli.record.cluster import USER_POLICY, UserCluster, secrets_from_files
from controller.cli.record.live import record_live
from controller.cli.record.options import Context, Kubeconfig, Namespace, Replicas, SecretFiles, Urls
from controller.cli.record.output import Recording
from controller.cli.record.range import grid_of, kube_state_queries, record_range, seconds_in
from controller.cli.record.spec import with_flags_applied
from controller.sources import Connections
from controller.spec import InputError

#: Seconds. A finer step over a past range would mostly repeat samples.
_USUAL_SCRAPE_INTERVAL = 30.0
_PAST, _QUERIES = "A past range", "Queries, in place of the manifest's queues"


def command(
    file: Annotated[Path | None, option("--file -f", "A manifest that holds a QueueScaler.")] = None,
    name: ScalerName = None,
    output: Annotated[Path | None, option("--output -o", "Write here instead of to standard output.")] = None,
    append: Annotated[bool, option("--append", "Add to an existing recording.")] = False,
    force: Annotated[bool, option("--force", "Replace an existing file.")] = False,
    duration: Annotated[str | None, option("--duration", "Stop after this long, such as 2h.")] = None,
    interval: Annotated[str | None, option("--interval", "Default: pollInterval; 30s for a past range.")] = None,
    url: Urls = None,
    as_json: Annotated[bool, option("--json", "With --output, print the summary as JSON.")] = False,
    since: Annotated[str | None, option("--since", "The start: 7d (ago), or 2025-03-01T09:00Z.", _PAST)] = None,
    until: Annotated[str | None, option("--until", "The end, written likewise. Default: now.", _PAST)] = None,
    replicas_query: Annotated[str | None, option("--replicas-query", "Default: kube-state-metrics.", _PAST)] = None,
    ready_query: Annotated[str | None, option("--ready-query", "Ready replicas, if they differ.", _PAST)] = None,
    prometheus: Annotated[str | None, option("--prometheus", "The server's URL.", _QUERIES)] = None,
    waiting: Annotated[str | None, option("--waiting", "Jobs that no worker has taken.", _QUERIES)] = None,
    in_flight: Annotated[str | None, option("--in-flight", "Jobs that workers hold.", _QUERIES)] = None,
    arrived: Annotated[str | None, option("--arrived-total", "A counter of arrivals.", _QUERIES)] = None,
    completed: Annotated[str | None, option("--completed-total", "A counter of finished jobs.", _QUERIES)] = None,
    replicas: Replicas = None,
    secret: SecretFiles = None,
    namespace: Namespace = None,
    kubeconfig: Kubeconfig = None,
    context: Context = None,
    reserved: Annotated[str | None, option("--reserved", "Jobs taken and not begun.", _QUERIES)] = None,
    started: Annotated[str | None, option("--started-total", "A counter of jobs begun.", _QUERIES)] = None,
    unfinished: Annotated[str | None, option("--unfinished", "Waiting and running jobs, as a lag.", _QUERIES)] = None,
) -> None:
    """Write a queue's observations as JSON lines: live, or with --since from Prometheus. Nothing is scaled."""
    queries = {"waiting": waiting, "inFlight": in_flight, "arrivedTotal": arrived, "completedTotal": completed}
    queries |= {"reserved": reserved, "startedTotal": started, "unfinished": unfinished}
    queries = {field: query for field, query in queries.items() if query is not None}
    mistakes = {
        "--prometheus and --waiting go together: pass both, or --unfinished in place of --waiting": (
            (prometheus or queries) and not (prometheus and (waiting or unfinished))
        ),
        "pass -f with a QueueScaler, or --prometheus and --waiting": not file and not prometheus,
        "--append and --force are both set: keep one": append and force,
        "--duration is for a live recording: end a past range with --until": since and duration,
        "--until and the replica queries need --since": not since and (until or replicas_query or ready_query),
        "--replicas and a replica query are both set: keep one": replicas is not None
        and (replicas_query or ready_query),
        "with no manifest to name the target, pass --replicas, or --replicas-query with --since": (
            not file and replicas is None and not replicas_query
        ),
    }
    for mistake, is_made in mistakes.items():
        if is_made:
            raise InputError(mistake)
    scaler = chosen_scaler(file, name) if file else None
    namespace = namespace or (scaler.metadata.namespace if scaler else None)
    step = seconds_in("--interval", interval) if interval else _USUAL_SCRAPE_INTERVAL if since else None
    spec, url_override = with_flags_applied(scaler, {"url": prometheus, **queries} if prometheus else None, url, step)
    output = None if str(output) == "-" else output
    cluster = UserCluster(
        kubeconfig=kubeconfig,
        context=context,
        namespace=namespace or "",
        secrets=secrets_from_files(secret or []),
        url_override=url_override,
        replicas=replicas,
    )
    connections = Connections(USER_POLICY)
    with closing(Recording(output, "append" if append else "force" if force else "new")) as recording:
        if since:
            size = replicas_query if replicas is None else f"vector({replicas})"
            size, ready = (size, size) if size else kube_state_queries(spec, namespace)
            grid = grid_of(since, until, spec.poll_interval)
            record = record_range(spec, connections, cluster, recording, grid, (size, ready_query or ready))
        else:
            length = None if duration is None else seconds_in("--duration", duration)
            record = record_live(spec, connections, cluster, recording, length)
        finished = asyncio.run(_until_stopped(record, connections, cluster))
    print(recording.summary(), file=sys.stderr)
    if as_json and output:
        counts = {"observations": recording.lines, "failures": recording.failures, "skipped": recording.skipped}
        print(json.dumps({"output": str(output), **counts}))
    if since and not finished:
        raise typer.Exit(130)


async def _until_stopped(record: Awaitable[None], connections: Connections, cluster: UserCluster) -> bool:
    """False if a signal ended it. Signals are handled between lines, never within one."""
    task = asyncio.ensure_future(record)
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, task.cancel)
    async with connections, aclosing(cluster):
        with suppress(asyncio.CancelledError):
            await task
    return not task.cancelled()
