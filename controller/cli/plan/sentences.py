"""Formats the figures of an analysis, and the sentences that the text and the JSON share."""

import math
from dataclasses import astuple

from controller.cli.plan.analysis import ClosedFormCheck, LoadAnalysis, WeightAdvice
from controller.cli.plan.planner import EvaluatedSpec
from controller.replay.verdict import money
from controller.spec import QueueScalerSpec
from controller.spec.base import REPLICA_LIMIT
from controller.spec.policy import ShiftedN
from controller.spec.policy_inputs import largest_fleet
from controller.traces.messages import counted, human_duration
from policies.maintenance import BatchPlan, DecidedBy


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}" if value >= 0.001 else "0"


def human_rate(rate: float) -> str:
    size, unit = (1, "s") if rate >= 0.1 or not rate else (60, "m") if rate >= 0.01 else (3600, "h")
    return f"{figure(rate * size)}/{unit}"


def human_wait(seconds: float | None) -> str:
    return "-" if seconds is None else human_duration(seconds if seconds >= 5e-4 else 0.0)


def hourly(cost: float, beside: float = 0.0) -> str:
    """A cost per second as money an hour. What is negligible beside the other amount shows as nothing."""
    return money(cost * 3600 if cost > 1e-4 * beside else 0.0) if math.isfinite(cost) else "-"


def shifted_n_sources(spec: QueueScalerSpec) -> dict[str, str]:
    """Where L, N and M come from, by the names of their fields: pinned, computed or maxReplicas."""
    block = spec.policy.shifted_n or ShiftedN()
    pins = {"alwaysOn": block.always_on, "threshold": block.threshold, "upperReplicas": block.upper_replicas}
    sources = {name: "computed" if value is None else "pinned" for name, value in pins.items()}
    if block.upper_replicas is None and (block.threshold is not None or block.method != "Exact"):
        sources["upperReplicas"] = "maxReplicas"
    return sources


def shifted_n_values(evaluation: EvaluatedSpec) -> str:
    """Empty for the other policies."""
    if (settings := evaluation.plan.shifted_n) is None:
        return ""
    values = zip(shifted_n_sources(evaluation.spec).items(), astuple(settings), strict=True)
    return ", ".join(f"{name}: {value} ({source})" for (name, source), value in values)


def shifted_n_sentence(evaluation: EvaluatedSpec) -> str:
    """Empty where it would not move the fleet."""
    if len(rungs := evaluation.plan.rungs) < 2:
        return ""
    low, high = rungs
    return (
        f"ShiftedN, the simpler policy, would keep {counted(low.replicas, 'replica')} on, go to {high.replicas} at "
        f"{counted(low.up_at or 0, 'job')}, and go back at {high.down_at} or fewer. {backlog_sentence(evaluation)}"
    ).rstrip()


def backlog_sentence(evaluation: EvaluatedSpec) -> str:
    """Empty unless a backlog can take the fleet above M."""
    settings, most = evaluation.plan.shifted_n, evaluation.spec.max_replicas
    if settings is None or settings.upper_replicas == most:
        return ""
    if shifted_n_sources(evaluation.spec)["upperReplicas"] == "pinned":
        return f"Only maxWait takes the fleet above {settings.upper_replicas}, up to {most}."
    return f"A backlog too large for {counted(settings.upper_replicas, 'replica')} gets more, up to {most}."


def status_message(analysis: LoadAnalysis) -> str:
    """What is wrong and what would fix it; empty if nothing is."""
    if analysis.status == "Ok":
        return ""
    if analysis.status == "Overloaded":
        problem = _overload(analysis)
    elif analysis.fixed.is_feasible:
        return f"These thresholds miss the objective, which a {analysis.alternatives[-1].label.lower()} would meet."
    else:
        most = counted(analysis.own.spec.max_replicas, "replica")
        problem = f"The objective is unreachable: even {most} always on would miss it."
    if (remedy := analysis.remedy) is None:
        return f"{problem} No maxReplicas up to {REPLICA_LIMIT:,} is enough: raise concurrency, or split the queue."
    block = analysis.own.spec.policy.shifted_n or ShiftedN()
    lifted = " and no capacity" * bool(block.capacity) + " and no upperReplicas" * bool(block.upper_replicas)
    return f"{problem} With maxReplicas: {remedy.spec.max_replicas}{lifted}, expect {_expectation(remedy)}."


