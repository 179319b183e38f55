"""What `plan --json` prints. Its keys are a stable interface; times are in seconds, and null stands for unbounded."""

import math
from typing import Any

from controller.cli.plan import sentences
from controller.cli.plan.analysis import Formula, Study, Weights
from controller.cli.plan.planner import Option
from policies.maintenance import BatchOption, BatchPlan

Json = dict[str, Any]

_FIGURES = ("replicas", "meanWait", "p95Wait", "startsPerHour", "costPerHour", "costByPart")


def study_json(study: Study) -> Json:
    load, remedy = study.load, study.remedy
    return {
        "arrivalRate": load.rate,
        "dispersion": load.dispersion,
        "busyReplicas": load.busy_replicas(study.own.spec),
        "shareOfTime": load.share_of_time,
        "status": study.status,
        "message": sentences.trouble(study),
        "results": [{"name": entry.name, **_option(entry.option)} for entry in study.entries],
        "remedy": remedy and {"maxReplicas": remedy.spec.max_replicas, **_option(remedy)},
        "closedForm": study.formula and _formula(study.formula),
        "weights": study.weights and _weights(study.weights),
        "maintenance": study.maintenance and _maintenance(study.maintenance),
    }


def _option(option: Option) -> Json:
    plan, figures = option.plan, dict.fromkeys(_FIGURES)
    if (it := plan.prediction) is not None:
        costs = (it.replica_cost, it.waiting_cost, it.switching_cost, it.standby_cost, it.loss_cost)
        parts = zip(("replicas", "waiting", "switching", "standby", "loss"), costs, strict=True)
        values = it.replicas, it.mean_wait, it.p95_wait, it.starts_per_second * 3600, it.cost * 3600
        figures = dict(zip(_FIGURES, (*values, {part: cost * 3600 for part, cost in parts}), strict=True))
    has_objective = option.spec.objective or any(queue.objective for queue in option.spec.queues)
    return figures | {
        "objectiveMet": option.works if has_objective else None,
        "thresholdsCount": "waiting" if plan.counts_waiting_only else "present",
        "thresholds": [
            {"replicas": r.replicas, "upAt": r.up_at, "upTo": r.up_to, "downAt": r.down_at, "downTo": r.down_to}
            for r in plan.rungs
        ],
        "queues": [
            {
                "name": queue.name,
                "arrivalRate": queue.arrival_rate,
                "meanWait": queue.mean_wait,
                "p95Wait": queue.p95_wait,
            }
            for queue in option.queues
        ],
        "notes": list(plan.notes),
    }


def _formula(formula: Formula) -> Json:
    return {
        "formula": formula.answer.formula,
        "alwaysOn": formula.against.plan.rungs[0].replicas,
        "threshold": formula.answer.threshold,
        "failedConditions": list(formula.answer.failed_conditions),
        "costPerHour": formula.option and _finite(formula.option.cost * 3600),
    }


def _weights(weights: Weights) -> Json:
    return {
        "recommended": {queue.name: queue.weight for queue in weights.option.spec.queues},
        "fixedFleet": weights.recommended.replicas,
        "fixedFleetNow": weights.present.replicas,
        "result": _option(weights.option),
    }


def _maintenance(plan: BatchPlan) -> Json:
    def batch(option: BatchOption) -> Json:
        return {
            "batchSize": option.batch_size,
            "extraReplicas": option.extra_replicas,
            "duration": _finite(option.duration),
            "extraWait": _finite(option.extra_wait),
            "withinBudget": bool(option.within_budget),
        }

    return {"fleet": plan.fleet, "chosen": batch(plan.chosen), "options": [batch(option) for option in plan.options]}


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
