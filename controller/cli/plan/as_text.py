"""What `plan` prints: a line for each load if there are several, and one load in full."""

import math
import sys
from collections.abc import Iterator, Sequence
from itertools import takewhile

from controller.cli.output import table_lines, wrapped
from controller.cli.plan import sentences
from controller.cli.plan.analysis import Study
from controller.cli.plan.planner import Option
from controller.cli.plan.sentences import figure, hourly, spoken_rate, spoken_wait
from controller.replay.comparison import TextTable
from controller.spec.policy_inputs import goals_of
from controller.traces.messages import counted, human_duration
from policies.maintenance import BatchPlan

_MOST_RUNGS, _MOST_BATCHES = 8, 10
_PARTS = {
    "replica_cost": "replicas",
    "waiting_cost": "waiting",
    "switching_cost": "switching",
    "standby_cost": "standby",
    "loss_cost": "lost jobs",
}

Block = TextTable | Sequence[str]


def print_studies(studies: Sequence[Study], focus: Study) -> None:
    blocks = [*(_overview(studies, focus) if len(studies) > 1 else ()), *_details(focus)]
    paragraphs = [
        table_lines(block) if isinstance(block, TextTable) else [wrapped(line, sys.stdout, 2) for line in block if line]
        for block in blocks
    ]
    print("\n\n".join(filter(None, map("\n".join, paragraphs))))


def _overview(studies: Sequence[Study], focus: Study) -> Iterator[Block]:
    is_trace = focus.load.share_of_time is not None
    rivals = [entry.label for entry in focus.entries[1:-1]]
    headings = ["Rate", *["Time"] * is_trace, "Busy", "Replicas", "Mean wait", "p95 wait", "Starts/h", "Cost/h"]
    rows = []
    for study in studies:
        load, fixed = study.load, study.entries[-1].option
        share = [f"{load.share_of_time:.0%}"] if is_trace else []
        others = [_cost_cell(entry.option) for entry in study.entries[1:]]
        others[-1] += f" ({fixed.spec.max_replicas})" * math.isfinite(fixed.cost)
        busy = figure(load.busy_replicas(study.own.spec))
        rows.append([spoken_rate(load.rate), *share, busy, *_figures(study.own), *others])
    yield [f"{focus.own.spec.policy.type} at each steady load, and what the alternatives would cost an hour:"]
    yield TextTable([*headings, *rivals, "Fixed (fleet)"], rows, labels=0)
    yield [
        f"At {spoken_rate(study.load.rate)}: {sentences.trouble(study)}"
        for study in studies
        if study.status != "Ok" and study is not focus
    ]
    if is_trace:
        cost = sum((study.load.share_of_time or 0) * study.own.cost for study in studies)
        average = f"Weighted by time, that is {hourly(cost)} an hour. " * math.isfinite(cost)
        yield [f"{average}Steady loads leave out the cost of moving between them, which `queuescaler replay` measures."]


def _details(study: Study) -> Iterator[Block]:
    load, spec = study.load, study.own.spec
    bursts = f" in bursts (dispersion {load.dispersion:g})" * (load.dispersion > 1)
    yield [
        f"At {spoken_rate(load.rate)}{bursts}, jobs of {human_duration(spec.workload.service_time)} keep "
        f"{figure(load.busy_replicas(spec))} of at most {counted(spec.max_replicas, 'replica')} busy.",
        sentences.trouble(study),
    ]
    yield list(_thresholds(study))
    if any(entry.option.plan.prediction for entry in study.entries):
        yield _comparison(study)
    if spec.policy.type != "ShiftedN" and len((shifted := study.under("ShiftedN").plan).rungs) > 1:
        yield ["ShiftedN would use: " + " ".join(sentences.rung_sentence(shifted, rung) for rung in shifted.rungs)]
    if study.formula:
        yield [sentences.formula_sentence(study.formula)]
    if study.own.queues:
        yield _queues(study.own)
    if study.weights:
        yield [sentences.weights_sentence(study.weights)]
    if study.maintenance and spec.maintenance:
        yield [sentences.maintenance_sentence(study.maintenance, spec.maintenance.extra_wait)]
        yield _batches(study.maintenance)


