"""Namespaces, a cgroup and a folder for the node, all removed afterwards. Its network has no link to the machine's."""

import ctypes
import os
import secrets
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import psutil

from tests.support.parts import fail_or_skip, require, wait_until

#: Each namespace's name in /proc, and its flag for `unshare` and `nsenter`.
_NAMESPACES = {"mnt": "--mount", **{name: f"--{name}" for name in ("net", "pid", "cgroup", "uts", "ipc")}}
_NAMESPACE_FILES = [f"/proc/self/ns/{name}" for name in ("user", *_NAMESPACES)]
#: The ids are the machine's own, and take in the operator's 65532.
_ID_MAP = "0 0 65536"
#: What a kubelet and kube-proxy set for the whole machine, wherever they may.
_KERNEL_SETTINGS = (
    "vm/overcommit_memory",
    "vm/panic_on_oom",
    "kernel/panic",
    "kernel/panic_on_oops",
    "kernel/keys/root_maxkeys",
    "kernel/keys/root_maxbytes",
    "net/ipv4/ip_forward",
    "net/ipv4/conf/all/route_localnet",
    "net/netfilter/nf_conntrack_max",
)
_CGROUPS = Path("/sys/fs/cgroup")


class Hierarchy(NamedTuple):
    name: str
    type: str
    options: str
    #: The cgroup that this process is in.
    own: Path


def require_machine():
    """Stops with the cause on a machine that the sandbox is not made for."""
    if sys.platform != "linux" or os.geteuid() != 0:
        fail_or_skip("the node needs root on Linux, to make its namespaces and cgroups")
    if not any(hierarchy.type == "cgroup" for hierarchy in _hierarchies()):
        fail_or_skip("the node needs cgroups v1 or the hybrid layout, and this machine has only v2")


@contextmanager
def sandbox(folder):
    """A `Sandbox` that may write only to `folder`. Leaving ends all its processes and removes what it made."""
    require_machine()
    settings = _kernel_settings()
    with ExitStack() as stack:
        yield Sandbox(folder, stack)
    assert _kernel_settings() == settings, "the machine's kernel settings changed"


