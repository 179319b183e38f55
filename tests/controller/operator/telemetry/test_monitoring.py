"""Metrics, and the journal that lets `decide` repeat a live run."""

import json
import random
import re
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from controller.engine import Conclusion, ConclusionType, State, format_decision
from controller.operator.kube.api import ScalerId
from controller.operator.status.snapshot import Snapshot
from controller.operator.telemetry.counters import Counters
from controller.operator.telemetry.scaler_metrics import METRICS, ScalerMetrics
from tests.support.batches import initial_state
from tests.support.manifests import queuescaler
from tests.support.parts import require, wait_until
from tests.support.rig import conclude, fetch, samples


def test_a_scalers_series_follow_it_are_absent_when_unknown_and_go_with_it(rig):
    rig.add(costs={"replicaPerHour": 3600})
    rig.set_waiting(2)
    port = rig.start().port
    wait_until(lambda: [each.value for each in samples(port, "ready_replicas")] == [2], "the fleet in the metrics")
    assert samples(port, "waiting_jobs", namespace="default", scaler="workers", queue="default")[0].value == 2
    assert samples(port, "scalings_total", direction="out", reason="AboveThreshold")[0].value == 1

    rig.gauges.is_down = True
    wait_until(lambda: samples(port, "source_errors_total", reason="ServerError"), "an error to be counted")
    wait_until(lambda: not samples(port, "waiting_jobs"), "the reading to be unknown")
    assert samples(port, "condition", condition="SourceHealthy")[0].value == 0

    least = 2 * (rig.polls["workers"][-2][0].time - rig.polls["workers"][0][0].time)
    cost = samples(port, "cost_total", part="replicas")[0].value
    assert least <= cost + 1e-6 <= 2 * (rig.clock.now() - rig.polls["workers"][0][0].time)

    rig.api.delete("queuescalers", "workers")
    wait_until(lambda: "workers" not in fetch(port, "/metrics")[1], "the series to go")


@pytest.mark.real
def test_promtool_finds_no_fault_and_every_metric_is_served_and_documented(rig, monkeypatch):
    conclude(monkeypatch).extend(Conclusion(kind, "seen", 1) for kind in ConclusionType)
    rig.add(
        "lag", queues=[{"prometheus": {"url": rig.gauges.url, "unfinished": "0", "reserved": "0", "startedTotal": "0"}}]
    )
    began = rig.clock.now()
    rig.gauges.values["total"] = lambda: int((rig.clock.now() - began) / 20)
    source = rig.source(arrivedTotal="total", completedTotal="total")
    rig.gauges.values["workers_held"] = 1
    rig.add(
        replicas=6,
        minReplicas=5,
        policy={},
        queues=[{"name": name, "prometheus": source} for name in ("a", "b")],
        objective={"wait": "60s"},
        maintenance={"windows": [{"schedule": "0 8 * * *", "duration": "12h"}], "action": "Label", "repeat": True},
    )
    # Only a fleet above its minimum has a down threshold, and this queue keeps one there.
    rig.add("busy", policy={"type": "ShiftedN", "shiftedN": {"alwaysOn": 1, "threshold": 5}})
    rig.set_waiting(5, "busy")
    rig.add("broken", queues=[{"prometheus": rig.source("broken")}])
    rig.set_waiting("NaN", "broken")
    forecast = {"enabled": True, "initialState": initial_state(began + 1800, shape=True)}
    rig.add("nightly", forecast=forecast, schedules=[{"schedule": "@daily", "duration": "1h", "minReplicas": 1}])
    rig.add("refused", minReplicas=1)
    rig.api.fail(403, name="refused", subresource="scale")
    port = rig.start().port
    page, served = "", set()

    def all_served():
        nonlocal page, served
        page = fetch(port, "/metrics")[1]
        served = set(re.findall(r"^# TYPE queuescaler_(\w+)", page, re.MULTILINE))
        return served >= METRICS.keys()

    with suppress(AssertionError):
        wait_until(all_served, "every metric")
    assert METRICS.keys() - served == set()
    check = subprocess.run([require("promtool"), "check", "metrics"], input=page, text=True, capture_output=True)
    assert (check.returncode, check.stderr) == (0, "")
    documented = (Path(__file__).parents[4] / "docs" / "metrics.md").read_text()
    assert not [name for name in served if f"`{name}`" not in documented and not name.endswith("_created")]


@pytest.mark.slow
def test_decide_repeats_the_decisions_of_a_live_run_through_an_edit_and_a_restart(rig):
    load = random.Random(1)
    rig.set_waiting(lambda: load.choice([0, 0, 0, 1, 3]) + 30 * (len(rig.polls["workers"]) % 60 < 8))
    maintenance = {"windows": [{"schedule": "0 8 * * *", "duration": "12h"}], "action": "Label", "timeout": "20s"}
    rig.add(replicas=2, policy={}, maxReplicas=8, maintenance=maintenance)
    journal = rig.folder / "journal"
    rig.start(journal=journal)
    rig.wait_for_polls(60)
    rig.edit(policy={"type": "ShiftedN"})
    rig.wait_for_polls(60)
    rig.stop()
    rig.start(journal=journal)
    rig.wait_for_polls(60)
    rig.stop()

    repeated = []
    for run in sorted((journal / "default" / "workers").iterdir()):
        lines = (run / "observations.jsonl").read_text()
        result = queuescaler("decide", "-f", run / "scaler.json", "--state", run / "state.json", stdin=lines)
        assert (result.stdout, result.stderr) == ((run / "decisions.jsonl").read_text(), "")
        repeated += result.stdout.splitlines()
    assert run.name == "0003"
    # A stop can fall between a decision and the end of its poll.
    remaining = iter(repeated)
    assert all(format_decision(decision) in remaining for _, decision in rig.polls["workers"])
    assert len({json.loads(line)["replicas"] for line in repeated}) > 1


def test_any_text_in_a_label_and_any_value_come_back_whole_from_prometheus_own_parser():
    text, counters, metrics = 'a"} 1\nup{b="\\n ü\\', Counters(), ScalerMetrics()
    counters.source_errors[text, "Timeout"], counters.decisions["Steady"] = 10**17, True
    metrics.add(ScalerId("shop", text, ""), Snapshot(1, (), State()), counters)
    families = text_string_to_metric_families(b"".join(metrics.families()).decode())
    own = {"namespace": "shop", "scaler": text}
    assert [(family.type, each.labels, each.value) for family in families for each in family.samples] == [
        ("counter", own | {"reason": "Steady"}, 1),
        ("counter", own | {"queue": text, "reason": "Timeout"}, 1e17),
    ]
