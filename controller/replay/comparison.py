"""A finished comparison, as JSON and as the tables of text that the terminal and the report both show."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

from pydantic.alias_generators import to_camel

from controller.engine import MaintenanceProgress
from controller.engine.json_lines import expected_json
from controller.replay.conclusions import ConclusionSummary, summarise_conclusions
from controller.replay.differences import Differences
from controller.replay.expected import batches_table, expected_lines
from controller.replay.habits import describe_habits, habits_json
from controller.replay.runs.scenarios import ScenarioRun
from controller.replay.setup import Setup
from controller.replay.table import TextTable
from controller.replay.trade_off import TradeOffPoint
from controller.replay.verdict import Verdict, money
from controller.spec import QueueScalerSpec
from controller.spec.policy_inputs import default_start_seconds, goals_of, start_price
from controller.traces.messages import human_duration, human_time
from controller.traces.read import Trace

KEDA_IS_A_MODEL = "KEDA here is a model of KEDA 2.20 and the HPA, written from their source. It is not KEDA itself."
#: Columns that are shown only if they count any job, each with its field of `Result`.
_MISHAPS = {"Unserved": "unfinished", "Turned away": "lost", "Killed": "redelivered", "Dropped": "dropped"}


@dataclass(frozen=True, slots=True)
class Comparison:
    setup: Setup
    #: The manifest's own policy is first.
    runs: Sequence[ScenarioRun]
    verdict: Verdict
    #: Empty unless it was asked for.
    trade_off: Sequence[TradeOffPoint] = ()

    def as_json(self) -> dict[str, Any]:
        verdict = self.verdict
        return {
            "jobs": len(self.setup.jobs),
            "results": [_run_json(run) for run in self.runs],
            "verdict": {
                "winner": verdict.winner,
                "against": verdict.against.name if verdict.against else None,
                "message": " ".join(verdict.sentences),
                "differences": verdict.differences and _differences_json(verdict.differences),
            },
            "seeds": 1 + len(self.runs[0].repeats),
            "tradeOff": [json_fields(point, *(field.name for field in fields(point))) for point in self.trade_off],
            "replicaStart": start_price(self.setup.spec),
            "trace": trace_json(self.setup.trace),
            "notes": self.notes(),
            "habits": habits_json(self.setup.cluster.habits),
        }

    def notes(self) -> list[str]:
        spec = self.setup.spec
        costs, goal = spec.costs, goals_of(spec)[0]
        if len(set(goals_of(spec))) > 1:
            waiting = "each queue has its own price or objective for waiting"
        elif goal.objective:
            within = f"{goal.objective.percentile:g}% of jobs must start within {human_duration(goal.objective.wait)}"
            waiting = f"waiting has no price, but {within}"
        else:
            waiting = f"a waiting job costs {goal.prices.waiting_job * 3600:.6g} an hour"
        notes = [
            f"Cost is at the manifest's prices: a replica costs {costs.replica_per_hour:g} an hour; {waiting}.",
            start_price_sentence(spec),
        ]
        if any(run.result.dropped for run in self.runs):
            notes.append("A dropped job was killed after its acknowledgement, and never ran again. It has no price.")
        return notes + [KEDA_IS_A_MODEL] * (self.verdict.against is not None)

    def results_table(self) -> TextTable:
        results = [run.result for run in self.runs]
        columns = {
            "": [run.label for run in self.runs],
            "Replica-hours": [f"{result.replica_hours:,.1f}" for result in results],
            "Mean wait": [human_duration(result.mean_wait) for result in results],
            "p95 wait": [human_duration(result.p95_wait) for result in results],
            "Starts": [f"{result.starts:,}" for result in results],
            "Cost": [money(result.cost.total) for result in results],
        }
        if results[0].objective_met is not None:
            columns["Objective"] = ["met" if result.objective_met else "missed" for result in results]
        for heading, field in _MISHAPS.items():
            if any(counts := [getattr(result, field) for result in results]):
                columns[heading] = [f"{count:,}" for count in counts]
        return TextTable(headings=list(columns), rows=[list(row) for row in zip(*columns.values(), strict=True)])

    def queues_table(self) -> TextTable | None:
        if len(self.setup.spec.queues) < 2:
            return None
        has_objective = self.runs[0].result.objective_met is not None
        rows = []
        for index in range(len(self.setup.spec.queues)):
            for run in self.runs:
                queue = run.result.queues[index]
                waits = [human_duration(queue.mean_wait), human_duration(queue.p95_wait)]
                rows.append([queue.name, run.label, f"{queue.jobs:,}", *waits])
                if has_objective:
                    met = "met" if queue.objective_met else "missed"
                    rows[-1].append("" if queue.objective_met is None else f"{met} ({queue.within_objective:.1%})")
        headings = ["Queue", "", "Jobs", "Mean wait", "p95 wait"] + ["Objective"] * has_objective
        return TextTable(headings=headings, rows=rows, labels=2)

    def habits(self) -> list[str]:
        return describe_habits(self.setup.cluster.habits)

    def conclusions(self) -> list[ConclusionSummary]:
        return summarise_conclusions(self.runs[0].result, self.setup.trace.start)

    def conclusions_heading(self) -> str | None:
        """None where the workers were ideal and nothing was concluded, so that there is nothing to say."""
        if self.runs[0].result.conclusions:
            return "QueueScaler concluded from the readings:"
        if not self.setup.cluster.has_habits:
            return None
        why = "" if self.setup.spec.workload.infer else ", since workload.infer is false"
        return f"QueueScaler drew no conclusion about these workers{why}."

    def expected_lines(self) -> list[str]:
        """Empty where nothing came by the clock."""
        result, lines = self.runs[0].result, expected_lines(self.runs[0].result.expected, self.setup.spec)
        if result.prepared:
            times = f"first at {human_time(result.prepared[0].time)}"
            lines.insert(
                0, f"QueueScaler had replicas ready for {_batches(len(result.prepared))} it expected, {times}."
            )
        return lines + ["At the end of the trace it expects:"] * bool(self.expected_table())

    def expected_table(self) -> TextTable | None:
        expected = self.runs[0].result.expected
        return expected and batches_table(expected.batches)

    def maintenance_lines(self) -> list[str]:
        if not self.setup.spec.maintenance:
            return []
        lines = [
            f"Window that closes {human_time(progress.window_end)}: {progress.phase}. {progress.message.rstrip('.')}."
            for progress in _rounds(self.runs[0])
            if progress.window_end is not None
        ]
        return lines or ["No maintenance window opens during this trace."]


def json_fields(record: object, *names: str) -> dict[str, Any]:
    """These fields, each under its name in camel case. Only for public records, whose names are as stable as JSON's."""
    return {to_camel(name): getattr(record, name) for name in names}


