"""`queuescaler run` as a process."""

import json
import os
import sys

import psutil
import pytest

from tests.support.manifests import QUEUESCALER, queuescaler
from tests.support.parts import free_port, running, wait_until
from tests.support.rig import fetch, running_rig


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["--kubeconfig", "no-such-file"], "pass --kubeconfig"),
        pytest.param(["--lease-duration", "15"], "--lease-duration: not a duration", marks=pytest.mark.slow),
        pytest.param(["-n", "a,b"], "--namespace: 'a,b' is not a name", marks=pytest.mark.slow),
        pytest.param(["--allow-host", "http://redis"], "no scheme or port", marks=pytest.mark.slow),
    ],
)
def test_a_bad_flag_exits_2_with_the_fix(arguments, advice):
    result = queuescaler("run", *arguments)
    assert result.returncode == 2 and advice in result.stderr and "Traceback" not in result.stderr


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["terminate", "kill"])
def test_it_scales_logs_json_and_leaves_no_process_behind(tmp_path, ending):
    with running_rig(tmp_path, speed=1) as rig:
        rig.add(pollInterval="200ms")
        rig.set_waiting(2)
        port, log = free_port(), tmp_path / "log"
        settings = {"KUBECONFIG": str(rig.api.write_kubeconfig(tmp_path / "config")), "QUEUESCALER_LOG_FORMAT": "json"}
        settings |= {"QUEUESCALER_HTTP_PORT": str(port), "QUEUESCALER_PORT": "tcp://service-link:8080"}
        with running([*QUEUESCALER, "run"], log, env=os.environ | settings) as process:
            rig.wait_for_event("ScaledOut")
            assert fetch(port, "/healthz") == fetch(port, "/readyz") == (200, "ok\n")
            (solver,) = psutil.Process(process.pid).children()
            getattr(process, ending)()
            process.wait(60)
            wait_until(lambda: not solver.is_running() or solver.status() == "zombie", "the solver to end")
        lines = [json.loads(line) for line in log.read_text().splitlines()]
        assert {line["level"] for line in lines} == {"info"}
        assert rig.api.url in lines[0]["message"]
        assert [line["scaler"] for line in lines if line.get("reason") == "ScaledOut"] == ["workers"]
        if ending == "terminate":
            assert process.returncode == 0
            assert not rig.api.get("leases", "queuescaler")["spec"]["holderIdentity"]


#: Runs the command as a container's process 1, to which SIGTERM does nothing until it has a handler.
AS_PROCESS_1 = """
import os, signal, sys
signal.signal(signal.SIGTERM, signal.SIG_IGN)
def terminate(): os.kill(os.getpid(), signal.SIGTERM)
{}
from controller.cli import main
main()
"""
MOMENTS = {
    "while blocked, before any of our code": "signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM]); terminate()",
    "at the first library's import": "sys.addaudithook(lambda e, a: e == 'import' and a[0] == 'typer' and terminate())",
    "just before it would claim the Lease": """
from controller.operator.kube.lease import Lease
read = Lease._read
async def read_and_terminate(self):
    await read(self)
    terminate()
Lease._read = read_and_terminate
""",
}


@pytest.mark.slow
@pytest.mark.parametrize("moment", MOMENTS)
def test_sigterm_during_start_up_ends_it_and_the_lease_is_not_taken(tmp_path, moment):
    with running_rig(tmp_path) as rig:
        flags = ["--kubeconfig", rig.api.write_kubeconfig(tmp_path / "config"), "--port", "0"]
        command = [sys.executable, "-c", AS_PROCESS_1.format(MOMENTS[moment]), "run", *flags]
        with running(command, tmp_path / "log") as process:
            wait_until(lambda: process.poll() is not None or rig.writes("leases"), "it to end")
            assert not rig.writes("leases")
        assert process.returncode == 0


def test_a_claim_that_is_under_way_when_it_stops_is_released(tmp_path):
    with running_rig(tmp_path) as rig:
        claim = rig.api.delay(0.5, times=1, resource="leases", verb="create")
        rig.start(leader_election=True)
        wait_until(lambda: claim.times == 0, "the claim to be sent")
        rig.stop()
        assert rig.api.get("leases", "queuescaler")["spec"]["holderIdentity"] == ""
