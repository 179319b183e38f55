"""What `plan --json` prints. Its keys are a stable interface; times are in seconds, and null stands for unbounded."""

import math
from typing import Any

from controller.cli.plan import sentences
from controller.cli.plan.analysis import Alternative, ClosedFormCheck, LoadAnalysis, WeightAdvice
from controller.cli.plan.planner import COST_PARTS, EvaluatedSpec
from controller.replay.comparison import json_fields
from policies.maintenance import BatchOption, BatchPlan

Json = dict[str, Any]


def analysis_json(analysis: LoadAnalysis) -> Json:
    load, remedy = analysis.load, analysis.remedy
    return {
        "arrivalRate": load.rate,
        "dispersion": load.dispersion,
        "busyReplicas": load.busy_replicas(analysis.own.spec),
        "shareOfTime": load.share_of_time,
        "status": analysis.status,
        "message": sentences.status_message(analysis),
        "results": [_result(each) for each in analysis.alternatives],
        "remedy": remedy and {"maxReplicas": remedy.spec.max_replicas, **_evaluation(remedy)},
        "closedForm": analysis.formula and _formula(analysis.formula),
        "weights": analysis.weights and _weights(analysis.weights),
        "maintenance": analysis.maintenance and _maintenance(analysis.maintenance),
    }


def _result(alternative: Alternative) -> Json:
    result = {"name": alternative.name, **_evaluation(alternative.evaluation)}
    # A fixed fleet is worked out as ShiftedN with every replica on, but has no thresholds to show.
    return result | {"shiftedN": None} if alternative.name == "fixed" else result


def _evaluation(evaluation: EvaluatedSpec) -> Json:
    plan, prediction = evaluation.plan, evaluation.plan.prediction
    has_objective = evaluation.spec.objective or any(queue.objective for queue in evaluation.spec.queues)
    return {
        "replicas": prediction and prediction.replicas,
        "meanWait": prediction and prediction.mean_wait,
        "p95Wait": prediction and prediction.p95_wait,
        "startsPerHour": prediction and prediction.starts_per_second * 3600,
        "costPerHour": prediction and prediction.cost * 3600,
        "costByPart": prediction and {part: getattr(prediction, field) * 3600 for part, field in COST_PARTS.items()},
        "objectiveMet": evaluation.is_feasible if has_objective else None,
        "thresholdsCount": "waiting" if plan.counts_waiting_only else "present",
        "thresholds": [
            {"replicas": r.replicas, "upAt": r.up_at, "upTo": r.up_to, "downAt": r.down_at, "downTo": r.down_to}
            for r in plan.every_rung()
        ],
        "shiftedN": _shifted_n(evaluation),
        "queues": [json_fields(queue, "name", "arrival_rate", "mean_wait", "p95_wait") for queue in evaluation.queues],
        "notes": list(plan.notes),
    }


def _shifted_n(evaluation: EvaluatedSpec) -> Json | None:
    if (settings := evaluation.plan.shifted_n) is None:
        return None
    pinned = [name for name, source in sentences.shifted_n_sources(evaluation.spec).items() if source == "pinned"]
    return {**json_fields(settings, "always_on", "threshold", "upper_replicas"), "pinned": pinned}


def _formula(formula: ClosedFormCheck) -> Json:
    return {
        "formula": formula.answer.formula,
        "alwaysOn": formula.searched.plan.rungs[0].replicas,
        "threshold": formula.answer.threshold,
        "failedConditions": list(formula.answer.failed_conditions),
        "costPerHour": formula.evaluation and _finite(formula.evaluation.cost * 3600),
    }


def _weights(weights: WeightAdvice) -> Json:
    return {
        "recommended": {queue.name: queue.weight for queue in weights.evaluation.spec.queues},
        "fixedFleet": weights.recommended.replicas,
        "fixedFleetNow": weights.present.replicas,
        "result": _evaluation(weights.evaluation),
    }


def _maintenance(plan: BatchPlan) -> Json:
    def batch(option: BatchOption) -> Json:
        return {
            "batchSize": option.batch_size,
            "extraReplicas": option.extra_replicas,
            "duration": _finite(option.duration),
            "extraWait": _finite(option.extra_wait),
            "withinBudget": bool(option.within_budget),
            "withinFloor": option.within_floor,
        }

    return {
        "fleet": plan.fleet,
        "floor": plan.floor,
        "decidedBy": plan.decided_by.value,
        "chosen": batch(plan.chosen),
        "options": [batch(option) for option in plan.options],
    }


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
