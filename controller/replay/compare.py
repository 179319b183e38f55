"""Carries out a replay: every scenario, the further seeds, and the points of the trade-off."""

from collections.abc import Callable, Collection, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

from controller.replay.comparison import Comparison
from controller.replay.runs.parallel import Progress, Task, run_all
from controller.replay.runs.scenarios import repeat_task, scenarios
from controller.replay.setup import Setup
from controller.replay.trade_off import price_tasks, target_tasks, with_own_price
from controller.replay.verdict import reference_keda, verdict_of
from controller.simulator import Keda


@dataclass(frozen=True, slots=True, kw_only=True)
class ComparisonOptions:
    own_keda: Keda | None = None
    #: Whether the search for KEDA's settings uses the whole trace, however long that takes.
    tunes_fully: bool = False
    #: The values of --skip.
    skipped: Collection[str] = ()
    with_trade_off: bool = False
    cores: int = 1


def compare(
    setups: Sequence[Setup], options: ComparisonOptions, progress: Callable[[str], AbstractContextManager[Progress]]
) -> Comparison:
    """`setups` has one for each seed. `progress` is given the title of each stage."""

    def run_groups(title: str, *groups: Sequence[Task[Any]]) -> list[list[Any]]:
        tasks = [task for group in groups for task in group]
        outcomes = iter(run_all(tasks, options.cores, progress(title)) if tasks else ())
        return [[next(outcomes) for _ in group] for group in groups]

    setup, *others = setups
    runs, repeats, points = run_groups(
        "Simulating the scalers",
        scenarios(setup, options.own_keda, options.tunes_fully, options.skipped),
        [repeat_task(other, None) for other in others],
        price_tasks(setup) if options.with_trade_off else [],
    )
    runs[0] = replace(runs[0], repeats=tuple(repeats))
    points = with_own_price(points, setup.spec, runs[0].result) if options.with_trade_off else []
    # Which KEDA the verdict is about is known only now.
    if keda := reference_keda(setup.spec, runs):
        repeats, targets = run_groups(
            "Varying KEDA's runs",
            [repeat_task(other, keda.keda) for other in others],
            target_tasks(setup, keda) if options.with_trade_off else [],
        )
        runs = [replace(run, repeats=tuple(repeats)) if run is keda else run for run in runs]
        points += targets
    return Comparison(setup=setup, runs=runs, verdict=verdict_of(setup.spec, runs), trade_off=points)
