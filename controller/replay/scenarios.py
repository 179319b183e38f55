"""Who takes part in a comparison, and running each of them on the same jobs."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from typing import Literal

from controller.replay.setup import Setup
from controller.simulator import Behavior, Keda, Result, best_fixed_fleet, simulate, tune_keda
from controller.spec import QueueScalerSpec
from controller.spec.policy import Policy
from controller.traces.messages import counted
from policies.solutions import SolutionCache

#: `own` is the manifest as it stands. The others are what --skip leaves out.
Family = Literal["own", "other-policy", "no-maintenance", "keda", "fixed"]
Progress = Callable[[float], None]


@dataclass(frozen=True, slots=True)
class Outcome:
    """`name` is the stable key in JSON, and `label` is for people."""

    name: str
    label: str
    family: Family
    settings: str
    result: Result


@dataclass(frozen=True, slots=True)
class Contender:
    name: str
    label: str
    family: Family
    #: Gives the settings, which a search finds only by running, and the result.
    run: Callable[[Progress], tuple[str, Result]]

    def outcome(self, progress: Progress) -> Outcome:
        return Outcome(self.name, self.label, self.family, *self.run(progress))


def contenders(setup: Setup, own_keda: Keda | None, tune: bool, skipped: Collection[str]) -> list[Contender]:
    """The manifest's own policy comes first."""
    everyone = [*_policies(setup), *_rivals(setup, own_keda, tune)]
    return [each for each in everyone if each.family not in skipped and each.name not in skipped]


def _policies(setup: Setup) -> Iterator[Contender]:
    solutions = SolutionCache()

    def under(spec: QueueScalerSpec, settings: str) -> Callable[[Progress], tuple[str, Result]]:
        return lambda progress: (
            settings,
            simulate(spec, setup.jobs, None, setup.cluster, solutions=solutions, progress=progress),
        )

    # A replay asks what the scaler would do if it were allowed to act.
    spec = setup.spec.model_copy(update={"mode": "Active"})
    policy = spec.policy
    pinned = policy.multi_threshold or (policy.shifted_n and policy.shifted_n.threshold)
    settings = f"{policy.type} with {'pinned' if pinned else 'computed'} thresholds, as in the manifest"
    yield Contender("queuescaler", "QueueScaler", "own", under(spec, settings))

    other = Policy(type="ShiftedN" if policy.type == "MultiThreshold" else "MultiThreshold")
    name = "queuescaler-shifted-n" if other.type == "ShiftedN" else "queuescaler-multi-threshold"
    run = under(spec.model_copy(update={"policy": other}), f"{other.type} with computed thresholds")
    yield Contender(name, f"QueueScaler, {other.type}", "other-policy", run)

    if spec.maintenance:
        run = under(spec.model_copy(update={"maintenance": None}), "the manifest without its maintenance windows")
        yield Contender("queuescaler-no-maintenance", "QueueScaler, no windows", "no-maintenance", run)


def _rivals(setup: Setup, own_keda: Keda | None, tune: bool) -> Iterator[Contender]:
    spec, jobs, cluster = setup.spec, setup.jobs, setup.cluster

    def under(keda: Keda, remark: str = "") -> Callable[[Progress], tuple[str, Result]]:
        return lambda progress: (keda.describe() + remark, simulate(spec, jobs, keda, cluster, progress=progress))

    def tuned(progress: Progress) -> tuple[str, Result]:
        keda, result = tune_keda(spec, jobs, cluster, progress)
        return f"{keda.describe()}; found by a search that knew the whole trace", result

    def fixed(progress: Progress) -> tuple[str, Result]:
        fleet, result = best_fixed_fleet(spec, jobs, cluster, progress)
        return f"{counted(fleet.replicas, 'replica')}, chosen knowing the whole trace", result

    yield Contender("keda", "KEDA, defaults", "keda", under(Keda()))
    with_behavior = under(replace(Keda(), behavior=Behavior()), " (an empty behavior block)")
    yield Contender("keda-behavior", "KEDA, with behavior", "keda", with_behavior)
    if own_keda:
        yield Contender("keda-scaledobject", "KEDA, your settings", "keda", under(own_keda))
    if tune:
        yield Contender("keda-tuned", "KEDA, tuned", "keda", tuned)
    yield Contender("fixed", "Best fixed fleet", "fixed", fixed)
