"""What `plan` prints: one load in full, with its thresholds first, and then a line for each load."""

import math
import sys
from collections.abc import Iterator, Sequence

from controller.cli.output import table_lines, wrapped
from controller.cli.plan import sentences
from controller.cli.plan.analysis import LoadAnalysis
from controller.cli.plan.planner import COST_PARTS, EvaluatedSpec
from controller.cli.plan.sentences import figure, hourly, human_rate, human_wait
from controller.cli.plan.thresholds import threshold_notes, thresholds_table
from controller.engine import ExpectedLoad
from controller.replay.comparison import start_price_sentence
from controller.replay.expected import batches_table, expected_lines
from controller.replay.table import TextTable
from controller.spec.policy_inputs import goals_of
from controller.traces.messages import counted, human_duration
from policies.maintenance import BatchOption, BatchPlan

#: So that one load fits on a screen. --json has them all.
_MAX_BATCHES = 10

Block = TextTable | Sequence[str]


def print_analyses(analyses: Sequence[LoadAnalysis], focus: LoadAnalysis, expected: ExpectedLoad | None) -> None:
    blocks = [*_details(focus), *(_overview(analyses, focus) if len(analyses) > 1 else ())]
    blocks += _expected(expected, focus)
    paragraphs = [
        table_lines(block) if isinstance(block, TextTable) else [wrapped(line, sys.stdout, 2) for line in block if line]
        for block in blocks
    ]
    print("\n\n".join(filter(None, map("\n".join, paragraphs))))


def _overview(analyses: Sequence[LoadAnalysis], focus: LoadAnalysis) -> Iterator[Block]:
    is_trace = focus.load.share_of_time is not None
    labels = [each.label for each in focus.alternatives[1:-1]]
    headings = ["Rate", *["Time"] * is_trace, "Busy", "Replicas", "Mean wait", "p95 wait", "Starts/h", "Cost/h"]
    rows = []
    for analysis in analyses:
        load, fixed = analysis.load, analysis.fixed
        share = [f"{load.share_of_time:.0%}"] if is_trace else []
        others = [_cost_cell(each.evaluation) for each in analysis.alternatives[1:]]
        others[-1] += f" ({fixed.spec.max_replicas})" * math.isfinite(fixed.cost)
        busy = figure(load.busy_replicas(analysis.own.spec))
        rows.append([human_rate(load.rate), *share, busy, *_figures(analysis.own), *others])
    yield [f"{focus.own.spec.policy.type} at each steady load, and what the alternatives would cost an hour:"]
    yield TextTable([*headings, *labels, "Fixed (fleet)"], rows, labels=0)
    yield [
        f"At {human_rate(analysis.load.rate)}: {sentences.status_message(analysis)}"
        for analysis in analyses
        if analysis.status != "Ok" and analysis is not focus
    ]
    if is_trace:
        cost = sum((analysis.load.share_of_time or 0) * analysis.own.cost for analysis in analyses)
        average = f"Weighted by time, that is {hourly(cost)} an hour. " * math.isfinite(cost)
        yield [f"{average}Steady loads leave out the cost of moving between them, which `queuescaler replay` measures."]


def _details(analysis: LoadAnalysis) -> Iterator[Block]:
    load, spec = analysis.load, analysis.own.spec
    bursts = f" in bursts (dispersion {load.dispersion:g})" * (load.dispersion > 1)
    counting = "those that wait" if analysis.own.plan.counts_waiting_only else "those waiting and those running"
    yield [
        f"{spec.policy.type} thresholds at {human_rate(load.rate)}{bursts}, where jobs of "
        f"{human_duration(spec.workload.service_time)} keep {figure(load.busy_replicas(spec))} of at most "
        f"{counted(spec.max_replicas, 'replica')} busy.",
        sentences.status_message(analysis),
    ]
    table, left_out = thresholds_table(analysis)
    yield table
    yield [f"The jobs counted are {counting}.", *left_out, *threshold_notes(analysis)]
    yield [sentences.prediction_sentence(analysis.own)]
    if any(each.evaluation.plan.prediction for each in analysis.alternatives):
        yield _comparison(analysis)
    yield [
        start_price_sentence(spec),
        sentences.shifted_n_sentence(analysis.under("ShiftedN")) if spec.policy.type != "ShiftedN" else "",
        sentences.formula_sentence(analysis.formula) if analysis.formula else "",
    ]
    if analysis.own.queues:
        yield _queues(analysis.own)
    if analysis.weights:
        yield [sentences.weights_sentence(analysis.weights)]
    if analysis.maintenance and spec.maintenance:
        yield [sentences.maintenance_sentence(analysis.maintenance, spec.maintenance.extra_wait)]
        yield _batches(analysis.maintenance)


