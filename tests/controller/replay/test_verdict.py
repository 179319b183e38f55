"""The verdict names the true winner, whoever that is."""

import re
from dataclasses import replace

import pytest

from controller.replay.runs.scenarios import ScenarioRun
from controller.replay.verdict import verdict_of
from controller.simulator import Cost, FixedFleet, Jobs, simulate
from tests.support.manifests import spec_of

SPEC = spec_of(objective={"wait": "30s"})
RESULT = simulate(SPEC, Jobs.poisson(0.1, 10, 10), FixedFleet(20))


def result(cost, within=1.0, unfinished=0, hours=10, p95=5):
    met = within >= 0.95
    queues = (replace(RESULT.queues[0], within_objective=within, objective_met=met),)
    figures = {"unfinished": unfinished, "replica_hours": hours, "p95_wait": p95}
    return replace(RESULT, cost=Cost(cost, 0, 0, 0, 0), queues=queues, objective_met=met, **figures)


def run(name, *figures, **more):
    return ScenarioRun(name=name, settings="", result=result(*figures, **more))


def over_seeds(name, *results):
    return ScenarioRun(name=name, settings="", result=results[0], repeats=results[1:])


@pytest.mark.parametrize(
    ("ours", "theirs", "winner", "total"),
    [
        ((60,), (100,), "queuescaler", "QueueScaler costs 40% less than default KEDA"),
        ((100,), (75,), "keda", "KEDA wins on this trace: at these prices it costs 25% less"),
        ((99,), (100,), "tie", "Costs within 2% are a tie"),
        ((10, 0.5), (100,), "keda", "KEDA wins on this trace: QueueScaler misses the objective"),
        ((10, 1.0, 3), (100,), "keda", "QueueScaler leaves 3 jobs unserved"),
        ((150,), (100, 0.5), "queuescaler", "150.00 against 100.00. QueueScaler wins: KEDA misses the objective (50%"),
        ((10, 0.9), (100, 0.5), "none", "Neither is good enough"),
    ],
)
def test_serving_every_job_and_the_objective_come_before_cost(ours, theirs, winner, total):
    verdict = verdict_of(SPEC, [run("queuescaler", *ours), run("keda", *theirs)])
    assert verdict.winner == winner
    assert total in verdict.figures[-1]
    assert (" It " in verdict.headline) == (len(ours) > 1)


def test_a_lower_total_does_not_hide_more_replica_hours():
    verdict = verdict_of(SPEC, [run("queuescaler", 49, hours=116, p95=10), run("keda", 100, hours=100, p95=48)])
    headline = (
        "Against default KEDA, QueueScaler uses 16% more replica-hours, with a shorter p95 wait: 10 s against 48 s."
    )
    assert verdict.headline == headline
    assert [sentence.partition(":")[0] for sentence in verdict.figures] == ["Replica-hours", "Waiting", "Priced total"]
    assert "51% less" in verdict.figures[-1]


def test_the_comparison_is_with_the_users_own_keda_and_a_tuned_one_that_does_better_is_named_too():
    costs = {"queuescaler": 100, "keda": 400, "keda-scaledobject": 200, "keda-tuned": 80}
    verdict = verdict_of(SPEC, [run(*item) for item in costs.items()])
    assert (verdict.winner, verdict.against.name) == ("queuescaler", "keda-scaledobject")
    assert any(re.match("Against tuned KEDA: .* 25% more in the priced total", each) for each in verdict.details)


@pytest.mark.parametrize(("tuned", "against"), [(80, "keda-tuned"), (95, "keda")])
def test_without_the_users_own_it_is_with_the_best_keda_that_ran(tuned, against):
    verdict = verdict_of(SPEC, [run("queuescaler", 100), run("keda", 90), run("keda-tuned", tuned)])
    assert (verdict.winner, verdict.against.name) == ("keda", against)


def test_a_difference_that_other_seeds_undo_is_said_to_be_within_the_spread():
    ours = over_seeds("queuescaler", *(result(n, hours=n, p95=n / 10) for n in (90, 104, 97)))
    verdict = verdict_of(SPEC, [ours, over_seeds("keda", *[result(100, hours=100, p95=10)] * 3)])
    assert verdict.winner == "tie"
    assert "about the same replica-hours, with about the same p95 wait" in verdict.headline
    assert all("within the spread" in sentence for sentence in verdict.figures)
    assert "-10.0% to +4.0%" in verdict.figures[0]


def test_a_difference_that_every_seed_shows_stands_however_much_the_seeds_differ():
    ours, theirs = ([result(share * n, hours=share * n) for n in (100, 130, 80)] for share in (0.9, 1))
    verdict = verdict_of(SPEC, [over_seeds("queuescaler", *ours), over_seeds("keda", *theirs)])
    assert verdict.winner == "queuescaler"
    assert "10% fewer replica-hours" in verdict.headline


def test_an_objective_that_only_some_seeds_meet_is_said_to_be_within_the_spread():
    ours = over_seeds("queuescaler", result(90, 0.949), result(90, 0.951), result(90, 0.952))
    verdict = verdict_of(SPEC, [ours, over_seeds("keda", *[result(100)] * 3)])
    assert "QueueScaler meets it with 2 of 3 seeds, and KEDA with 3." in verdict.details[0]


def test_a_fixed_fleet_that_does_better_is_not_passed_over():
    verdict = verdict_of(SPEC, [run("queuescaler", 100), run("keda", 400), run("fixed", 80)])
    assert "The best fixed fleet does better than the manifest's policy here, and costs 20% less." in verdict.details
