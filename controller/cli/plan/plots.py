"""The picture that `plan --plot` draws: cost against N, the ladder, and cost against wait."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from controller.cli.plan.analysis import LoadAnalysis
from controller.cli.plan.planner import EvaluatedSpec, Planner
from controller.cli.plan.sentences import human_rate
from controller.spec import InputError
from controller.spec.policy import Policy

#: A larger pool is drawn at only some of its sizes, or the marks would merge.
_MAX_FLEETS_DRAWN = 100
_COLOURS = {"MultiThreshold": "#0072B2", "ShiftedN": "#D55E00", "Fixed fleet": "#555555"}
#: Waiting prices to sweep, in replicas for each slot.
_PRICES = (0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0)


def draw(path: Path, name: str, planner: Planner, analysis: LoadAnalysis) -> None:
    figure = Figure(figsize=(14, 5), layout="constrained")
    figure.suptitle(f"{name} at {human_rate(analysis.load.rate)}")
    for axes, panel in zip(figure.subplots(1, 3), (_cost_by_threshold, _ladder, _cost_by_wait), strict=True):
        panel(axes, planner, analysis)
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
        if axes.lines:
            axes.legend(frameon=False, fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3)
        else:
            reason = "Overloaded" if analysis.status == "Overloaded" else "The fleet never changes size"
            axes.text(0.5, 0.5, reason, ha="center", transform=axes.transAxes)
            axes.set(xticks=[], yticks=[])
    try:
        figure.savefig(path, dpi=100)
    except OSError as error:
        raise InputError(f"--plot {path}: {error.strerror}: choose another path") from None


def _cost_by_threshold(axes: Axes, planner: Planner, analysis: LoadAnalysis) -> None:
    chosen = analysis.under("ShiftedN")
    rung, colour = chosen.plan.rungs[0], _COLOURS["ShiftedN"]
    axes.set_title(f"ShiftedN's cost, from {rung.replicas} replicas to {rung.up_to or rung.replicas}")
    axes.set(xlabel="Threshold, in jobs present", ylabel="Cost an hour")
    if rung.up_at is None or chosen.plan.prediction is None:
        return
    slots, block = rung.replicas * planner.spec.workload.concurrency, chosen.spec.policy.shifted_n
    marks = [rung.up_at, *filter(None, [analysis.formula and analysis.formula.answer.threshold])]
    highest = min(slots + max(10, 2 * (max(marks) - slots)), (block and block.capacity) or math.inf)
    thresholds = sorted({*np.linspace(slots + 1, highest, 40).round().astype(int).tolist(), *marks})
    fleets = {"always_on": rung.replicas, "upper_replicas": rung.up_to}
    evaluations = [planner.evaluate(policy=planner.shifted_n(threshold=n, **fleets)) for n in thresholds]
    costs = np.array([evaluation.cost * 3600 for evaluation in evaluations])
    is_feasible = np.array([evaluation.is_feasible for evaluation in evaluations])
    if not is_feasible.all():
        axes.plot(thresholds, costs, ":", color=colour, label="misses the objective")
    axes.plot(thresholds, np.where(is_feasible, costs, np.nan), color=colour, label="ShiftedN")
    axes.plot(rung.up_at, chosen.cost * 3600, "o", color=colour, label=f"chosen: {rung.up_at}")
    if analysis.formula and analysis.formula.evaluation and analysis.formula.answer.conditions_hold:
        threshold = analysis.formula.answer.threshold or 0
        axes.plot(threshold, analysis.formula.evaluation.cost * 3600, "kx", label=f"published formula: {threshold}")


def _ladder(axes: Axes, planner: Planner, analysis: LoadAnalysis) -> None:
    plan, policy = analysis.own.plan, analysis.own.spec.policy.type
    counted = "Jobs waiting" if plan.counts_waiting_only else "Jobs present"
    axes.set(title=f"{policy} thresholds", xlabel=counted, ylabel="Replicas")
    rungs = plan.every_rung() if plan.rungs[-1].replicas <= _MAX_FLEETS_DRAWN else plan.rungs
    ups = [(rung.up_at, rung.replicas, rung.up_to) for rung in rungs if rung.up_at]
    downs = [(rung.down_at, rung.replicas, rung.down_to) for rung in rungs if rung.down_at is not None]
    for moves, label, marker, colour in ((ups, "scale out", "^", "#D55E00"), (downs, "scale in", "v", "#0072B2")):
        if moves:
            jobs, before, after = np.array(moves, dtype=float).T
            axes.vlines(jobs, before, after, color=colour, linewidth=0.8, alpha=0.6)
            axes.plot(jobs, before, ".", color=colour, label=f"{label} from")
            axes.plot(jobs, after, marker, color=colour, markersize=5, label=f"{label} to")
    if axes.lines:
        axes.axhline(analysis.load.busy_replicas(planner.spec), color="grey", linestyle="--", label="busy on average")
        axes.locator_params(integer=True)


def _cost_by_wait(axes: Axes, planner: Planner, analysis: LoadAnalysis) -> None:
    spec = planner.spec
    axes.set(title="Cost against wait", xlabel="Mean wait, seconds", ylabel="Cost an hour, without waiting")
    if analysis.own.plan.prediction is None:
        return

    def priced(price: float) -> dict[str, Any]:
        hourly = price * spec.costs.replica_per_hour / spec.workload.concurrency
        queues = [queue.model_copy(update={"objective": None, "waiting_job_per_hour": None}) for queue in spec.queues]
        costs = spec.costs.model_copy(update={"waiting_job_per_hour": hourly})
        return {"costs": costs, "objective": None, "queues": queues}

    busy = planner.load.busy_replicas(spec)
    spare = np.geomspace(1, 2 + 3 * math.sqrt(busy * planner.load.dispersion), 10)
    fleets = sorted({min(max(math.floor(busy + more), spec.min_replicas), spec.max_replicas) for more in spare})
    curves = {
        "MultiThreshold": [planner.evaluate(policy=Policy(), **priced(price)) for price in _PRICES],
        "ShiftedN": [planner.evaluate(policy=planner.shifted_n(), **priced(price)) for price in _PRICES],
        "Fixed fleet": [planner.fixed_fleet(replicas) for replicas in fleets],
    }
    for (label, evaluations), marker in zip(curves.items(), "os+", strict=True):
        if points := sorted(filter(None, map(_point, evaluations))):
            axes.plot(*zip(*points, strict=True), marker=marker, fillstyle="none", color=_COLOURS[label], label=label)
    axes.plot(*_point(analysis.own) or (), "k*", markersize=12, label="this manifest")
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")


def _point(evaluation: EvaluatedSpec) -> tuple[float, float] | None:
    if (prediction := evaluation.plan.prediction) is None:
        return None
    return max(prediction.mean_wait, 1e-3), (prediction.cost - prediction.waiting_cost) * 3600
