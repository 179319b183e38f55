"""Says what load is expected and when, for `plan`, `replay` and the report."""

from collections.abc import Sequence

from controller.engine import ExpectedBatch, ExpectedLoad
from controller.replay.table import TextTable
from controller.spec import QueueScalerSpec
from controller.spec.duration import format_duration
from controller.traces.messages import counted, human_duration, human_time


def batches_table(batches: Sequence[ExpectedBatch]) -> TextTable | None:
    rows = [
        [
            human_time(batch.time),
            human_duration(batch.period),
            f"{batch.jobs:,.0f}",
            f"{batch.trust:.0%}",
            f"{batch.replicas:,}",
            "-" if batch.order_time is None else human_duration(batch.time - batch.order_time),
        ]
        for batch in batches
    ]
    return TextTable(["Next batch", "Every", "Jobs", "Trust", "Replicas", "Ordered before"], rows) if rows else None


def expected_lines(expected: ExpectedLoad | None, spec: QueueScalerSpec) -> list[str]:
    """What the table of batches leaves to say."""
    lines = []
    if expected and expected.arrival_rate is not None:
        lines.append(
            f"Arrivals have a daily or weekly shape, which foretold {expected.shape_trust:.0%} of their recent "
            "changes. Replicas are ordered for the rate one start-up ahead."
        )
    for each in spec.schedules:
        window = f'for {format_duration(each.duration)} from each "{each.schedule}" in {each.time_zone}'
        lines.append(f"A schedule keeps at least {counted(each.min_replicas, 'replica')} {window}.")
    return lines