def formula_sentence(formula: ClosedFormCheck) -> str:
    """Empty where the formula does not apply, which is usual: it is for large pools, and the search needs none."""
    if formula.evaluation is None or not formula.answer.conditions_hold:
        return ""
    return (
        f"For reference, ShiftedN's published formula gives a threshold of {formula.answer.threshold}, which would "
        f"cost {hourly(formula.evaluation.cost)} an hour, against {hourly(formula.searched.cost)} at "
        f"{formula.searched.plan.rungs[0].up_at}."
    )


def prediction_sentence(evaluation: EvaluatedSpec) -> str:
    """Empty where there is no prediction, because the queue does not settle."""
    if (prediction := evaluation.plan.prediction) is None:
        return ""
    return (
        f"These thresholds should use {figure(prediction.replicas)} replicas on average, and start 95% of jobs within "
        f"{human_wait(prediction.p95_wait)}. At your prices that costs {hourly(prediction.cost)} an hour."
    )


def weights_sentence(weights: WeightAdvice) -> str:
    present, best, evaluation = weights.present, weights.recommended, weights.evaluation
    if best is present:
        return f"Keep the weights: none were found that do better than their fixed fleet of {present.replicas}."
    listed = ", ".join(f"{queue.name} {queue.weight:g}" for queue in evaluation.spec.queues)
    return (
        f"Recommended weights: {listed}. A fixed fleet then needs {counted(best.replicas, 'replica')} and costs "
        f"{hourly(best.cost)} an hour, against {present.replicas} and {hourly(present.cost)} now. "
        f"Under {evaluation.spec.policy.type}, expect {_expectation(evaluation)}."
    )


def maintenance_sentence(plan: BatchPlan, budget: float) -> str:
    chosen, floor = plan.chosen, f"floor of {counted(plan.floor, 'ready pod')}"
    fleet = f"Maintenance of {counted(plan.fleet, 'replica')}"
    if not chosen.within_floor:
        advice = "raise maxUnavailable, or make room in maxReplicas and extraReplicas"
        return f"{fleet} could take none without going below the {floor}: {advice}."
    extra = f" and {counted(chosen.extra_replicas, 'added replica')}" if chosen.extra_replicas else ""
    opening = f"{fleet}, with {chosen.batch_size} away at a time{extra},"
    if not math.isfinite(chosen.duration):
        return f"{opening} would never finish: too few replicas are ever idle."
    verdict = "within" if chosen.within_budget else "over"
    decided_by = {
        DecidedBy.OPTIMISER: f"The optimiser decided the batch, within the {floor}.",
        DecidedBy.FLOOR: f"The {floor} (maxUnavailable) decided the batch, which would otherwise be larger.",
        DecidedBy.ROOM: f"The room for added replicas (extraReplicas, maxReplicas) decided the batch, not the {floor}.",
        DecidedBy.PINNED: f"batchSize decided the batch, within the {floor}.",
    }
    return (
        f"{opening} takes about {human_duration(chosen.duration)} and adds {human_wait(chosen.extra_wait)} to the "
        f"mean wait, {verdict} the budget of {human_duration(budget)}. {decided_by[plan.decided_by]}"
    )


def _expectation(evaluation: EvaluatedSpec) -> str:
    if (prediction := evaluation.plan.prediction) is None:
        return "the queue to keep up"
    return (
        f"{figure(prediction.replicas)} replicas on average, a p95 wait of {human_wait(prediction.p95_wait)} and a "
        f"cost of {hourly(prediction.cost)} an hour"
    )


def _overload(analysis: LoadAnalysis) -> str:
    spec, busy = analysis.own.spec, analysis.load.busy_replicas(analysis.own.spec)
    field, most = largest_fleet(spec)
    excess, least = analysis.load.rate * (1 - most / busy) * 3600, math.floor(busy + 1e-9) + 1
    effect = f"the queue grows by {counted(excess, 'job')} an hour" if excess >= 1 else "the queue never settles"
    if spec.policy.shifted_n and spec.policy.shifted_n.capacity:
        effect = "the full queue turns jobs away"
    elif most < spec.max_replicas:
        effect += " until maxWait adds replicas"
    return (
        f"Overloaded: this load keeps {figure(busy)} replicas busy and {field} is {most}, so "
        f"{effect}. It takes {least:,} just to keep up."
    )
