"""Says who won. QueueScaler is measured against the best KEDA that ran, never the weakest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from controller.replay.scenarios import Outcome
from controller.simulator.tuning import score
from controller.spec import QueueScalerSpec
from controller.traces.messages import counted, human_duration

#: Another seed moves a cost by about this much.
_TIE = 0.02

_RIVALS = {"keda-scaledobject": "your KEDA setup", "keda-tuned": "tuned KEDA"}

Winner = Literal["queuescaler", "keda", "tie", "none"]


@dataclass(frozen=True, slots=True)
class Verdict:
    """`winner` is `none` if KEDA did not run, or if both sides left jobs unserved or missed the objective."""

    winner: Winner
    headline: str
    details: tuple[str, ...]
    rival: Outcome | None


def judge(spec: QueueScalerSpec, outcomes: Sequence[Outcome]) -> Verdict:
    own = outcomes[0]
    kedas = [outcome for outcome in outcomes if outcome.family == "keda"]
    rival = min(kedas, key=lambda outcome: score(spec, outcome.result), default=None)
    details = []
    winner: Winner = "none"
    if rival is None:
        headline = f"QueueScaler {_failure(own) or 'serves every job'}, at a cost of {money(own.result.cost.total)}."
    else:
        winner, headline = _duel(own, rival)
        ours, theirs = own.result, rival.result
        best_of = f", the best of {len(kedas)} KEDA settings tried" if len(kedas) > 1 else ""
        details.append(
            f"QueueScaler uses {ours.replica_hours:,.1f} replica-hours, and 95% of jobs start within "
            f"{human_duration(ours.p95_wait)}. The figures are {theirs.replica_hours:,.1f} and "
            f'{human_duration(theirs.p95_wait)} for "{rival.label}"{best_of}.'
        )
    details += [sentence for other in outcomes[1:] if (sentence := _remark(own, other, rival))]
    if winner == "queuescaler" and not any(keda.name in _RIVALS for keda in kedas):
        details.append("KEDA's defaults know nothing of your prices. For a harder test, add --keda or --tune-keda.")
    if spec.maintenance and rival:
        details.append("KEDA and the fixed fleet do no maintenance.")
    return Verdict(winner, headline, tuple(details), rival)


def _duel(own: Outcome, rival: Outcome) -> tuple[Winner, str]:
    ours, theirs = _failure(own), _failure(rival)
    cost, rival_cost = own.result.cost.total, rival.result.cost.total
    keda = _spoken(rival)
    if ours and theirs:
        return "none", f"Neither is good enough: QueueScaler {ours}, and {keda} {theirs}."
    if ours:
        return "keda", f"KEDA wins on this trace: QueueScaler {ours}, and KEDA does not."
    if theirs:
        return (
            "queuescaler",
            f"QueueScaler wins: {keda} {theirs}. QueueScaler does not, and costs {_gap(cost, rival_cost)}.",
        )
    if abs(cost - rival_cost) <= _TIE * max(cost, rival_cost):
        return "tie", f"QueueScaler and {keda} cost the same on this trace, to within {_TIE:.0%}."
    if cost < rival_cost:
        return "queuescaler", f"QueueScaler costs {_gap(cost, rival_cost)} than {keda} on this trace."
    return "keda", f"KEDA wins on this trace: it costs {_gap(rival_cost, cost)} than QueueScaler."


def _remark(own: Outcome, other: Outcome, rival: Outcome | None) -> str | None:
    """What else a reader would act on."""
    cost, other_cost = own.result.cost.total, other.result.cost.total
    if other.family == "no-maintenance":
        waits = human_duration(own.result.mean_wait), human_duration(other.result.mean_wait)
        return (
            f"Without its maintenance windows, QueueScaler would cost {money(other_cost)} instead of {money(cost)}, "
            f"with a mean wait of {waits[1]} instead of {waits[0]}."
        )
    if other.name in ("keda", "keda-scaledobject") and rival and _spoken(other) != _spoken(rival):
        failure = f", and there KEDA {_failure(other)}" if _failure(other) else ""
        return f"QueueScaler costs {_gap(cost, other_cost)} than {_spoken(other)}{failure}."
    if other.family == "keda" or _failure(other) or not (_failure(own) or other_cost < (1 - _TIE) * cost):
        return None
    who = "The best fixed fleet" if other.family == "fixed" else f"The {other.label.split()[-1]} policy"
    if _failure(own):
        return f"{who} is good enough where the manifest's policy is not, and costs {_gap(other_cost, cost)}."
    return f"{who} does better than the manifest's policy here, and costs {_gap(other_cost, cost)}."


def _spoken(keda: Outcome) -> str:
    return _RIVALS.get(keda.name, "default KEDA")


def _failure(outcome: Outcome) -> str | None:
    if outcome.result.unfinished:
        return f"leaves {counted(outcome.result.unfinished, 'job')} unserved"
    missed = [queue.within_objective or 0.0 for queue in outcome.result.queues if queue.objective_met is False]
    # Rounded down, so that 94.98% is not shown as the 95% that it misses.
    return f"misses the objective ({math.floor(min(missed) * 1000) / 10:g}% in time)" if missed else None


def _gap(cost: float, reference: float) -> str:
    if not reference or cost > 3 * reference:
        return f"{money(cost - reference)} more"
    share = abs(cost / reference - 1)
    return f"{share:.{1 if share > 0.99 and cost < reference else 0}%} {'less' if cost < reference else 'more'}"


def money(amount: float) -> str:
    """In no currency, since the manifest names none."""
    return f"{amount:,.2f}" if abs(amount) >= 1 or not amount else f"{amount:.3g}"
