"""`queuescaler check`: reads each queue once, as `record` would, and says what it sees. Nothing is changed."""

import asyncio
import json
import sys
from contextlib import aclosing

import typer

from controller.cli.check.findings import ScalerFindings, findings_of
from controller.cli.options import AsJson, ManifestFile, ScalerName, print_warnings
from controller.cli.output import wrapped
from controller.cli.record.cluster import USER_POLICY, UserCluster, secrets_from_files
from controller.cli.record.options import Context, Kubeconfig, Namespace, Replicas, SecretFiles, Urls
from controller.cli.record.spec import with_flags_applied
from controller.sources import Connections
from controller.spec import InputError, QueueScaler, QueueScalerSpec, load_scaler, load_scalers
from controller.spec.manifest import warnings_about
from controller.spec.placeholders import refuse_placeholders


def command(
    file: ManifestFile,
    name: ScalerName = None,
    url: Urls = None,
    as_json: AsJson = False,
    replicas: Replicas = None,
    secret: SecretFiles = None,
    namespace: Namespace = None,
    kubeconfig: Kubeconfig = None,
    context: Context = None,
) -> None:
    """Read each queue once, and say what is seen, what is not, and what would help. Exits 1 if one cannot be read."""
    # One address cannot be known to suit several scalers, so --url needs --name.
    scalers = [load_scaler(file, name)] if name or url else load_scalers(file)
    secrets, results = secrets_from_files(secret or []), []
    for scaler in scalers:
        print_warnings(scaler, warnings_about(scaler.spec))
        refuse_placeholders(scaler)
        if not scaler.spec.queues:
            raise InputError(f"{file}: {scaler.metadata.name} has no spec.queues: add a queue with a source")
    for scaler in scalers:
        spec, url_override = with_flags_applied(scaler, None, url, None)
        cluster = UserCluster(
            kubeconfig=kubeconfig,
            context=context,
            namespace=namespace or scaler.metadata.namespace or "",
            secrets=secrets,
            url_override=url_override,
            replicas=replicas,
        )
        results.append(asyncio.run(_check(scaler, spec, cluster)))
    if as_json:
        print(json.dumps({"scalers": [result.as_json() for result in results]}))
    else:
        for result in results:
            for line in result.lines():
                print(wrapped(line, sys.stdout, indent=14))
    if not all(result.is_readable for result in results):
        raise typer.Exit(1)


async def _check(scaler: QueueScaler, spec: QueueScalerSpec, cluster: UserCluster) -> ScalerFindings:
    async with Connections(USER_POLICY) as connections, aclosing(cluster):
        # A reader for each queue, so that each has its own reading. The first also asks the busyPods query.
        readers = [
            cluster.reader(spec.model_copy(update={"queues": [queue], "busy_pods": busy_pods}), connections)
            for queue, busy_pods in zip(spec.queues, [spec.busy_pods, *[None] * len(spec.queues)], strict=False)
        ]
        try:
            _, ready, pods = await cluster.fleet(spec.scale_target_ref, any(each.reports_busy_pods for each in readers))
            problem = None
        except InputError as error:
            ready, pods, problem = 0, None, str(error)
        readings = await asyncio.gather(*(reader.read(ready) for reader in readers))
        return findings_of(scaler.metadata.name, spec, readers, readings, pods, problem)
