"""`queuescaler run` as a process."""

import json
import os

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
        assert [line["scaler"] for line in lines if line.get("reason") == "ScaledOut"] == ["workers"]
        if ending == "terminate":
            assert process.returncode == 0
            assert not rig.api.get("leases", "queuescaler")["spec"]["holderIdentity"]
