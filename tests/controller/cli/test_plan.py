import json
import re
import sys

import numpy as np
import pytest
from pytest import approx

from controller.cli import main
from controller.simulator import Jobs, simulate
from policies.models import mmc
from tests.support.manifests import queuescaler, spec_of, write_manifest

SHIFTED = {"type": "ShiftedN"}
QUEUES = [{"name": "quick", "objective": {"wait": "1s"}}, {"name": "slow", "objective": {"wait": "5m"}}]


@pytest.fixture
def plan(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, and gives its exit status and what it printed."""

    def run(*arguments, **spec):
        monkeypatch.setattr(
            sys, "argv", ["queuescaler", "plan", "-f", *map(str, (write_manifest(tmp_path, **spec), *arguments))]
        )
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def loads(plan):
    def run(*arguments, **spec):
        status, out, err = plan("--json", *arguments, **spec)
        assert status == 0, err
        return json.loads(out, parse_constant=pytest.fail)["loads"]

    return run


def test_one_rate_shows_the_thresholds_in_words_beside_the_other_policy_and_a_fixed_fleet(tmp_path):
    manifest = write_manifest(tmp_path, policy=SHIFTED | {"shiftedN": {"alwaysOn": 4, "threshold": 15}})
    done = queuescaler("plan", "-f", manifest, "--rate", "30/m")
    assert (done.returncode, done.stderr) == (0, "")
    for expected in (
        "ShiftedN thresholds at 0.5/s, where jobs of 10 s keep 5 of at most 20 replicas busy.",
        "alwaysOn: 4 (pinned), threshold: 15 (pinned), upperReplicas: 20 (maxReplicas).",
        "\n4         at 15 jobs, to 20  -\n20        -                  at 4 jobs or fewer, to 4\n",
        "those between have no thresholds",
        "\nMultiThreshold ",
        "\nShiftedN, optimised ",
        "\nFixed fleet of 7 ",
    ):
        assert expected in done.stdout


def test_shifted_n_shows_its_three_values_and_which_are_pinned(plan, loads):
    policy = SHIFTED | {"shiftedN": {"alwaysOn": 4}}
    own, ladder, optimised, fixed = loads("--rate", 0.5, policy=policy)[0]["results"]
    rung = own["thresholds"][0]
    values = {"alwaysOn": 4, "threshold": rung["upAt"], "upperReplicas": rung["upTo"]}
    assert own["shiftedN"] == values | {"pinned": ["alwaysOn"]} and 5 < rung["upTo"] < 20
    assert (ladder["shiftedN"], optimised["shiftedN"]["pinned"], fixed["shiftedN"]) == (None, [], None)
    text = plan("--rate", 0.5, policy=policy)[1]
    assert f"4 (pinned), threshold: {rung['upAt']} (computed), upperReplicas: {rung['upTo']} (computed)." in text
    assert "gets more, up to 20." in text


@pytest.mark.parametrize(("rate", "most"), [(0.1, 5), (2, 50), (30, 2000)])
def test_every_fleet_size_has_a_row_or_is_said_to_be_left_out(plan, loads, rate, most):
    text = plan("--rate", rate, maxReplicas=most)[1]
    _, table, notes, expectation, *_ = text.split("\n\n")
    ranges = [row.split("  ")[0] for row in table.splitlines()[1:]] + re.findall(r"of ([\d,]+(?: to [\d,]+)?)", notes)
    bounds = [[int(size.replace(",", "")) for size in each.split(" to ")] for each in ranges]
    assert sorted(size for each in bounds for size in range(each[0], each[-1] + 1)) == list(range(most + 1))
    assert expectation.startswith("These thresholds should use")
    thresholds = loads("--rate", rate, maxReplicas=most)[0]["results"][0]["thresholds"]
    assert [rung["replicas"] for rung in thresholds] == list(range(most + 1))


def test_a_closed_form_that_does_not_apply_is_not_worded_as_an_error(plan, loads):
    policy = SHIFTED | {"shiftedN": {"method": "ClosedForm", "alwaysOn": 4}}
    assert loads("--rate", 0.5, policy=policy)[0]["closedForm"]["failedConditions"]
    text = plan("--rate", 0.5, policy=policy)[1]
    assert "so the exact optimum is used" in text
    assert not re.search(r"fail|needs|≥|ρ|\b[LNM] =", text + plan("--rate", 0.5)[1])


def test_a_load_beyond_a_pinned_upper_fleet_is_blamed_on_that_field(loads):
    (load,) = loads("--rate", 1, policy=SHIFTED | {"shiftedN": {"upperReplicas": 8}})
    assert (load["status"], load["remedy"]["maxReplicas"]) == ("Overloaded", 20)
    assert "upperReplicas is 8" in load["message"] and "and no upperReplicas" in load["message"]


def test_the_fixed_fleet_is_the_cheapest_by_erlang_c_and_costs_add_up(loads):
    (load,) = loads("--rate", 1.2, costs={"replicaPerHour": 2, "waitingJobPerHour": 7, "standbyPerHour": 0.5})
    costs = {
        fleet: 2 * fleet
        + 0.5 * (20 - fleet)
        + 7 * mmc.solve(arrival_rate=1.2, service_rate=0.1, servers=fleet).mean_waiting_jobs
        for fleet in range(13, 21)
    }
    assert [result["name"] for result in load["results"]] == ["queuescaler", "queuescaler-shifted-n", "fixed"]
    assert load["results"][-1]["costPerHour"] == approx(min(costs.values()))
    for result in load["results"]:
        assert sum(result["costByPart"].values()) == approx(result["costPerHour"])
        assert result["costByPart"]["replicas"] == approx(2 * result["replicas"])


def test_the_closed_form_is_shown_with_what_it_would_cost(loads):
    costs = {"replicaPerHour": 50, "standbyPerHour": 15, "waitingJobPerHour": 50}
    policy = SHIFTED | {"shiftedN": {"alwaysOn": 50, "upperReplicas": 200}}
    (load,) = loads("--rate", 6, maxReplicas=200, costs=costs, policy=policy)
    formula, exact = load["closedForm"], load["results"][0]["costPerHour"]
    assert (formula["formula"], formula["threshold"], formula["failedConditions"]) == ("journal eq. 52", 161, [])
    assert exact < formula["costPerHour"] < 1.1 * exact


@pytest.mark.parametrize(
    ("flags", "rates"),
    [
        (("--rate", "0..1", "--steps", 3), [0, 0.5, 1]),
        (("--rate", "36..3600/h", "--steps", 3), [0.01, 0.1, 1]),
        (("--rate", "6/m", "--rate", "1e0"), [0.1, 1]),
        ((), [0.1, 0.4, 0.8, 1.2, 1.6]),
    ],
)
def test_rates_may_be_listed_ranged_or_left_out(loads, flags, rates):
    assert [load["arrivalRate"] for load in loads(*flags)] == approx(rates)


@pytest.mark.parametrize("policy", ["ShiftedN", "MultiThreshold"])
@pytest.mark.parametrize(
    ("rate", "status", "words"),
    [(3, "Overloaded", "grows by 3,600 jobs an hour"), (1.9, "ObjectiveUnreachable", "even 20 replicas")],
)
def test_a_request_that_cannot_be_met_names_the_least_max_replicas_that_would_do(loads, policy, rate, status, words):
    spec = {"objective": {"wait": "3s"}, "policy": {"type": policy}}
    (load,) = loads("--rate", rate, **spec)
    enough = load["remedy"]["maxReplicas"]
    assert load["status"] == status
    assert words in load["message"] and f"With maxReplicas: {enough}," in load["message"]
    statuses = [loads("--rate", rate, maxReplicas=most, **spec)[0]["status"] for most in (enough - 1, enough)]
    assert statuses == ["ObjectiveUnreachable", "Ok"]


def test_turning_jobs_away_does_not_count_as_keeping_up(loads):
    (load,) = loads("--rate", 3, policy=SHIFTED | {"shiftedN": {"capacity": 30}})
    assert "turns jobs away" in load["message"] and "and no capacity" in load["message"]
    assert load["remedy"]["maxReplicas"] > 31


def test_a_load_beyond_any_fleet_says_so(plan):
    status, out, _ = plan("--rate", "1e6")
    assert status == 0 and "No maxReplicas up to 10,000 is enough" in out


def test_a_trace_is_planned_by_its_levels_and_its_own_durations(loads, tmp_path):
    random = np.random.default_rng(1)
    times = np.sort(np.concatenate((random.uniform(0, 12_000, 2400), random.uniform(6000, 12_000, 6000))))
    (tmp_path / "jobs.csv").write_text("time,duration_seconds\n" + "".join(f"{1.7e9 + time:.3f},2\n" for time in times))
    levels = loads(tmp_path / "jobs.csv", policy=SHIFTED)
    assert (levels[0]["arrivalRate"], levels[-1]["arrivalRate"]) == approx((0.2, 1.2), rel=0.25)
    assert sum(level["shareOfTime"] * level["busyReplicas"] for level in levels) == approx(0.7 * 2, rel=0.01)
    assert np.median([level["dispersion"] for level in levels]) == 1
    (tmp_path / "bursts.csv").write_text("time\n" + "".join(f"{1.7e9 + time:.3f}\n" * 8 for time in times[:2000]))
    assert loads(tmp_path / "bursts.csv", policy=SHIFTED)[2]["dispersion"] == approx(8, rel=0.4)


def test_several_queues_get_their_own_figures_and_weights_that_need_fewer_replicas(loads):
    spec = {"maxReplicas": 60, "policy": SHIFTED}
    (load,) = loads("--rate", "quick=1", "--rate", "slow=2", queues=QUEUES, **spec)
    quick, slow = load["results"][0]["queues"]
    assert (quick["arrivalRate"], slow["arrivalRate"]) == approx((1, 2))
    assert quick["p95Wait"] <= 1
    weights = load["weights"]
    assert weights["fixedFleet"] < weights["fixedFleetNow"]
    reweighted = [queue | {"weight": weights["recommended"][queue["name"]]} for queue in QUEUES]
    (after,) = loads("--rate", "quick=1,slow=2", queues=reweighted, **spec)
    assert after["results"][0]["replicas"] < load["results"][0]["replicas"]


@pytest.mark.parametrize(
    ("rules", "decided_by", "words"),
    [
        ({}, "Floor", "(maxUnavailable) decided the batch"),
        ({"maxUnavailable": "100%", "extraReplicas": 0}, "Optimiser", "The optimiser decided the batch"),
        ({"batchSize": 2}, "Pinned", "batchSize decided the batch"),
    ],
)
def test_maintenance_shows_the_batch_sizes_the_chosen_one_and_what_decided_it(plan, loads, rules, decided_by, words):
    spec = {"policy": SHIFTED, "maintenance": {"windows": [{"schedule": "0 2 * * 0", "duration": "2h"}]} | rules}
    choice = loads("--rate", 1, **spec)[0]["maintenance"]
    allowed = [option["duration"] for option in choice["options"] if option["withinBudget"] and option["withinFloor"]]
    assert (choice["chosen"]["duration"], choice["decidedBy"]) == (min(allowed), decided_by)
    text = " ".join(plan("--rate", 1, **spec)[1].split())
    assert f"with {choice['chosen']['batchSize']} away at a time" in text and words in text


@pytest.mark.slow
def test_a_pinned_ladder_gets_its_figures_from_a_simulation(loads):
    ladder = {"multiThreshold": {"steps": [{"waiting": 1, "replicas": 2}], "idleTime": "100h"}}
    own = loads("--rate", 0.1, policy=ladder, pollInterval="2s")[0]["results"][0]
    assert (own["replicas"], own["meanWait"]) == approx((2, 10 / 3), rel=0.2)
    assert own["thresholdsCount"] == "waiting" and "simulating" in own["notes"][-1]


@pytest.mark.parametrize(("name", "rate", "start"), [("plan.svg", 0.3, b"<?xml"), ("plan.png", 9, b"\x89PNG")])
def test_the_plot_is_written_even_for_an_overload(plan, tmp_path, name, rate, start):
    assert plan("--rate", rate, "--plot", tmp_path / name, maxReplicas=6)[0] == 0
    assert (tmp_path / name).read_bytes().startswith(start)


def test_the_plot_without_its_library_says_what_to_install(plan, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    status, out, err = plan("--plot", tmp_path / "plan.png")
    assert (status, out) == (2, "") and "pip install matplotlib" in err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--rate", "fast"), "is not a rate"),
        (("--rate", "nan"), "is not a rate"),
        (("--rate", "-1"), "is not a rate"),
        (("--rate", "5/week"), "is not a rate"),
        (("--rate", "3..1"), "must rise"),
        (("--rate", "1..2", "--rate", "2..3", "--steps", 30), "the limit is 50"),
        (("--rate", "quick=1"), "leaves out slow"),
        (("--rate", "quick=1,quick=2"), "twice"),
        (("--rate", "quick=1", "--rate", 2), "names no queue"),
        (("--rate", "other=1"), "use one of quick, slow"),
        (("--rate", 1, "trace.csv"), "keep one"),
        (("--scale", 2), "no trace"),
        (("missing.csv",), "missing.csv"),
        (("--dispersion", "nan"), "from 1 to 1000"),
        (("--plot", "plan.txt"), "must end in"),
        (("--plot", "no/such/folder.png"), "cannot be written"),
    ],
)
def test_a_mistake_is_named_and_exits_2(plan, flags, cause):
    status, out, err = plan(*flags, queues=QUEUES)
    assert (status, out) == (2, "") and cause in err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "policy"),
    [
        *((rate, {"type": policy}) for rate in (0.05, 0.5, 5) for policy in ("ShiftedN", "MultiThreshold")),
        (0.05, SHIFTED | {"shiftedN": {"alwaysOn": 0, "threshold": 4}}),
        (0.9, SHIFTED | {"shiftedN": {"alwaysOn": 8, "threshold": 15, "capacity": 25}}),
    ],
)
def test_the_predicted_cost_is_within_five_per_cent_of_a_replays(loads, rate, policy):
    spec = {"maxReplicas": round(20 * rate) + 4, "policy": policy}
    predicted = loads("--rate", rate, **spec)[0]["results"][0]["costPerHour"]
    run = simulate(spec_of(**spec), Jobs.poisson(rate, 10, round(90_000 * rate**0.7)))
    assert predicted == approx(run.cost.total / run.duration * 3600, rel=0.05)


@pytest.mark.parametrize(
    ("costs", "price", "sentence"),
    [
        ({"replicaPerHour": 3}, 0.1, "A start costs 0.1, as much as 2 min of a replica, since costs.replicaStart"),
        ({"replicaStart": 0}, 0, "A start costs 0, as costs.replicaStart says."),
    ],
)
def test_the_price_of_a_start_that_was_used_is_shown(plan, costs, price, sentence):
    assert sentence in plan("--rate", 0.1, costs=costs)[1]
    result = json.loads(plan("--rate", 0.1, "--json", costs=costs)[1])
    own = result["loads"][0]["results"][0]
    assert result["replicaStart"] == approx(price)
    assert own["costByPart"]["switching"] == approx(price * own["startsPerHour"])
