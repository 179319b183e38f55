"""From a trace to a scaler that expects its first batch."""

import json
import re

import numpy as np
import pytest

from policies.estimation.forecast import HOUR
from tests.support.batches import MONDAY, arrivals_of
from tests.support.manifests import queuescaler, write_manifest

END = MONDAY + 6.5 * HOUR
ONLY_OURS = ("--skip", "keda", "--skip", "fixed", "--skip", "other-policy")
PINNED = {"policy": {"type": "ShiftedN", "shiftedN": {"alwaysOn": 0, "threshold": 1}}}
FORECASTING = PINNED | {"forecast": {"enabled": True}}


def write_trace(folder, origin=0.0):
    arrivals = arrivals_of(MONDAY + HOUR * np.arange(1, 7), MONDAY, END, rate=0.01) - origin
    (path := folder / "trace.csv").write_text("time\n" + "".join(f"{time:.3f}\n" for time in arrivals))
    return path


def test_plan_shows_the_next_batch_and_a_new_scaler_orders_for_it_days_later(tmp_path):
    state, manifest = tmp_path / "state.json", write_manifest(tmp_path, **FORECASTING)
    plan = queuescaler("plan", "-f", manifest, write_trace(tmp_path), "--save-state", state)
    assert re.match(r"2026-06-01 (06:59:5|07:00:0). UTC +60 min", plan.stdout.splitlines()[-1])
    write_manifest(tmp_path, **PINNED, forecast={"enabled": True, "initialState": state.read_text()})
    line = json.dumps(
        {"time": MONDAY + 100 * HOUR - 20, "replicas": 0, "readyReplicas": 0, "waiting": 0, "inFlight": 0}
    )
    decision = json.loads(queuescaler("decide", "-f", manifest, stdin=line).stdout)
    assert (decision["reason"], decision["replicas"]) == ("Forecast", decision["expected"]["batches"][0]["replicas"])


def test_replay_counts_the_batches_that_were_met_ready_and_saves_a_trace_that_it_has_dated(tmp_path):
    state, manifest = tmp_path / "state.json", write_manifest(tmp_path, **FORECASTING)
    flags = ("--starts-at", "2026-06-01T00:00Z", "--save-state", state, "--json", *ONLY_OURS)
    (ours,) = json.loads(queuescaler("replay", write_trace(tmp_path, MONDAY), "-f", manifest, *flags).stdout)["results"]
    assert ours["preparedBatches"] >= 2
    assert ours["expected"]["batches"][0]["period"] == HOUR
    assert json.loads(state.read_text())["forecast"]["recurring"][0]["period"] == HOUR


@pytest.mark.parametrize(
    ("spec", "origin", "target", "cause"),
    [
        (PINNED, 0, "state.json", "set spec.forecast.enabled to true"),
        (FORECASTING, MONDAY, "state.json", "the trace has no dates"),
        (FORECASTING, 0, "trace.csv", "would be overwritten"),
    ],
)
def test_a_state_that_would_mislead_or_overwrite_an_input_is_refused(tmp_path, spec, origin, target, cause):
    trace, manifest = write_trace(tmp_path, origin), write_manifest(tmp_path, **spec)
    result = queuescaler("plan", "-f", manifest, trace, "--save-state", tmp_path / target)
    assert (result.returncode, cause in result.stderr) == (2, True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["scaler.yaml", "trace.csv"]