class Sandbox:
    def __init__(self, folder, stack):
        self.folder = folder
        self._machines_namespaces = [str(Path(file).readlink()) for file in _NAMESPACE_FILES]
        folder.mkdir()
        stack.callback(shutil.rmtree, folder)
        (folder / "resolv.conf").touch()
        (folder / "tmp").mkdir()
        name = f"queuescaler-test-{secrets.token_hex(4)}"
        self.cgroups = {each: stack.enter_context(_cgroup(each.own / name)) for each in _hierarchies()}
        joins = "".join(f"echo $$ >{shlex.quote(str(path))}/cgroup.procs; " for path in self.cgroups.values())
        self._in_cgroups = ["sh", "-ec", f'{joins}exec "$@"', "sh"]
        self.pid = stack.enter_context(self._first_process())
        self.check_isolation()
        self.check_has_no_links()

    def command(self, *words):
        """A command that runs `words` inside. Ending its process kills the one inside."""
        enter = ["nsenter", f"--target={self.pid}", "--user", *_NAMESPACES.values()]
        inside = ["setpriv", "--pdeathsig=KILL", "env", f"TMPDIR={self.folder / 'tmp'}", *map(str, words)]
        return [*self._in_cgroups, *enter, *inside]

    def run(self, *words, **options):
        result = subprocess.run(self.command(*words), capture_output=True, text=True, timeout=400, **options)
        assert result.returncode == 0, f"{words}: {result.stderr}"
        return result.stdout

    def processes(self, cgroup="."):
        """The processes in the sandbox, or in its cgroup of this name, such as a container's id."""
        listed = next(iter(self.cgroups.values())).rglob(f"{cgroup}/cgroup.procs")
        return [psutil.Process(int(pid)) for path in listed for pid in path.read_text().split()]

    @contextmanager
    def network(self):
        """Puts this thread, and all that it starts, on the sandbox's network in place of the machine's."""
        with Path("/proc/thread-self/ns/net").open() as machines, Path(f"/proc/{self.pid}/ns/net").open() as ours:
            _join(ours)
            try:
                yield
            finally:
                _join(machines)

    def check_isolation(self):
        """Only looks: nothing is written to find out whether it could be."""
        inside = Path(f"/proc/{self.pid}")
        shared = set(self._machines_namespaces) & set(self.run("readlink", *_NAMESPACE_FILES).split())
        assert not shared, f"these namespaces are the machine's: {shared}"
        memberships = self.run("cat", "/proc/self/cgroup").split()
        assert all(each.endswith(":/") for each in memberships), f"commands run in other cgroups: {memberships}"
        closed = ("", "sys", "proc/sys/kernel", "proc/sys/vm", "proc/sys/fs")
        writable = [path for path in closed if not os.statvfs(inside / "root" / path).f_flag & os.ST_RDONLY]
        assert not writable, f"these paths of the machine can be written: {writable}"
        for path in ("run", "var/lib", "var/log"):
            ours = self.folder / "root" / path
            assert (inside / "root" / path).samefile(ours), f"/{path} is not in the sandbox's folder"
        for hierarchy, cgroup in self.cgroups.items():
            root = inside / "root/sys/fs/cgroup" / hierarchy.name
            assert root.samefile(cgroup), f"the machine's {hierarchy.name} cgroups can be seen"

    def check_has_no_links(self):
        """Holds until the first pod. Nothing inside has the right to make a link to the machine's network."""
        links = [line.split()[1] for line in self.run("ip", "-oneline", "link", "show", "up").splitlines()]
        assert links == ["lo:"], f"the network has links: {links}"

    @contextmanager
    def _first_process(self):
        """Its end ends every other. It ends when its input closes, so also if the tests are killed."""
        hierarchies = [f"{each.name}:{each.type}:{each.options}" for each in self.cgroups]
        # The other namespaces can be made only once this process has been told its ids.
        user = [require("unshare"), "--user", "sh", "-ec", 'echo unshared; read -r _; exec "$@"', "sh"]
        others = ["unshare", *_NAMESPACES.values(), "--fork", "--kill-child", "--mount-proc"]
        command = [*self._in_cgroups, *user, *others, Path(__file__).with_suffix(".sh"), self.folder, *hierarchies]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen(command, text=True, **pipes) as process:
            _expect(process, "unshared")
            for name in ("uid_map", "gid_map"):
                Path(f"/proc/{process.pid}/{name}").write_text(_ID_MAP)
            print(file=process.stdin, flush=True)
            _expect(process, "ready")
            (first,) = psutil.Process(process.pid).children()
            yield first.pid


def _expect(process, word):
    line = process.stdout.readline()
    assert line == f"{word}\n", f"the sandbox could not be made: {line}{process.communicate()[0]}"


def _hierarchies():
    memberships = (line.split(":", 2) for line in Path("/proc/self/cgroup").read_text().splitlines())
    paths = {controllers: path.lstrip("/") for _, controllers, path in memberships}
    for line in Path("/proc/self/mounts").read_text().splitlines():
        _, place, kind, options, *_ = line.split()
        if kind in ("cgroup", "cgroup2") and Path(place).parent == _CGROUPS:
            ours = (each for each in paths if each and set(each.split(",")) <= set(options.split(",")))
            controllers = next(ours) if kind == "cgroup" else ""
            options = f"none,{controllers}" if controllers.startswith("name=") else controllers or "rw"
            yield Hierarchy(name=Path(place).name, type=kind, options=options, own=Path(place) / paths[controllers])


@contextmanager
def _cgroup(path):
    path.mkdir()
    try:
        if (path / "cpuset.cpus").exists():  # A new cpuset has no processors and no memory.
            for name in ("cpuset.cpus", "cpuset.mems"):
                (path / name).write_text((path.parent / name).read_text())
        yield path
    finally:
        for folder, _, _ in os.walk(path, topdown=False):
            wait_until(lambda folder=folder: not Path(folder, "cgroup.procs").read_text(), f"{folder} to be empty")
            Path(folder).rmdir()


def _kernel_settings():
    files = (Path("/proc/sys", name) for name in _KERNEL_SETTINGS)
    return {file: file.read_text() for file in files if file.exists()}


def _join(namespace):
    """Python has `os.setns` only from 3.12."""
    if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), 0):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
