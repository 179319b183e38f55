"""The scalers that a replay compares, each as a task that runs it on the same jobs."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial

from controller.replay.runs.effort import USUAL_SEARCH_RUNS, SearchLimits, engine_seconds, keda_seconds, quick_search
from controller.replay.runs.parallel import Progress, Task
from controller.replay.setup import Setup
from controller.simulator import Behavior, Keda, Result, best_fixed_fleet, simulate, tune_keda
from controller.spec.policy import Policy
from controller.traces.messages import counted, human_duration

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
#: From a good guess, the search for a fixed fleet tries that size and the two beside it.
_FIXED_FLEET_RUNS = 3


@dataclass(frozen=True, slots=True)
class ScenarioRun:
    name: str
    settings: str
    result: Result
    keda: Keda | None = None
    #: The results for the further seeds. Only the two scalers that the verdict compares have any.
    repeats: tuple[Result, ...] = ()
    #: Whether a search for these settings was cut short to save time.
    is_roughly_tuned: bool = False

    @property
    def label(self) -> str:
        return LABELS[self.name]

    @property
    def is_keda(self) -> bool:
        return self.name.startswith("keda")


def scenarios(setup: Setup, own_keda: Keda | None, tune: bool, skipped: Collection[str]) -> list[Task[ScenarioRun]]:
    """The manifest's own policy is first. `skipped` holds the values of --skip."""
    policy, once = setup.spec.policy, keda_seconds(setup, setup.jobs)

    def queuescaler(name: str, settings: str, **changes: object) -> Task[ScenarioRun]:
        return Task(partial(_queuescaler, setup, name, settings, changes), engine_seconds(setup))

    thresholds = "pinned" if policy.is_pinned else "computed"
    tasks = [queuescaler("queuescaler", f"{policy.type} with {thresholds} thresholds, as in the manifest")]
    if "other-policy" not in skipped:
        other = Policy(type="ShiftedN" if policy.type == "MultiThreshold" else "MultiThreshold")
        name = "queuescaler-shifted-n" if other.type == "ShiftedN" else "queuescaler-multi-threshold"
        tasks.append(queuescaler(name, f"{other.type} with computed thresholds", policy=other))
    if setup.spec.maintenance and "no-maintenance" not in skipped:
        settings = "the manifest without its maintenance windows"
        tasks.append(queuescaler("queuescaler-no-maintenance", settings, maintenance=None))
    quick = quick_search(setup)
    if "keda" not in skipped:
        kedas = {"keda": Keda(), "keda-behavior": Keda(behavior=Behavior()), "keda-scaledobject": own_keda}
        chosen = {name: keda for name, keda in kedas.items() if keda and name not in skipped}
        tasks += [Task(partial(_keda, setup, name, keda), once) for name, keda in chosen.items()]
        if tune or not (own_keda or "keda-tuned" in skipped):
            search = SearchLimits(jobs=setup.jobs, max_runs=None) if tune else quick
            seconds = (search.max_runs or USUAL_SEARCH_RUNS) * keda_seconds(setup, search.jobs)
            tasks.append(Task(partial(_tuned_keda, setup, search, seconds / (seconds + once)), seconds + once))
    if "fixed" not in skipped:
        tasks.append(Task(partial(_fixed_fleet, setup, quick), _FIXED_FLEET_RUNS * once))
    return tasks


def repeat_task(setup: Setup, keda: Keda | None) -> Task[Result]:
    """KEDA, or QueueScaler as in the manifest, for another seed."""
    return Task(partial(_repeat, setup, keda), keda_seconds(setup, setup.jobs) if keda else engine_seconds(setup))


def _repeat(setup: Setup, keda: Keda | None, progress: Progress) -> Result:
    result = simulate(setup.spec, setup.jobs, keda, setup.cluster, timeline_points=0, progress=progress)
    return replace(result, waits=result.waits[:0].copy())  # only its sums are used


def _queuescaler(setup: Setup, name: str, settings: str, changes: dict[str, object], progress: Progress) -> ScenarioRun:
    result = simulate(setup.spec.model_copy(update=changes), setup.jobs, None, setup.cluster, progress=progress)
    return ScenarioRun(name=name, settings=settings, result=result)


def _keda(setup: Setup, name: str, keda: Keda, progress: Progress) -> ScenarioRun:
    result = simulate(setup.spec, setup.jobs, keda, setup.cluster, progress=progress)
    remark = " (an empty behavior block)" if name == "keda-behavior" else ""
    return ScenarioRun(name=name, settings=keda.describe() + remark, result=result, keda=keda)


def _tuned_keda(setup: Setup, search: SearchLimits, share_of_search: float, progress: Progress) -> ScenarioRun:
    def report(share: float) -> None:
        progress(share * share_of_search)

    keda, _ = tune_keda(setup.spec, search.jobs, setup.cluster, report, max_runs=search.max_runs)
    run = _keda(setup, "keda-tuned", keda, lambda share: progress(share_of_search + share * (1 - share_of_search)))
    is_whole = search.jobs is setup.jobs
    runs = f" of up to {search.max_runs} settings" if search.max_runs else ""
    basis = "that knew the whole trace" if is_whole else f"on {human_duration(search.jobs.end)} from across the trace"
    settings = f"{run.settings}; found by a search{runs} {basis}"
    return replace(run, settings=settings, is_roughly_tuned=bool(search.max_runs) or not is_whole)


def _fixed_fleet(setup: Setup, search: SearchLimits, progress: Progress) -> ScenarioRun:
    is_whole = search.jobs is setup.jobs
    guess = None if is_whole else best_fixed_fleet(setup.spec, search.jobs, setup.cluster)[0].replicas
    fleet, result = best_fixed_fleet(setup.spec, setup.jobs, setup.cluster, progress, guess=guess)
    progress(1.0)
    settings = f"{counted(fleet.replicas, 'replica')}, chosen knowing the whole trace"
    return ScenarioRun(name="fixed", settings=settings, result=result)
