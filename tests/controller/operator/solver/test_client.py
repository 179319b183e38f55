"""Solves run in another process, and a bad one harms nobody else."""

import asyncio
import os
import time

import pytest

from controller.operator.solver.client import ScalerSolutions
from controller.operator.solver.process import SolverProcess
from controller.operator.solver.queue import Priority, SolveQueue, SolveRequest
from controller.operator.telemetry.process_metrics import ProcessMetrics
from tests.support.imports import modules_loaded_by
from tests.support.parts import wait_until
from tests.support.problems import Chore


@pytest.fixture
async def start():
    tasks = []

    def start(now=time.monotonic, **options):
        metrics = ProcessMetrics()
        solver = SolveQueue(now)
        tasks.append(asyncio.create_task(SolverProcess(solver, metrics, **options).run()))
        return solver, lambda name: metrics.registry.get_sample_value(f"queuescaler_{name}")

    yield start
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)


async def solve(solver, problem, timeout=60, priority=Priority.URGENT):
    solutions = ScalerSolutions(solver)
    return await solutions.compute(lambda: solutions.get(problem), lambda _: priority, timeout)


async def test_a_problem_that_several_ask_for_is_solved_once_in_another_process(start):
    solver, metric = start()
    answers = await asyncio.gather(*(solve(solver, Chore()) for _ in range(3)))
    assert len(set(answers)) == 1 and answers[0] not in (None, os.getpid())
    assert metric("solve_duration_seconds_count") == 1


async def test_a_slow_solve_is_done_without_and_holds_up_no_other_scaler(start):
    solver, _ = start()
    assert await solve(solver, Chore(seconds=3600), timeout=0.01) is None
    assert await solve(solver, Chore()) is not None


async def test_a_backlog_is_sent_without_waiting_for_each_reply(start, monkeypatch):
    monkeypatch.setattr("controller.operator.solver.process._HEAD_START", 3600)
    solver, _ = start()
    for problem in (Chore(seconds=3600), *(Chore(seconds=number / 1000) for number in range(20))):
        await solve(solver, problem, 0)
    await asyncio.to_thread(wait_until, lambda: len(solver.cache) > 10, "solves beside the slow one")


async def test_a_solve_that_raises_is_not_tried_again_at_every_poll(start):
    solver, metric = start()
    assert [await solve(solver, Chore(raises=True)) for _ in range(3)] == [None] * 3
    assert metric("solve_failures_total") == 1


@pytest.mark.slow
@pytest.mark.parametrize("problem", [Chore(exits=True), Chore(seconds=3600)])
async def test_the_process_is_replaced_when_a_solve_ends_it_or_passes_the_time_limit(start, problem):
    solver, metric = start(time_limit=4)
    first = await solve(solver, Chore())
    assert await solve(solver, problem) is None
    assert await solve(solver, Chore(seconds=0.01)) not in (None, first)
    assert metric("solve_failures_total") == 1


async def test_a_decision_is_solved_before_predictions_that_were_asked_for_earlier(start):
    solver, _ = start()
    for number in range(20):
        await solve(solver, Chore(seconds=0.3 + number / 100), 0, Priority.PREDICTION)
    await solve(solver, Chore())
    assert len(solver.cache) <= 2


async def test_a_request_that_waits_for_its_budget_is_solved_once_there_is_time_again(start):
    skipped = []
    solver, _ = start(now=lambda: sum(skipped))
    solver.finish(SolveRequest(Chore(seconds=1), Priority.REFRESH), "solved", cpu_seconds=60)
    solutions = ScalerSolutions(solver)
    assert await solutions.compute(lambda: solutions.get(Chore()), lambda _: Priority.REFRESH, 3600) is None
    assert await solve(solver, Chore(seconds=0.01)) and not solutions.is_answered
    skipped.append(3600)
    await asyncio.to_thread(wait_until, lambda: solutions.is_answered, "the solution")


@pytest.mark.slow
def test_the_operators_own_process_does_not_load_scipys_modules():
    """They would take a seventh of the memory that a thousand scalers may use."""
    loaded = modules_loaded_by("controller.cli.run")
    assert "controller.engine" in loaded
    assert not {"scipy.linalg", "scipy.optimize", "scipy.sparse", "scipy.special"} & loaded
