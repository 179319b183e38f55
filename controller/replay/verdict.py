"""Says how QueueScaler did against KEDA: replica-hours and waits first, and then their priced total."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from controller.replay.differences import Difference, Differences, differences_of
from controller.replay.runs.scenarios import ScenarioRun
from controller.simulator.tuning import score
from controller.spec import QueueScalerSpec
from controller.traces.messages import counted, human_duration

#: Closer costs are a tie even where seeds agree on them: the model of KEDA is no more exact than this.
_TIE_MARGIN = 0.02

_KEDA_NAMES = {"keda-scaledobject": "your KEDA settings", "keda-tuned": "tuned KEDA"}

Winner = Literal["queuescaler", "keda", "tie", "none"]


@dataclass(frozen=True, slots=True)
class Verdict:
    """`winner` is `none` if KEDA did not run, or if both sides left jobs unserved or missed the objective."""

    winner: Winner
    headline: str
    #: A sentence on each of replica-hours, waiting and the priced total. Empty if KEDA did not run.
    figures: tuple[str, ...]
    details: tuple[str, ...]
    against: ScenarioRun | None
    differences: Differences | None

    @property
    def sentences(self) -> tuple[str, ...]:
        return self.headline, *self.figures, *self.details


def reference_keda(spec: QueueScalerSpec, runs: Sequence[ScenarioRun]) -> ScenarioRun | None:
    """The user's own settings, or else the best that ran."""
    kedas = [run for run in runs if run.is_keda]
    return min(kedas, key=lambda run: (run.name != "keda-scaledobject", score(spec, run.result)), default=None)


def verdict_of(spec: QueueScalerSpec, runs: Sequence[ScenarioRun]) -> Verdict:
    own, keda = runs[0], reference_keda(spec, runs)
    details = tuple(_details(spec, runs, keda))
    if keda is None:
        result = own.result
        headline = (
            f"QueueScaler {_failure(own) or 'serves every job'} on {result.replica_hours:,.1f} replica-hours, with a "
            f"p95 wait of {human_duration(result.p95_wait)} and a cost of {money(result.cost.total)}."
        )
        return Verdict(winner="none", headline=headline, figures=(), details=details, against=None, differences=None)
    differences = differences_of((own.result, *own.repeats), (keda.result, *keda.repeats))
    winner, total = _priced_total(own, keda, differences.cost)
    return Verdict(
        winner=winner,
        headline=_headline(own, keda, differences),
        figures=(_replica_hours(differences.replica_hours), _waiting(differences), total),
        details=details,
        against=keda,
        differences=differences,
    )


def _headline(own: ScenarioRun, keda: ScenarioRun, differences: Differences) -> str:
    hours, wait = differences.replica_hours, differences.p95_wait
    change = _change(hours.ours[0], hours.theirs[0], "fewer")
    used = "about the same" if hours.is_within_spread or change.startswith("0% ") else change
    ours, theirs = _wait(wait.ours[0]), _wait(wait.theirs[0])
    waits = f"a {'shorter' if wait.ours[0] < wait.theirs[0] else 'longer'} p95 wait"
    waits = "about the same p95 wait" if wait.is_within_spread or ours == theirs else waits
    sentence = f"Against {_keda_name(keda)}, QueueScaler uses {used} replica-hours, with {waits}"
    return f"{sentence}: {ours} against {theirs}." + (f" It {_failure(own)}." if _failure(own) else "")


def _replica_hours(hours: Difference) -> str:
    return f"Replica-hours: {hours.ours[0]:,.1f} against {hours.theirs[0]:,.1f}.{_relative_spread(hours)}"


def _waiting(differences: Differences) -> str:
    p95, mean = differences.p95_wait, differences.mean_wait
    text = f"Waiting: 95% of jobs start within {_wait(p95.ours[0])} against {_wait(p95.theirs[0])}, "
    text += f"and the mean wait is {_wait(mean.ours[0])} against {_wait(mean.theirs[0])}."
    if len(p95.ours) > 1:
        ranges = [f"{_wait(min(waits))} to {_wait(max(waits))}" for waits in (p95.ours, p95.theirs)]
        text += f" Over {len(p95.ours)} seeds the p95 wait is {ranges[0]} against {ranges[1]}"
        text += ", so the difference is within the spread." if p95.is_within_spread else "."
    return text


def _priced_total(own: ScenarioRun, keda: ScenarioRun, costs: Difference) -> tuple[Winner, str]:
    ours, theirs, name = _failure(own), _failure(keda), _keda_name(keda)
    cost, keda_cost = costs.ours[0], costs.theirs[0]
    opening = f"Priced total: {money(cost)} against {money(keda_cost)}.{_relative_spread(costs)}"
    if ours and theirs:
        return "none", f"{opening} Neither is good enough: QueueScaler {ours}, and KEDA {theirs}."
    if ours:
        return "keda", f"{opening} KEDA wins on this trace: QueueScaler {ours}, and KEDA does not."
    if theirs:
        return "queuescaler", f"{opening} QueueScaler wins: KEDA {theirs}, and QueueScaler does not."
    if costs.is_within_spread:
        return "tie", f"{opening} That is a tie."
    if abs(cost - keda_cost) <= _TIE_MARGIN * max(cost, keda_cost):
        return "tie", f"{opening} Costs within {_TIE_MARGIN:.0%} are a tie."
    if cost < keda_cost:
        return "queuescaler", f"{opening} At these prices QueueScaler costs {_change(cost, keda_cost)} than {name}."
    return "keda", f"{opening} KEDA wins on this trace: at these prices it costs {_change(keda_cost, cost)}."


