"""The node's images, built with buildah on a base from Debian's packages. None is pulled.

`python -m tests.node.support.images` fills the cache ahead of the tests.
"""

import hashlib
import json
import os
import shutil
import ssl
import subprocess
import tempfile
from importlib.metadata import version
from pathlib import Path

from tests.cluster.support.control_plane import ROOT
from tests.support.downloads import installed
from tests.support.parts import fail_or_skip, require

#: The commit of the last release, which the upgrade starts from.
RELEASE = "e00bbfa"
#: The first is the chart's default.
OPERATOR_IMAGE, RELEASED_IMAGE = f"queuescaler:{version('queuescaler')}", "localhost/queuescaler:released"
PAUSE_IMAGE, REDIS_IMAGE = "localhost/pause:test", "redis:7-alpine"

_BASE_IMAGE = "localhost/base:test"
#: Debian 13 has Python 3.13, as the Dockerfile's default base has.
_DEBOOTSTRAP = ["--variant=minbase", "--include=python3,python3-venv,ca-certificates,redis-server,catatonit", "trixie"]
#: Built from the base's files. Debian's Redis goes by the name that the quick start asks for, and like that image it
#: takes flags as arguments and answers other pods.
_DOCKERFILES = {
    _BASE_IMAGE: "FROM scratch\nCOPY . /",
    PAUSE_IMAGE: 'FROM scratch\nCOPY usr/bin/catatonit /pause\nENTRYPOINT ["/pause", "-P"]',
    REDIS_IMAGE: f'FROM {_BASE_IMAGE}\nENTRYPOINT ["redis-server", "--protected-mode", "no"]',
}
#: Builds mount their layers. In a namespace of their own, those mounts end with them.
OWN_MOUNTS = ["unshare", "--mount"]


def base():
    """The cache's folder with buildah's store, `pause.tar` and `redis.tar`."""
    # pip must trust what this machine trusts, as behind a company's proxy.
    trusted = Path(ssl.get_default_verify_paths().cafile).read_text()

    def install(folder, lock):
        files = folder / "files"
        files.mkdir(parents=True)
        _run([require("debootstrap"), *_DEBOOTSTRAP, files], lock=lock)
        for unused in ("var/cache/apt", "var/lib/apt/lists", "usr/share/doc", "usr/share/locale", "usr/share/man"):
            shutil.rmtree(files / unused)
        (files / "etc/ssl/certs/ca-certificates.crt").write_text(trusted)
        store = {"driver": "overlay", "graphroot": str(folder / "store"), "runroot": str(folder / "run")}
        settings = "".join(f"{key} = {json.dumps(value)}\n" for key, value in store.items())
        (folder / "storage.conf").write_text(f"[storage]\n{settings}")
        variables, buildah = _build_variables(folder), require("buildah")
        for image, dockerfile in _DOCKERFILES.items():
            (folder / "Dockerfile").write_text(dockerfile)
            _run([buildah, "build", "--tag", image, "--file", folder / "Dockerfile", files], variables, lock)
        for name, image in (("pause", PAUSE_IMAGE), ("redis", REDIS_IMAGE)):
            _run([buildah, "push", image, f"docker-archive:{folder / name}.tar:{image}"], variables, lock)
        shutil.rmtree(files)

    key = hashlib.sha256(json.dumps([_DEBOOTSTRAP, _DOCKERFILES, trusted]).encode()).hexdigest()[:12]
    return installed(f"images/base-{key}", install)


def release():
    """The cache's folder with the last release's files in `source`, and the image that they build in `image.tar`."""
    variables = build_variables() | {"IMAGE": RELEASED_IMAGE, "BUILDAH_LAYERS": "false"}

    def install(folder, lock):
        source = folder / "source"
        source.mkdir(parents=True)
        files = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
        if files.returncode:
            fail_or_skip(f"this clone lacks the release's commit, {RELEASE}: run `git fetch --unshallow`")
        subprocess.run(["tar", "--extract"], cwd=source, input=files.stdout, check=True)
        _run([source / "scripts/image.sh"], variables | {"ARCHIVE": str(folder / "image.tar")}, lock)

    return installed(f"images/release-{RELEASE}-on-{base().name}", install)


def build_operator(archive):
    """Builds this clone. buildah reuses a layer only if the files that went into it are the same."""
    variables, script = build_variables(), ROOT / "scripts/image.sh"
    # With a name, the first stage is kept when the layers of earlier sources are removed.
    _run([script, "--target=build"], variables | {"IMAGE": "localhost/queuescaler:build"})
    _run([script], variables | {"IMAGE": OPERATOR_IMAGE, "ARCHIVE": str(archive)})
    _run([require("buildah"), "rm", "--all"], variables)  # A failed build leaves its container, which holds its layers.
    _run([require("buildah"), "rmi", "--prune"], variables)
    return archive


def build_variables():
    """What makes `scripts/image.sh` build on our base, in our store."""
    return _build_variables(base())


def _build_variables(folder):
    return {
        "BUILDER": require("buildah"),
        "BASE_IMAGE": _BASE_IMAGE,
        "BUILDAH_ISOLATION": "chroot",
        "BUILDAH_LAYERS": "true",
        "CONTAINERS_STORAGE_CONF": str(folder / "storage.conf"),
    }


def _run(command, variables=None, lock=None):
    result = subprocess.run(
        [*OWN_MOUNTS, *map(str, command)],
        env=os.environ | (variables or {}),
        pass_fds=[] if lock is None else [lock],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert result.returncode == 0, f"{' '.join(map(str, command))}: {result.stdout[-4000:]}"


if __name__ == "__main__":
    release()
    with tempfile.TemporaryDirectory() as scratch:
        build_operator(Path(scratch) / "image.tar")
