"""Simulations on several cores."""

import os
import signal
import subprocess
import sys
import time
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import pytest

from controller.replay.runs import parallel
from controller.replay.runs.parallel import Task, run_all
from controller.spec import InputError
from tests.support.manifests import QUEUESCALER, queuescaler

EXAMPLE = Path(__file__).parents[4] / "examples" / "replay"
REPLAY = ["replay", EXAMPLE / "trace.csv", "-f", EXAMPLE / "scaler.yaml"]

# Other tests leave threads in this process, which these children never touch.
pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")


def work(number, progress):
    progress(0.5)
    time.sleep(0.3)
    return number, os.getpid()


def forever(_):
    time.sleep(3600)


def refuse(_):
    raise InputError("too many polls")


def die(_):
    os._exit(9)


@pytest.mark.parametrize("method", ["fork", pytest.param("spawn", marks=pytest.mark.slow)])
def test_outcomes_come_in_the_order_of_the_tasks_from_other_processes(monkeypatch, method):
    monkeypatch.setattr(parallel, "_START_METHOD", method)
    shares = []
    outcomes = run_all([Task(partial(work, n), 2 + n) for n in range(3)], 2, nullcontext(shares.append))
    assert [number for number, _ in outcomes] == [0, 1, 2]
    assert os.getpid() not in {process for _, process in outcomes}
    assert shares == sorted(shares) and 0 < shares[-1] <= 0.5


@pytest.mark.parametrize(("failure", "message"), [(refuse, "too many polls"), (die, "pass --cores 1")])
def test_a_failure_stops_the_other_tasks(failure, message):
    with pytest.raises(InputError, match=message):
        run_all([Task(forever, 9), Task(failure, 5)], 2, nullcontext(lambda _: None))


@pytest.mark.slow
def test_the_number_of_cores_does_not_change_a_replay():
    one, two = (queuescaler(*REPLAY, "--to", "6h", "--json", "--cores", cores) for cores in (1, 2))
    assert one.returncode == 0
    assert one.stdout == two.stdout


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it finds the children in /proc")
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_a_replay_that_is_stopped(ending):
    command = [*QUEUESCALER, *map(str, REPLAY), "--seeds", "20", "--cores", "2"]
    restore = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a shell ignores it for a background job
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, preexec_fn=restore) as replay:
        children = Path(f"/proc/{replay.pid}/task/{replay.pid}/children")
        while replay.poll() is None and len(children.read_text().split()) < 2:
            time.sleep(0.1)
        time.sleep(0.5)
        replay.send_signal(ending)
        output, log = replay.communicate(timeout=20)  # the pipes close only when every child has ended
    assert b"Replica-hours" not in output
    assert b"Traceback" not in log