def _relative_spread(difference: Difference) -> str:
    if len(difference.ours) < 2 or not all(difference.theirs):
        return ""
    shares = [ours / theirs - 1 for ours, theirs in zip(difference.ours, difference.theirs, strict=True)]
    within = ", which is within the spread" if difference.is_within_spread else ""
    return f" Over {len(shares)} seeds the difference is {min(shares):+.1%} to {max(shares):+.1%}{within}."


def _details(spec: QueueScalerSpec, runs: Sequence[ScenarioRun], keda: ScenarioRun | None) -> Iterator[str]:
    own = runs[0]
    if keda:
        met = [[bool(result.objective_met) for result in (run.result, *run.repeats)] for run in (own, keda)]
        if any(len(set(by_seed)) > 1 for by_seed in met):
            counts = f"QueueScaler meets it with {sum(met[0])} of {len(met[0])} seeds, and KEDA with {sum(met[1])}"
            yield f"Whether the objective is met is within the spread: {counts}."
        if not own.repeats:
            yield "Only one seed was run. To see how much of a difference is chance, pass --seeds 3."
    if any(run.result.dropped for run in (own, keda) if run):
        theirs_too = f", and {_keda_name(keda)} {keda.result.dropped:,}" if keda else ""
        yield f"QueueScaler drops {counted(own.result.dropped, 'job')} with killed pods{theirs_too}."
    yield from filter(None, (_remark(own, other, keda) for other in runs[1:]))
    if any(run.is_roughly_tuned for run in runs):
        yield "The search for KEDA's settings was cut short to save time, and --tune-keda may find better ones."
    if keda and keda.name != "keda-scaledobject":
        if not any(run.name == "keda-tuned" for run in runs):
            yield "KEDA's defaults know nothing of your prices. For a harder test, add --keda or --tune-keda."
        if own.result.prepared or spec.schedules:
            yield "Work comes by the clock, and this KEDA has no cron trigger. To compare with one, pass --keda."
    if spec.maintenance and keda:
        yield "KEDA and the fixed fleet do no maintenance."


def _remark(own: ScenarioRun, other: ScenarioRun, keda: ScenarioRun | None) -> str | None:
    """What else a reader would act on."""
    cost, other_cost = own.result.cost.total, other.result.cost.total
    if other.name == "queuescaler-no-maintenance":
        waits = human_duration(own.result.mean_wait), human_duration(other.result.mean_wait)
        return (
            f"Without its maintenance windows, QueueScaler would cost {money(other_cost)} instead of {money(cost)}, "
            f"with a mean wait of {waits[1]} instead of {waits[0]}."
        )
    if other.name in ("keda", "keda-tuned") and keda and _keda_name(other) != _keda_name(keda):
        hours = _change(own.result.replica_hours, other.result.replica_hours, "fewer")
        waits = _wait(own.result.p95_wait), _wait(other.result.p95_wait)
        failure = f" There KEDA {_failure(other)}." if _failure(other) else ""
        return (
            f"Against {_keda_name(other)}: {hours} replica-hours, a p95 wait of {waits[0]} against {waits[1]}, "
            f"and {_change(cost, other_cost)} in the priced total.{failure}"
        )
    if other.is_keda or _failure(other) or not (_failure(own) or other_cost < (1 - _TIE_MARGIN) * cost):
        return None
    who = "The best fixed fleet" if other.name == "fixed" else f"The {other.label.split()[-1]} policy"
    difference = _change(other_cost, cost)
    if _failure(own):
        return f"{who} is good enough where the manifest's policy is not, and costs {difference}."
    return f"{who} does better than the manifest's policy here, and costs {difference}."


def _keda_name(keda: ScenarioRun) -> str:
    return _KEDA_NAMES.get(keda.name, "default KEDA")


def _failure(run: ScenarioRun) -> str | None:
    if run.result.unfinished:
        return f"leaves {counted(run.result.unfinished, 'job')} unserved"
    missed = [queue.within_objective or 0.0 for queue in run.result.queues if queue.objective_met is False]
    # Rounded down, so that 94.98% is not shown as the 95% that it misses.
    return f"misses the objective ({math.floor(min(missed) * 1000) / 10:g}% in time)" if missed else None


def _change(value: float, reference: float, less: str = "less") -> str:
    if not reference:
        return "more" if value else "0% more"
    share = abs(value / reference - 1)
    return f"{share:,.{1 if share > 0.99 and value < reference else 0}%} {less if value < reference else 'more'}"


def _wait(seconds: float) -> str:
    return human_duration(seconds if seconds >= 5e-4 else 0.0)


def money(amount: float) -> str:
    """In no currency, since the manifest names none."""
    return f"{amount:,.2f}" if abs(amount) >= 1 or not amount else f"{amount:.3g}"
