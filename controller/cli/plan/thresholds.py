"""A plan's thresholds as a table in which every fleet size has a row, or is said to be left out."""

from itertools import groupby

from controller.cli.plan import sentences
from controller.cli.plan.analysis import LoadAnalysis
from controller.replay.table import TextTable
from controller.traces.messages import counted
from policies.types import Rung

#: So that one load fits on a screen. --json has them all.
_MAX_ROWS = 14


def thresholds_table(analysis: LoadAnalysis) -> tuple[TextTable, list[str]]:
    """The rows around the usual fleet, where sizes with the same thresholds share one, and what is not shown."""
    plan, spec = analysis.own.plan, analysis.own.spec
    groups = [list(rungs) for _, rungs in groupby(plan.every_rung(), _moves)]
    usual = plan.prediction.replicas if plan.prediction else analysis.load.busy_replicas(spec)
    middle = next((index for index, rungs in enumerate(groups) if rungs[-1].replicas >= usual), len(groups))
    first = max(0, min(middle - _MAX_ROWS // 2, len(groups) - _MAX_ROWS))
    rows = [_row(rungs) for rungs in groups[first : first + _MAX_ROWS]]
    hidden = [_sizes(part[0][0], part[-1][-1]) for part in (groups[:first], groups[first + _MAX_ROWS :]) if part]
    notes = [f"Fleets of {' and of '.join(hidden)} are far from this load: --json has them."] if hidden else []
    if plan.rung_at is None and plan.rungs[-1].replicas > plan.rungs[0].replicas + 1:
        notes.append("The fleet goes straight from one size to the other, so those between have no thresholds.")
    return TextTable(["Replicas", "Scale out", "Scale in"], rows, labels=3), notes


def threshold_notes(analysis: LoadAnalysis) -> list[str]:
    values = sentences.shifted_n_values(analysis.own)
    return [sentences.backlog_sentence(analysis.own), values and f"As fields, {values}.", *analysis.own.plan.notes]


def _moves(rung: Rung) -> tuple[int | None, ...]:
    """Fleets that are too small whatever the queue holds count as alike."""
    return () if rung.up_at == 0 else (rung.up_at, rung.up_to, rung.down_at, rung.down_to)


def _sizes(first: Rung, last: Rung) -> str:
    return f"{first.replicas:,}" if first is last else f"{first.replicas:,} to {last.replicas:,}"


def _row(rungs: list[Rung]) -> list[str]:
    rung, scale_out, scale_in = rungs[0], "-", "-"
    if rung.up_at == 0:
        targets = {each.up_to or 0 for each in rungs}
        scale_out = f"at once, to {min(targets):,}" + " or more" * (len(targets) > 1)
    elif rung.up_at is not None:
        scale_out = f"at {counted(rung.up_at, 'job')}, to {rung.up_to:,}"
    if rung.down_at is not None:
        when = f"at {counted(rung.down_at, 'job')} or fewer" if rung.down_at else "when no job is left"
        scale_in = f"{when}, to {rung.down_to:,}"
    return [_sizes(rung, rungs[-1]), scale_out, scale_in]
