"""The scalers that a replay compares, each as a function that runs it on the same jobs."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial

from controller.replay.setup import Setup
from controller.simulator import Behavior, Keda, Result, best_fixed_fleet, simulate, tune_keda
from controller.spec.policy import Policy
from controller.traces.messages import counted
from policies.solutions import SolutionCache

#: For people, by the name that is the stable key in JSON.
LABELS = {
    "queuescaler": "QueueScaler",
    "queuescaler-shifted-n": "QueueScaler, ShiftedN",
    "queuescaler-multi-threshold": "QueueScaler, MultiThreshold",
    "queuescaler-no-maintenance": "QueueScaler, no windows",
    "keda": "KEDA, defaults",
    "keda-behavior": "KEDA, with behavior",
    "keda-scaledobject": "KEDA, your settings",
    "keda-tuned": "KEDA, tuned",
    "fixed": "Best fixed fleet",
}

Progress = Callable[[float], None]
#: Gives a description of the settings, which a search knows only after running, and the result.
Scenario = Callable[[Progress], tuple[str, Result]]


@dataclass(frozen=True, slots=True)
class ScenarioRun:
    name: str
    settings: str
    result: Result

    @property
    def label(self) -> str:
        return LABELS[self.name]

    @property
    def is_keda(self) -> bool:
        return self.name.startswith("keda")


def scenarios(setup: Setup, own_keda: Keda | None, tune: bool, skipped: Collection[str]) -> dict[str, Scenario]:
    """By name, with the manifest's own policy first. `skipped` holds the values of --skip."""
    policy, with_changes = setup.spec.policy, partial(_queuescaler, setup, SolutionCache())
    settings = f"{policy.type} with {'pinned' if policy.is_pinned else 'computed'} thresholds, as in the manifest"
    chosen: dict[str, Scenario] = {"queuescaler": partial(with_changes, settings)}
    if "other-policy" not in skipped:
        other = Policy(type="ShiftedN" if policy.type == "MultiThreshold" else "MultiThreshold")
        name = "queuescaler-shifted-n" if other.type == "ShiftedN" else "queuescaler-multi-threshold"
        chosen[name] = partial(with_changes, f"{other.type} with computed thresholds", policy=other)
    if setup.spec.maintenance and "no-maintenance" not in skipped:
        settings = "the manifest without its maintenance windows"
        chosen["queuescaler-no-maintenance"] = partial(with_changes, settings, maintenance=None)
    if "keda" not in skipped:
        chosen["keda"] = partial(_keda, setup, Keda())
        chosen["keda-behavior"] = partial(_keda, setup, Keda(behavior=Behavior()), remark=" (an empty behavior block)")
        if own_keda:
            chosen["keda-scaledobject"] = partial(_keda, setup, own_keda)
        if tune:
            chosen["keda-tuned"] = partial(_tuned_keda, setup)
    chosen["fixed"] = partial(_fixed_fleet, setup)
    return {name: scenario for name, scenario in chosen.items() if name not in skipped}


def _queuescaler(
    setup: Setup, solutions: SolutionCache, settings: str, progress: Progress, **changes: object
) -> tuple[str, Result]:
    # A replay asks what the scaler would do if it were allowed to act.
    spec = setup.spec.model_copy(update={"mode": "Active", **changes})
    return settings, simulate(spec, setup.jobs, None, setup.cluster, solutions=solutions, progress=progress)


def _keda(setup: Setup, keda: Keda, progress: Progress, remark: str = "") -> tuple[str, Result]:
    return keda.describe() + remark, simulate(setup.spec, setup.jobs, keda, setup.cluster, progress=progress)


def _tuned_keda(setup: Setup, progress: Progress) -> tuple[str, Result]:
    keda, result = tune_keda(setup.spec, setup.jobs, setup.cluster, progress)
    return f"{keda.describe()}; found by a search that knew the whole trace", result


def _fixed_fleet(setup: Setup, progress: Progress) -> tuple[str, Result]:
    fleet, result = best_fixed_fleet(setup.spec, setup.jobs, setup.cluster, progress)
    return f"{counted(fleet.replicas, 'replica')}, chosen knowing the whole trace", result