def _thresholds(study: Study) -> Iterator[str]:
    spec, plan = study.own.spec, study.own.plan
    counting = "jobs that wait" if plan.counts_waiting_only else "jobs waiting and in flight"
    yield f"{spec.policy.type} thresholds, counting {counting}:"
    too_small = list(takewhile(lambda rung: rung.up_at == 0, plan.rungs))
    if too_small:
        least = min(rung.up_to or 0 for rung in too_small)
        fewer = " or fewer" * (len(too_small) > 1)
        yield f"  With {counted(too_small[-1].replicas, 'replica')}{fewer}: grow at once, to at least {least}."
    rungs = plan.rungs[len(too_small) :]
    centre = plan.prediction.replicas if plan.prediction else study.load.busy_replicas(spec)
    nearest = sorted(rungs, key=lambda rung: abs(rung.replicas - centre))[:_MOST_RUNGS]
    yield from (f"  {sentences.rung_sentence(plan, rung)}" for rung in rungs if rung in nearest)
    if len(rungs) > len(nearest):
        yield f"  --json and --plot show {len(rungs) - len(nearest)} more, further from this load."
    yield from plan.notes


def _comparison(study: Study) -> TextTable:
    predictions = [entry.option.plan.prediction for entry in study.entries]
    parts = [
        part
        for place, part in enumerate(_PARTS)
        if not place or any(prediction and getattr(prediction, part) > 0 for prediction in predictions)
    ]
    headings = ["", "Replicas", "Mean wait", "p95 wait", "Starts/h", "Cost/h"]
    headings += [f"{'+' if place else '='} {_PARTS[part]}" for place, part in enumerate(parts)]
    rows = [
        [entry.label, *_figures(entry.option), *(hourly(getattr(it, part), it.cost) if it else "-" for part in parts)]
        for entry, it in zip(study.entries, predictions, strict=True)
    ]
    return TextTable(headings, rows)


def _figures(option: Option) -> list[str]:
    if (prediction := option.plan.prediction) is None:
        return ["-"] * 5
    waits = map(spoken_wait, (prediction.mean_wait, prediction.p95_wait))
    return [figure(prediction.replicas), *waits, figure(prediction.starts_per_second * 3600), _cost_cell(option)]


def _cost_cell(option: Option) -> str:
    return "missed: " * (math.isfinite(option.cost) and not option.works) + hourly(
        option.cost, option.spec.costs.replica_per_hour / 3600
    )


def _queues(option: Option) -> TextTable:
    rows = []
    for queue, goal, outlook in zip(option.spec.queues, goals_of(option.spec), option.queues, strict=True):
        wish = f"{hourly(goal.prices.waiting_job)} a waiting hour"
        if goal.objective:
            wish = f"p{goal.objective.percentile:g} within {human_duration(goal.objective.wait)}"
        waits = map(spoken_wait, (outlook.mean_wait, outlook.p95_wait))
        rows.append([queue.name, wish, f"{queue.weight:g}", spoken_rate(outlook.arrival_rate), *waits])
    return TextTable(["Queue", "Goal", "Weight", "Rate", "Mean wait", "p95 wait"], rows, labels=2)


def _batches(plan: BatchPlan) -> TextTable:
    stride = math.ceil(len(plan.options) / _MOST_BATCHES)
    rows = [
        [
            str(option.batch_size),
            human_duration(option.duration) if option.duration < 365 * 86400 else "never",
            spoken_wait(option.extra_wait if math.isfinite(option.extra_wait) else None),
            "chosen" if option == plan.chosen else "" if option.within_budget else "over budget",
        ]
        for place, option in enumerate(plan.options)
        if place % stride == 0 or option == plan.chosen
    ]
    return TextTable(["Batch", "Round takes", "Extra wait", ""], rows, labels=0)
