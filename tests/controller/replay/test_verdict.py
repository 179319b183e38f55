"""The verdict names the true winner, whoever that is."""

from dataclasses import replace

import pytest

from controller.replay.scenarios import ScenarioRun
from controller.replay.verdict import verdict_of
from controller.simulator import Cost, FixedFleet, Jobs, simulate
from tests.support.manifests import spec_of

SPEC = spec_of(objective={"wait": "30s"})
RESULT = simulate(SPEC, Jobs.poisson(0.1, 10, 10), FixedFleet(20))


def run(name, cost, within=1.0, unfinished=0):
    met = within >= 0.95
    queues = (replace(RESULT.queues[0], within_objective=within, objective_met=met),)
    result = replace(RESULT, cost=Cost(cost, 0, 0, 0, 0), queues=queues, objective_met=met, unfinished=unfinished)
    return ScenarioRun(name=name, settings="", result=result)


@pytest.mark.parametrize(
    ("ours", "theirs", "winner", "headline"),
    [
        ((60,), (100,), "queuescaler", "QueueScaler costs 40% less than default KEDA"),
        ((100,), (75,), "keda", "KEDA wins on this trace: it costs 25% less"),
        ((99,), (100,), "tie", "cost the same"),
        ((10, 0.5), (100,), "keda", "KEDA wins on this trace: QueueScaler misses the objective"),
        ((10, 1.0, 3), (100,), "keda", "QueueScaler leaves 3 jobs unserved"),
        ((150,), (100, 0.5), "queuescaler", "objective (50% in time). QueueScaler does not, and costs 50% more"),
        ((10, 0.9), (100, 0.5), "none", "Neither is good enough"),
    ],
)
def test_serving_every_job_and_the_objective_come_before_cost(ours, theirs, winner, headline):
    verdict = verdict_of(SPEC, [run("queuescaler", *ours), run("keda", *theirs)])
    assert verdict.winner == winner
    assert headline in verdict.headline


def test_the_comparison_is_with_the_best_keda_and_the_users_own_is_named_too():
    costs = {"queuescaler": 100, "keda": 400, "keda-scaledobject": 200, "keda-tuned": 90}
    verdict = verdict_of(SPEC, [run(*item) for item in costs.items()])
    assert (verdict.winner, verdict.best_keda.name) == ("keda", "keda-tuned")
    assert "QueueScaler costs 50% less than your KEDA setup." in verdict.details


def test_a_fixed_fleet_that_does_better_is_not_passed_over():
    verdict = verdict_of(SPEC, [run("queuescaler", 100), run("keda", 400), run("fixed", 80)])
    assert "The best fixed fleet does better than the manifest's policy here, and costs 20% less." in verdict.details