def start_price_sentence(spec: QueueScalerSpec) -> str:
    if spec.costs.replica_start is not None:
        return f"A start costs {spec.costs.replica_start:g}, as costs.replicaStart says."
    time = human_duration(default_start_seconds(spec))
    return (
        f"A start costs {start_price(spec):.3g}, as much as {time} of a replica, since costs.replicaStart is not set."
    )


def trace_json(trace: Trace) -> dict[str, Any]:
    return {"start": trace.start, "seconds": round(trace.span, 6), **trace.understanding.as_json()}


def _differences_json(differences: Differences) -> dict[str, Any]:
    return {
        to_camel(name): {"queuescaler": each.ours, "keda": each.theirs, "withinSpread": each.is_within_spread}
        for name, each in differences._asdict().items()
    }


def _batches(count: int) -> str:
    return "1 batch" if count == 1 else f"{count:,} batches"


def _rounds(run: ScenarioRun) -> list[MaintenanceProgress]:
    return [progress for progress in run.result.rounds if progress.phase != "Scheduled"]


def _run_json(run: ScenarioRun) -> dict[str, Any]:
    result = run.result
    return {
        "name": run.name,
        "cost": result.cost.total,
        **json_fields(result, "replica_hours", "mean_wait", "p95_wait", "starts", "stops", "max_wait", "peak_replicas"),
        "served": result.jobs - result.unfinished - result.lost,
        "unserved": result.unfinished,
        "turnedAway": result.lost,
        "killed": result.redelivered,
        "objectiveMet": result.objective_met,
        "costByPart": asdict(result.cost),
        "settings": run.settings,
        "queues": [
            json_fields(queue, "name", "jobs", "mean_wait", "p95_wait", "within_objective", "objective_met")
            for queue in result.queues
        ],
        "maintenance": [
            json_fields(progress, "window_end", "phase", "batch_size", "visited", "remaining", "message")
            for progress in _rounds(run)
        ],
        "dropped": result.dropped,
        "conclusions": [
            json_fields(record, "type", "started", "ended", "value", "message") for record in result.conclusions
        ],
        "preparedBatches": len(result.prepared),
        "expected": result.expected and expected_json(result.expected),
    }