def _expected(expected: ExpectedLoad | None, analysis: LoadAnalysis) -> Iterator[Block]:
    yield expected_lines(expected, analysis.own.spec)
    if table := expected and batches_table(expected.batches):
        yield ["Batches that come by the clock get replicas ahead of time, which the figures above leave out:"]
        yield table


def _comparison(analysis: LoadAnalysis) -> TextTable:
    predictions = [each.evaluation.plan.prediction for each in analysis.alternatives]
    headings = ["", "Replicas", "Mean wait", "p95 wait", "Starts/h", "Cost/h"]
    rows = [[each.label, *_figures(each.evaluation)] for each in analysis.alternatives]
    for part, field in COST_PARTS.items():
        if part == "replicas" or any(prediction and getattr(prediction, field) > 0 for prediction in predictions):
            headings.append({"replicas": "= replicas", "loss": "+ lost jobs"}.get(part, f"+ {part}"))
            for row, prediction in zip(rows, predictions, strict=True):
                row.append(hourly(getattr(prediction, field), prediction.cost) if prediction else "-")
    return TextTable(headings, rows)


def _figures(evaluation: EvaluatedSpec) -> list[str]:
    if (prediction := evaluation.plan.prediction) is None:
        return ["-"] * 5
    waits = map(human_wait, (prediction.mean_wait, prediction.p95_wait))
    return [figure(prediction.replicas), *waits, figure(prediction.starts_per_second * 3600), _cost_cell(evaluation)]


def _cost_cell(evaluation: EvaluatedSpec) -> str:
    missed = "missed: " if math.isfinite(evaluation.cost) and not evaluation.is_feasible else ""
    return missed + hourly(evaluation.cost, evaluation.spec.costs.replica_per_hour / 3600)


def _queues(evaluation: EvaluatedSpec) -> TextTable:
    rows = []
    for queue, goal, outlook in zip(evaluation.spec.queues, goals_of(evaluation.spec), evaluation.queues, strict=True):
        goal_text = f"{hourly(goal.prices.waiting_job)} a waiting hour"
        if goal.objective:
            goal_text = f"p{goal.objective.percentile:g} within {human_duration(goal.objective.wait)}"
        waits = map(human_wait, (outlook.mean_wait, outlook.p95_wait))
        rows.append([queue.name, goal_text, f"{queue.weight:g}", human_rate(outlook.arrival_rate), *waits])
    return TextTable(["Queue", "Goal", "Weight", "Rate", "Mean wait", "p95 wait"], rows, labels=2)


def _batches(plan: BatchPlan) -> TextTable:
    stride = math.ceil(len(plan.options) / _MAX_BATCHES)
    rows = [
        [
            str(option.batch_size),
            str(option.extra_replicas),
            human_duration(option.duration) if option.duration < 365 * 86400 else "never",
            human_wait(option.extra_wait if math.isfinite(option.extra_wait) else None),
            _verdict_on(option, plan),
        ]
        for index, option in enumerate(plan.options)
        if index % stride == 0 or option == plan.chosen
    ]
    return TextTable(["Batch", "Added", "Round takes", "Extra wait", ""], rows, labels=0)


def _verdict_on(option: BatchOption, plan: BatchPlan) -> str:
    if not option.within_floor:
        return "over maxUnavailable"
    return "chosen" if option == plan.chosen else "" if option.within_budget else "over budget"
