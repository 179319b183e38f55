"""The quick start's script on other people's machines. Every program that it drives only records its arguments.

tests/node runs it with the real ones.
"""

import shutil
import subprocess

import pytest

from tests.cluster.support.control_plane import ROOT

FILES = ("deploy/quickstart/up.sh", "scripts/image.sh", "scripts/builder.sh", "charts/queuescaler/Chart.yaml")
IMAGE = "localhost/queuescaler:quickstart"
STOPPED = 'echo "Cannot connect to the Docker daemon" >&2; exit 1'


class Machine:
    """A home folder, and a PATH with no real builder or cluster tool on it."""

    def __init__(self, folder):
        self.folder, self.home = folder, folder / "home"
        self.home.mkdir()
        (folder / "bin").mkdir()
        (folder / "calls").touch()
        for name in ("bash", "cat", "date", "dirname", "grep", "mktemp", "rm", "sed"):
            (folder / "bin" / name).symlink_to(shutil.which(name))
        for name in ("minikube", "helm"):
            self.install(name)
        self.install("kind", f'echo "$KIND_EXPERIMENTAL_PROVIDER" >"{folder}/provider"')
        self.install("uname", "echo x86_64")
        self.install("kubectl", "echo amd64")

    def install(self, name, script="", folder="bin"):
        path = self.folder / folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f'#!/bin/sh\necho "{name} $*" >>"{self.folder}/calls"\n{script}\n')
        path.chmod(0o755)

    def run(self, script, *arguments, clone="home/queuescaler", **variables):
        for name in FILES:
            (self.folder / clone / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, self.folder / clone / name)
        variables |= {"HOME": str(self.home), "PATH": f"{self.folder}/bin:{self.folder}/snap/bin"}
        return subprocess.run([self.folder / clone / script, *arguments], env=variables, capture_output=True, text=True)

    def up(self, tool="kind", **options):
        return self.run("deploy/quickstart/up.sh", tool, **options)

    def calls(self, *beginnings):
        return [line for line in (self.folder / "calls").read_text().splitlines() if line.startswith(beginnings)]


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path.resolve())


@pytest.mark.parametrize(
    ("tool", "context", "steps"),
    [
        ("kind", "kind-queuescaler", ["kind get", "kind create", "docker build", "docker save", "kind load"]),
        ("minikube", "queuescaler", ["minikube start", "docker build", "docker save", "minikube image"]),
    ],
)
def test_it_makes_a_cluster_loads_the_image_and_names_that_cluster_in_every_command(machine, tool, context, steps):
    machine.install("docker")
    assert machine.up(tool).returncode == 0
    assert [" ".join(call.split()[:2]) for call in machine.calls(tool, "docker build", "docker save")] == steps
    commands = machine.calls("helm", "kubectl")
    assert len(commands) == 3 and all(f"context {context} " in command for command in commands)
    assert not list(machine.home.glob("queuescaler/.quickstart*"))


def test_a_second_run_keeps_the_cluster(machine):
    machine.install("docker")
    machine.install("kind", "echo queuescaler")
    assert machine.up().returncode == 0
    assert machine.calls("kind load") and not machine.calls("kind create")


@pytest.mark.parametrize("has_a_stopped_docker", [False, True])
def test_podman_builds_the_image_and_runs_kind_where_docker_does_not_work(machine, has_a_stopped_docker):
    machine.install("podman")
    if has_a_stopped_docker:
        machine.install("docker", STOPPED)
    result = machine.up()
    assert result.returncode == 0 and "KIND_EXPERIMENTAL_PROVIDER=podman kind delete" in result.stdout
    assert machine.calls("podman save") == [f"podman save {IMAGE}"]
    assert (machine.folder / "provider").read_text() == "podman\n"


def test_with_no_builder_that_works_it_stops_first_and_says_what_is_wrong_with_each(machine):
    machine.install("docker", STOPPED)
    result = machine.up()
    assert result.returncode == 2 and not machine.calls("kind")
    assert "docker does not work: Cannot connect" in result.stderr and "podman is not on the PATH" in result.stderr


def test_docker_from_snap_is_given_no_file_outside_the_home_folder(machine):
    machine.install("docker", folder="snap/bin")
    assert machine.up().returncode == 0
    assert machine.calls("docker save") == [f"docker save {IMAGE}"]
    (load,) = machine.calls("kind load")
    assert load.split()[-1].startswith(f"{machine.home}/queuescaler/")


@pytest.mark.parametrize("clone", ["elsewhere/queuescaler", "home/.hidden/queuescaler"])
def test_docker_from_snap_stops_it_first_in_a_clone_that_a_snap_cannot_read(machine, clone):
    machine.install("docker", folder="snap/bin")
    result = machine.up(clone=clone)
    assert result.returncode == 2 and "docker is a snap" in result.stderr and not machine.calls("kind")


def test_on_an_arm_laptop_the_image_is_built_for_the_clusters_node_whatever_dockers_default(machine):
    machine.install("docker")
    machine.install("uname", "echo arm64")
    machine.install("kubectl", "echo arm64")
    result = machine.up(DOCKER_DEFAULT_PLATFORM="linux/amd64")
    assert (result.returncode, result.stderr) == (0, "")
    assert "--platform linux/arm64" in machine.calls("docker build")[0]


def test_make_image_on_an_arm_laptop_warns_unless_it_is_told_the_platform(machine):
    machine.install("docker")
    machine.install("uname", "echo arm64")
    assert "PLATFORM=linux/amd64" in machine.run("scripts/image.sh").stderr
    assert machine.run("scripts/image.sh", PLATFORM="linux/amd64").stderr == ""
    assert ["--platform linux/amd64" in call for call in machine.calls("docker build")] == [False, True]


def test_it_asks_for_kind_or_minikube(machine):
    result = machine.up("k3s")
    assert result.returncode == 2 and "kind|minikube" in result.stderr
