"""Kubeconfigs for a TLS server that tells each client who it was taken for. kubectl and the operator can both ask."""

import asyncio
import base64
import json
import os
import ssl
import subprocess
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import aiohttp
import trustme
import yaml

from controller.operator.kube.credentials import Credentials
from controller.operator.settings import Settings
from controller.spec import InputError
from tests.cluster.support.binaries import binary

EXEC_V1 = "client.authentication.k8s.io/v1"
AUTHORITY = trustme.CA()
#: 0.0.0.0 leads to loopback too, but unlike 127.0.0.1 is not exempt from HTTPS_PROXY.
SERVER_CERTIFICATE = AUTHORITY.issue_cert("127.0.0.1", "0.0.0.0", "api.test")
#: Prints the file `reply` of its folder, or fails without one. Each run adds what it was given to `runs`.
_PLUGIN = """#!/bin/sh
cd "$(dirname "$0")"
printf '{"args": "%s", "region": "%s", "info": %s}\\n' "$*" "$REGION" "$(echo $KUBERNETES_EXEC_INFO)" >> runs
exec cat reply
"""


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_GET(self):
        seen = {
            name.lower(): ",".join(self.headers.get_all(name))
            for name in self.headers
            if name.lower().startswith(("impersonate-", "authorization", "proxy-authorization"))
        }
        if certificate := self.connection.getpeercert():
            seen["certificate"] = certificate["subjectAltName"][0][1]
        if prefix := self.path.partition("/version")[0]:
            seen["prefix"] = prefix
        if self.connection.asked_name:
            seen["server name"] = self.connection.asked_name
        self.server.seen.append(seen)
        self._answer(401 if self.server.refused & set(seen.values()) else 200, self.server.pages.get(self.path, {}))

    def do_POST(self):
        self.server.posted.append(self.rfile.read(int(self.headers["Content-Length"])).decode())
        self._answer(200, self.server.pages[self.path])

    def _answer(self, status, page):
        body = json.dumps(page).encode()
        self.wfile.write(b"HTTP/1.1 %d X\r\nContent-Length: %d\r\n\r\n%s" % (status, len(body), body))


@contextmanager
def api_server(certificate=SERVER_CERTIFICATE):
    """`seen` has the identity of each request. One with a value that is in `refused` gets a 401."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    certificate.configure_cert(context)
    AUTHORITY.configure_trust(context)
    context.verify_mode = ssl.CERT_OPTIONAL
    context.sni_callback = lambda connection, name, _: setattr(connection, "asked_name", name)
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True, do_handshake_on_connect=False)
        server.handle_error = lambda *_: None
        server.seen, server.posted, server.refused, server.pages = [], [], set(), {}
        server.url = f"https://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def encoded(blob):
    return base64.b64encode(blob.bytes()).decode()


def kubeconfig(url, user=None, cluster=None, name="dev"):
    """A field of `cluster` that is None is left empty."""
    cluster = {"server": url, "certificate-authority-data": encoded(AUTHORITY.cert_pem)} | (cluster or {})
    return {
        "current-context": name,
        "contexts": [{"name": name, "context": {"cluster": name, "user": name}}],
        "clusters": [{"name": name, "cluster": cluster}],
        "users": [{"name": name, "user": {"token": name} if user is None else user}],
    }


def write(path, config):
    path.parent.mkdir(exist_ok=True)
    draft = path.with_suffix(".new")
    draft.write_text(config if isinstance(config, str) else yaml.safe_dump(config))
    return draft.replace(path)


class Plugin:
    """An exec plugin in the folder of a kubeconfig."""

    def __init__(self, folder, **status):
        self._folder = folder
        write(folder / "plugin", _PLUGIN).chmod(0o700)
        self.config = {"apiVersion": EXEC_V1, "command": "./plugin", "interactiveMode": "Never"}
        self.gives(**status)

    def gives(self, **status):
        write(self._folder / "reply", json.dumps({"apiVersion": EXEC_V1, "kind": "ExecCredential", "status": status}))

    def fails(self):
        (self._folder / "reply").unlink()

    @property
    def runs(self):
        log = self._folder / "runs"
        return [json.loads(line) for line in log.read_text().split("\n")[:-1]] if log.exists() else []


async def status_of(credentials, session):
    async with session.get(f"{credentials.server}/version") as response:
        await response.read()
        return response.status


def ask_as_operator(path=None, context=None):
    """Makes one request, and gives the error or None."""

    async def ask():
        credentials = await Credentials.load(Settings(kubeconfig=path, context=context))
        async with credentials.session() as session:
            await status_of(credentials, session)

    try:
        return asyncio.run(ask())
    except (InputError, aiohttp.ClientError) as error:
        return f"{error} {error!r}"


def ask_as_kubectl(path=None, context=None):
    flags = [f"--kubeconfig={path}"] * bool(path) + [f"--context={context}"] * bool(context)
    # With no cluster configured, kubectl would go to KUBERNETES_MASTER, or to a default port.
    variables = os.environ | {"KUBERNETES_MASTER": "no server", "KUBECACHEDIR": str(Path.cwd() / "cache")}
    command = [binary("kubectl"), "version", "--output=json", *flags]
    result = subprocess.run(command, env=variables, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    print(result.stderr, file=sys.stderr)
    return None if "serverVersion" in result.stdout else result.stderr
