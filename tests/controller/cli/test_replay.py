"""`queuescaler replay`, from its arguments to what it prints."""

import gzip
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

from controller.cli import main
from controller.cli import output as cli_output
from tests.support.manifests import QUEUESCALER, write_manifest
from tests.support.traces import START, counts_table, table

EXAMPLE = Path(__file__).parents[3] / "examples" / "replay"
SMALL = {"maxReplicas": 6}


@pytest.fixture
def replay(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, which saves its imports. Gives the exit status, stdout and stderr.

    With `quick` it runs one seed and does not tune KEDA.
    """

    def run(*arguments, trace=None, quick=True, **spec):
        arguments += ("--seeds", 1, "--skip", "keda-tuned") if quick else ()
        (tmp_path / "trace.csv").write_text(trace or counts_table(values=[40, 90, 5, 60]))
        manifest = write_manifest(tmp_path, **SMALL | spec)
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(
            sys, "argv", ["queuescaler", "replay", "trace.csv", "-f", *map(str, (manifest, *arguments))]
        )
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return run


def results(output):
    return {result["name"]: result for result in json.loads(output)["results"]}


def test_every_scaler_serves_every_job_and_the_manifests_policy_is_first(replay):
    status, output, log = replay("--json", "--keda", EXAMPLE / "scaledobject.yaml")
    names = ["queuescaler", "queuescaler-shifted-n", "keda", "keda-behavior", "keda-scaledobject", "fixed"]
    assert (status, json.loads(output)["jobs"], list(results(output))) == (0, 195, names)
    assert {result["served"] for result in results(output).values()} == {195}
    assert "drawn from workload.serviceTime" in log


def test_the_figures_of_a_case_worked_by_hand_come_out(replay):
    # One replica. Jobs of 60 s come at 0, 30 and 3600 s, so that the second waits 30 s.
    trace = table(("time", "duration_s"), [(0, 60), (30, 60), (3600, 60)])
    costs = {"replicaPerHour": 2, "waitingJobPerHour": 12}
    _, output, _ = replay("--json", trace=trace, minReplicas=1, maxReplicas=1, costs=costs)
    for result in results(output).values():
        figures = [result[key] for key in ("cost", "replicaHours", "meanWait", "p95Wait", "starts")]
        assert figures == pytest.approx([(2 * 3660 + 12 * 30) / 3600, 3660 / 3600, 10, 27, 0])


def test_the_same_seed_gives_the_same_output_and_another_does_not(replay):
    first, again, other = (replay("--skip", "other-policy", "--seed", seed)[1] for seed in (1, 1, 2))
    assert first == again
    assert first.partition("Cost")[2] != other.partition("Cost")[2]
    assert all(word in first for word in ("Replica-hours", "p95 wait", "Starts", "a model of KEDA"))


@pytest.mark.parametrize("mode", ["DryRun", "Paused"])
def test_a_scaler_that_may_not_act_is_replayed_as_if_it_could(replay, mode):
    assert results(replay("--json", mode=mode)[1]) == results(replay("--json")[1])


def test_it_says_so_when_keda_wins(replay):
    wasteful = {"type": "ShiftedN", "shiftedN": {"alwaysOn": 6, "threshold": 7}}
    _, output, _ = replay(policy=wasteful, costs={"waitingJobPerHour": 0.001})
    assert "Only one seed was run" in output
    assert "KEDA wins on this trace" in output
    assert "The MultiThreshold policy does better" in output


def test_by_default_the_verdict_is_against_tuned_keda_with_the_figures_that_other_seeds_give(replay):
    others = ("--json", "--skip", "other-policy", "--skip", "fixed")
    output = replay(*others, quick=False)[1]
    found, verdict = results(output), json.loads(output)["verdict"]
    assert (verdict["against"], json.loads(output)["seeds"]) == ("keda-tuned", 5)
    assert found["keda-tuned"]["cost"] < found["keda"]["cost"]
    assert verdict["message"].startswith("Against tuned KEDA, QueueScaler uses ")
    hours = verdict["differences"]["replicaHours"]
    assert hours["keda"][0] == found["keda-tuned"]["replicaHours"]
    assert hours["queuescaler"][3] == results(replay(*others, "--seed", 3)[1])["queuescaler"]["replicaHours"]


def test_the_lines_of_a_point_on_the_trade_off_give_that_point(replay, tmp_path):
    others = ("--json", "--skip", "other-policy", "--skip", "fixed", "--seeds", 1)
    spec = {"queues": [{"redis": {"url": "redis://redis", "list": "jobs"}}]}
    points = json.loads(replay(*others, "--trade-off", quick=False, objective={"wait": "30s"}, **spec)[1])["tradeOff"]
    ours, theirs = ([point for point in points if point["scaler"] == name] for name in ("queuescaler", "keda"))
    assert ours[0]["replicaHours"] < ours[-1]["replicaHours"] and ours[0]["p95Wait"] > ours[-1]["p95Wait"]
    assert "# and remove objective" in ours[1]["manifest"]
    scaled_object = yaml.safe_load(theirs[2]["manifest"]) | {"kind": "ScaledObject"}
    scaled_object["spec"]["triggers"][0]["type"] = "redis"
    (tmp_path / "keda.yaml").write_text(yaml.safe_dump(scaled_object))
    found = results(replay(*others, "--keda", "keda.yaml", **spec, **yaml.safe_load(ours[1]["manifest"])["spec"])[1])
    for name, point in (("queuescaler", ours[1]), ("keda-scaledobject", theirs[2])):
        assert (found[name]["replicaHours"], found[name]["p95Wait"]) == (point["replicaHours"], point["p95Wait"])


@pytest.mark.parametrize(
    ("trace", "problem", "answer", "jobs"),
    [
        (counts_table(("time", "rate"), [40, 90, 5, 60]), "replicas busy on average", "--kind counts", 195),
        (counts_table(("time", "rate"), [40, 90, 5, 60]), "maxReplicas is 6", "--scale 0.0061", 357),
        (table(("hour", "jobs"), [(0, 2), (1, 1)]), "only 0.0", "--no-check", 3),
    ],
    ids=["misread", "too large", "too small"],
)
def test_a_load_far_out_of_line_with_the_manifest_is_a_question(replay, trace, problem, answer, jobs):
    spec = {"trace": trace, "workload": {"serviceTime": "10s" if jobs > 3 else "100ms"}}
    status, output, log = replay("--json", **spec)
    assert (status, output) == (2, "")
    assert problem in log and f"\n  {answer} " in log
    assert replay("--inspect", **spec)[0] == 0
    assert json.loads(replay("--json", "--skip", "other-policy", *answer.split(), **spec)[1])["jobs"] == jobs


def test_a_recording_of_a_nearly_idle_queue_is_not_questioned(replay):
    lines = [
        {"time": 60 * n, "replicas": 1, "readyReplicas": 1, "waiting": 0, "arrivedTotal": n // 3} for n in range(5)
    ]
    _, output, _ = replay("--json", trace="\n".join(map(json.dumps, lines)), workload={"serviceTime": "100ms"})
    assert json.loads(output)["jobs"] == 1


def test_the_queue_with_more_weight_waits_less(replay):
    times = np.random.default_rng(0).uniform(0, 1000, 230)
    trace = table(("time", "queue"), zip(times, ["bulk", "urgent"] * 115, strict=True))
    queues = [{"name": "urgent", "weight": 20}, {"name": "bulk"}]
    urgent, bulk = results(replay("--json", trace=trace, queues=queues, maxReplicas=2)[1])["queuescaler"]["queues"]
    assert (urgent["name"], urgent["jobs"], bulk["jobs"]) == ("urgent", 115, 115)
    assert urgent["meanWait"] < bulk["meanWait"] / 2
    assert "\nurgent  QueueScaler " in replay(trace=trace, queues=queues, maxReplicas=2)[1]


def test_a_window_inside_the_trace_is_carried_out_and_priced(replay):
    spec = {"minReplicas": 4, "maintenance": {"windows": [{"schedule": "55 12 * * *", "duration": "14m"}]}}
    found = results(replay("--json", **spec)[1])
    (window,) = found["queuescaler"]["maintenance"]
    assert (window["phase"], window["windowEnd"]) == ("Complete", START.timestamp() + 19 * 60)
    assert window["visited"] >= 4
    assert found["queuescaler"]["starts"] > found["queuescaler-no-maintenance"]["starts"]
    assert "No maintenance window opens" in replay("--starts-at", "2025-03-14T03:00", **spec)[1]


def test_the_habits_are_simulated_for_every_scaler_and_named_in_the_output(replay):
    arguments = ("--skip", "other-policy", "--celery", "--habit", "preemption-interval=5m")
    _, output, log = replay("--json", *arguments)
    assert json.loads(output)["habits"] == {"prefetch": 4, "acknowledgeEarly": True, "preemptionInterval": 300}
    assert all(result["dropped"] > 0 for result in results(output).values())
    assert "a job is acknowledged as it starts; a third of the pods are killed every 5 min" in log
    assert all(words in replay(*arguments)[1] for words in ("  Dropped\n", "QueueScaler drops "))


def test_it_says_why_nothing_was_concluded_when_inference_is_off(replay):
    _, output, _ = replay("--skip", "other-policy", "--celery", workload={"serviceTime": "10s", "infer": False})
    assert "no conclusion about these workers, since workload.infer is false" in output


def test_a_long_run_reports_its_progress_on_stderr(replay, monkeypatch):
    monkeypatch.setattr(cli_output, "_SECONDS_BETWEEN_LINES", 0)
    _, output, log = replay("--json")
    shares = list(map(int, re.findall(r"Simulating the scalers: (\d+)%", log)))
    assert shares == sorted(shares) and (shares[0], shares[-1]) == (0, 100)
    assert json.loads(output)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--html", "missing/report.html"], "cannot be written"),
        (["--html", "trace.csv"], "would be overwritten"),
        (["--keda", "scaler.yaml"], "holds no ScaledObject"),
        (["--skip", "keda", "--tune-keda"], "leaves out every KEDA"),
        (["--tune-keda"], "--skip keda-tuned leaves out"),
        (["--scale", "nan"], "above zero"),
        (["--interval", "5"], "not a duration"),
        (["--time-zone", "Mars/Olympus"], "is unknown"),
        (["--value-column", "9"], "is no column"),
        (["--from", "soon"], "--from takes a date"),
        (["--starts-at", "soon"], "--starts-at takes a date"),
        (["--habit", "prefetch=many"], "as in prefetch=4"),
    ],
)
def test_a_mistake_exits_with_status_2_before_anything_runs(replay, arguments, message):
    status, output, log = replay(*arguments)
    assert (status, output) == (2, "")
    assert message in log


def test_the_report_without_its_libraries_says_what_to_install(replay, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly", None)
    status, output, log = replay("--html", "report.html")
    assert (status, output) == (2, "")
    assert "'.[report]'" in log


def test_inspect_reads_gzip_from_standard_input_and_needs_no_manifest():
    packed = gzip.compress(counts_table(values=[4, 9]).encode("utf-16"))
    done = subprocess.run([*QUEUESCALER, "replay", "-", "--inspect", "--json"], input=packed, capture_output=True)
    found = json.loads(done.stdout)
    assert (found["jobs"], found["trace"]["start"], found["trace"]["seconds"]) == (13, START.timestamp(), 600)


def test_the_example_trace_has_the_load_that_its_script_makes(tmp_path):
    subprocess.run([sys.executable, EXAMPLE / "make_trace.py", tmp_path / "trace.csv"], check=True)
    assert (tmp_path / "trace.csv").read_text() == (EXAMPLE / "trace.csv").read_text()


def test_starts_are_billed_at_the_default_price_and_the_notes_say_so(replay):
    output = json.loads(replay("--json", "--skip", "keda", "--skip", "other-policy", costs={"replicaPerHour": 3})[1])
    own = output["results"][0]
    assert output["replicaStart"] == pytest.approx(0.1) and own["starts"]
    assert own["costByPart"]["switching"] == pytest.approx(0.1 * own["starts"])
    assert any("costs.replicaStart is not set" in note for note in output["notes"])
