"""Runs a kubeconfig's exec plugin, by the protocol of client.authentication.k8s.io."""

import asyncio
import base64
import json
import math
import os
import subprocess
from contextlib import suppress
from typing import Any

from pydantic import AwareDatetime, ConfigDict
from pydantic.alias_generators import to_camel

from controller.operator.kube.credentials.login import UserLogin, bearer
from controller.operator.kube.credentials.schema import (
    CredentialsError,
    ExecPlugin,
    KubeCluster,
    Section,
    data_or_file,
    parse,
)

_CLUSTER_EXTENSION = "client.authentication.k8s.io/exec"
#: Seconds to wait for a killed plugin. Its own children may keep its output open for ever.
_KILL_TIMEOUT = 1.0


class _ExecCredentialStatus(Section):
    model_config = ConfigDict(alias_generator=to_camel)

    token: str = ""
    client_certificate_data: str | None = None
    client_key_data: str | None = None
    expiration_timestamp: AwareDatetime | None = None


async def plugin_login(plugin: ExecPlugin, cluster: KubeCluster) -> UserLogin:
    subject = f"the exec plugin {plugin.command}"
    output = await _run(plugin, cluster, subject)
    try:
        reply = json.loads(output)
        version, fields = reply["apiVersion"], reply["status"]
    except (ValueError, KeyError, TypeError):
        raise CredentialsError(f"{subject} did not print an ExecCredential") from None
    if version != plugin.api_version:
        raise CredentialsError(f"{subject} did not answer in {plugin.api_version}, as the kubeconfig expects")
    status = parse(_ExecCredentialStatus, fields, subject)
    if not (status.token or status.client_certificate_data):
        raise CredentialsError(f"{subject} gave neither a token nor a certificate")
    return UserLogin(
        authorization=bearer(status.token) if status.token else None,
        certificate=status.client_certificate_data,
        key=status.client_key_data,
        expires=status.expiration_timestamp.timestamp() if status.expiration_timestamp else math.inf,
    )


async def _run(plugin: ExecPlugin, cluster: KubeCluster, subject: str) -> bytes:
    """The plugin shares our standard error, where it may ask the user to log in."""
    is_interactive = plugin.interactive_mode != "Never" and os.isatty(0)
    if plugin.interactive_mode == "Always" and not is_interactive:
        raise CredentialsError(f"{subject} needs a terminal")
    spec = {"interactive": is_interactive} | ({"cluster": _described(cluster)} if plugin.provide_cluster_info else {})
    request = json.dumps({"apiVersion": plugin.api_version, "kind": "ExecCredential", "spec": spec}, default=str)
    variables = os.environ | {each.name: each.value for each in plugin.env} | {"KUBERNETES_EXEC_INFO": request}
    stdin = None if is_interactive else subprocess.DEVNULL
    try:
        process = await asyncio.create_subprocess_exec(
            plugin.command, *plugin.args, env=variables, stdin=stdin, stdout=subprocess.PIPE
        )
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise CredentialsError(f"{subject} cannot be run: {cause}. {plugin.install_hint}".strip()) from None
    try:
        output, _ = await process.communicate()
    finally:
        if process.returncode is None:
            with suppress(ProcessLookupError, TimeoutError):
                process.kill()
                await asyncio.wait_for(process.wait(), _KILL_TIMEOUT)
    if process.returncode:
        raise CredentialsError(f"{subject} ended with status {process.returncode}")
    return output


def _described(cluster: KubeCluster) -> dict[str, Any]:
    authority = data_or_file(cluster.certificate_authority_data, cluster.certificate_authority) or ""
    fields = {
        "server": cluster.server,
        "tls-server-name": cluster.tls_server_name,
        "insecure-skip-tls-verify": cluster.insecure_skip_tls_verify,
        "certificate-authority-data": base64.b64encode(authority.encode()).decode(),
        "proxy-url": cluster.proxy_url,
        "disable-compression": cluster.disable_compression,
        "config": next((each.extension for each in cluster.extensions if each.name == _CLUSTER_EXTENSION), None),
    }
    return {name: value for name, value in fields.items() if value}
