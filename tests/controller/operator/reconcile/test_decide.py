"""No record stops a scaler, and neither does a solver that is short of time."""

import asyncio

import pytest

from controller.engine import Engine, Observation, State, load_state
from controller.operator.solver.queue import Priority, SolveQueue, SolveRequest
from controller.spec import parse_scaler
from tests.support.manifests import manifest
from tests.support.parts import wait_until
from tests.support.polls import record_with_impossible_values
from tests.support.problems import Chore
from tests.support.solving import engine_runner, solving

RECORDS = {
    "a later format": '{"version": 99}',
    "not JSON": '{"version": 2, "hist',
    "the wrong shape": '{"version": 1, "history": [1, 2]}',
    "impossible values": record_with_impossible_values(),
    "values that give NaN": record_with_impossible_values(raises=False),
}


@pytest.mark.parametrize("kind", RECORDS)
def test_a_record_that_cannot_be_used_is_reported_and_replaced(rig, kind):
    rig.add()
    rig.api.patch("queuescalers", "workers", {"status": {"record": RECORDS[kind]}}, subresource="status")
    rig.set_waiting(1)
    rig.start()
    rig.wait_for_event("RecordUnreadable")
    rig.wait_for_replicas(1)
    wait_until(lambda: rig.status()["record"] != RECORDS[kind], "a new record")
    assert load_state(rig.status()["record"]).history is not None
    assert not rig.events("InternalError")


def test_a_fault_in_a_prediction_costs_neither_the_estimates_nor_the_scaling(rig, monkeypatch, caplog):
    monkeypatch.setattr(Engine, "outlook", lambda *_: 1 / 0)
    rig.add()
    rig.set_waiting(2)
    rig.start()
    rig.wait_for_replicas(2)
    rig.wait_for_condition("Ready", "Active")
    assert "No prediction could be made" in caplog.text and not rig.events("RecordUnreadable")


class SteadyScaler:
    """Its jobs take 10 s, arrive evenly and are served at once, by replicas that start at once."""

    def __init__(self, policy):
        self.queue, self.solved = SolveQueue(lambda: 0.0), []
        self.scaler = parse_scaler(manifest(maxReplicas=60, policy={"type": policy}))
        self.runner = engine_runner(self.queue, self.scaler)
        self.time, self.arrived, self.replicas, self.steps = 0.0, 100.0, 24, []

    def spend_the_budgets(self):
        for priority in (Priority.REFRESH, Priority.PREDICTION):
            self.queue.finish(SolveRequest(Chore(), priority), "solved", cpu_seconds=60)
        self.solved.clear()

    async def run(self, polls, rate, waiting=0.0):
        async with solving(self.queue, lambda request, seconds: self.solved.append(request.priority)):
            for _ in range(polls):
                self.time, self.arrived = self.time + 5, self.arrived + 5 * rate
                counts = waiting, 10 * rate, self.arrived + waiting, self.arrived - 10 * rate
                observation = Observation(self.time, self.replicas, self.replicas, *counts)
                decision = await self.runner.decide(observation)
                self.outlook = await self.runner.outlook(decision, self.time)
                self.replicas = decision.replicas
                await asyncio.sleep(0)
                self.steps.append((observation, decision))
        return decision


@pytest.fixture(params=["MultiThreshold", "ShiftedN"])
def steady(request):
    scaler = SteadyScaler(request.param)
    yield scaler
    scaler.runner.close()


async def test_within_its_budget_the_operator_decides_exactly_as_an_engine_that_waits_for_every_solve(steady):
    for rate in (2.0, 2.2, 4.0):
        await steady.run(15, rate)
    engine, state = Engine(steady.scaler.spec, steady.queue.cache), State()
    for observation, decision in steady.steps:
        state, expected = engine.step(state, observation)
        assert decision == expected


async def test_with_the_budget_spent_a_small_drift_waits_and_a_backlog_does_not(steady):
    await steady.run(60, 2.0)
    steady.spend_the_budgets()
    decision = await steady.run(60, 2.3)
    assert (steady.solved, steady.queue.waiting(Priority.REFRESH), decision.reason) == ([], 1, "WithinThresholds")
    assert (await steady.run(1, 2.3, waiting=150)).reason == "AboveThreshold"
    assert steady.solved == [Priority.URGENT]


async def test_with_the_budget_spent_the_fleet_still_follows_a_load_that_falls_far(steady):
    await steady.run(60, 2.0)
    steady.spend_the_budgets()
    assert (await steady.run(90, 1.0)).replicas < 18


async def test_with_the_budget_spent_the_thresholds_are_shown_without_waiting_for_their_prediction(steady):
    await steady.run(20, 2.0)
    before = steady.outlook.plan
    steady.spend_the_budgets()
    await steady.run(30, 4.0)
    assert steady.outlook.plan.rungs != before.rungs
    assert steady.outlook.plan.prediction == before.prediction is not None
