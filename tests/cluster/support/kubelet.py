"""A stand-in for the scheduler and the kubelet. A pod's first container runs as a local process.

It binds each pod, waits the start-up time, starts the process and marks the pod Ready. On deletion it sends SIGTERM,
and SIGKILL once the grace period is over. A process that ends by itself ends its pod: nothing is restarted.
"""

import os
import re
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import NamedTuple

import requests

from tests.cluster.support.api import path_of

#: The image whose command is run as it stands. Any other that the kubelet was not given runs nothing, and is Ready.
LOCAL_IMAGE = "local"


class Program(NamedTuple):
    command: list[str]
    environment: dict[str, str]
    is_ready: Callable[[], bool] = lambda: True


def program_of(pod):
    """The container's command and arguments, with its variables filled in as a kubelet would."""
    container = pod["spec"]["containers"][0]
    variables = {}
    for variable in container.get("env", ()):
        field = variable.get("valueFrom", {}).get("fieldRef", {}).get("fieldPath")
        variables[variable["name"]] = pod["metadata"][field.split(".")[1]] if field else variable.get("value", "")
    words = [*container.get("command", ()), *container.get("args", ())]
    command = [re.sub(r"\$\((\w+)\)", lambda match: variables.get(match[1], match[0]), word) for word in words]
    return Program([sys.executable if word == "python" else word for word in command], variables)


class Kubelet:
    """Runs one namespace's pods while it is entered. `images` maps an image to a function from pod to `Program`.

    While `holding`, no further pod starts.
    """

    def __init__(self, api, namespace, folder, images=None, startup=0.5):
        self._api, self._namespace, self._folder, self._startup = api, namespace, folder, startup
        self._images = {LOCAL_IMAGE: program_of} | (images or {})
        self.holding = False
        self._passes = threading.Semaphore(0)
        self._deleted = {}
        self._threads = []
        self._leaving = threading.Event()
        self._noticing = threading.Lock()

    def __enter__(self):
        threading.Thread(target=self._watch, daemon=True).start()
        return self

    def __exit__(self, *_):
        with self._noticing:
            self._leaving.set()
        for deleted in self._deleted.values():
            deleted.set()
        for thread in self._threads:
            thread.join()

    def let_one_start(self):
        self._passes.release()

    def _watch(self):
        # A watch from no version begins with every pod, so a broken one needs no list.
        while not self._leaving.is_set():
            try:
                with self._api.watch(path_of("pods", self._namespace), timeoutSeconds=2) as events:
                    for event in events:
                        with self._noticing:
                            if event["type"] != "ERROR" and not self._leaving.is_set():
                                self._notice(event["object"], gone=event["type"] == "DELETED")
            except requests.RequestException:
                self._leaving.wait(0.5)

    def _notice(self, pod, gone):
        uid = pod["metadata"]["uid"]
        if uid not in self._deleted:
            self._deleted[uid] = threading.Event()
            self._threads.append(threading.Thread(target=self._run, args=(pod, self._deleted[uid]), daemon=True))
            self._threads[-1].start()
        if gone or "deletionTimestamp" in pod["metadata"]:
            self._deleted[uid].set()

    def _run(self, pod, deleted):
        identity = {key: pod["metadata"][key] for key in ("name", "uid")}
        self._send(pod, "POST", ["binding"], {"metadata": identity, "target": {"kind": "Node", "name": "stand-in"}})
        while self.holding and not deleted.is_set() and not self._passes.acquire(blocking=False):
            deleted.wait(0.05)
        succeeded = deleted.wait(self._startup) or self._run_container(pod, deleted)
        self._report(pod, "Succeeded" if succeeded else "Failed")
        deleted.wait()
        self._send(pod, "DELETE", [], {"gracePeriodSeconds": 0, "preconditions": {"uid": identity["uid"]}})

    def _run_container(self, pod, deleted):
        image = self._images.get(pod["spec"]["containers"][0]["image"])
        if image is None:
            self._report(pod, "Running")
            return deleted.wait()
        program = image(pod)
        with (self._folder / f"{pod['metadata']['name']}.log").open("ab") as log:
            process = subprocess.Popen(program.command, env=os.environ | program.environment, stdout=log, stderr=log)
        ready = False
        while process.poll() is None and not deleted.wait(0.1):
            if not ready and (ready := program.is_ready()):
                self._report(pod, "Running")
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(2 if self._leaving.is_set() else pod["spec"]["terminationGracePeriodSeconds"])
        process.kill()
        return process.wait() == 0

    def _report(self, pod, phase):
        now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        ready = {"type": "Ready", "status": str(phase == "Running"), "lastTransitionTime": now}
        status = {"phase": phase, "conditions": [ready]}
        self._send(pod, "PATCH", ["status"], {"metadata": {"uid": pod["metadata"]["uid"]}, "status": status})

    def _send(self, pod, method, subresource, body):
        """Tries until the API server answers. A refusal means that the pod has gone, and is no error."""
        path = path_of("pods", self._namespace, pod["metadata"]["name"], *subresource)
        while not self._leaving.is_set():
            with suppress(requests.RequestException):
                if self._api.request(method, path, body).status_code in (200, 201, 404, 409, 422):
                    return
            self._leaving.wait(0.5)
