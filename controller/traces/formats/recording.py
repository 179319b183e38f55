"""Reads the observations that `record` writes and `decide` reads."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from controller.engine import parse_observation
from controller.spec import InputError
from controller.traces.messages import TraceNotes, counted
from controller.traces.options import MAX_NUMBER
from controller.traces.series import TimeSeries
from controller.traces.table import LineError

_FIELDS = {"waiting": "waiting", "in_flight": "inFlight", "arrived_total": "arrivedTotal"}
_FIELDS |= {"completed_total": "completedTotal"}


def is_observation(document: Any) -> bool:
    return (
        isinstance(document, dict)
        and isinstance(document.get("time"), int | float)
        and document["time"] < 1e11  # milliseconds: another tool's lines, which are read by their names
        and {"replicas", "readyReplicas"} <= document.keys()
    )


def read_recording(lines: Iterable[tuple[int, str]], by_queue: bool, notes: TraceNotes) -> list[TimeSeries]:
    """The totals, or with `by_queue` the readings of each queue where the lines have them."""
    times, ready = [], []
    readings: dict[tuple[str, str], dict[int, float]] = defaultdict(dict)
    for row, (number, line) in enumerate(lines):
        try:
            observation = parse_observation(line)
        except InputError as error:
            raise LineError(number, str(error)) from None
        times.append(observation.time)
        ready.append(observation.ready_replicas)
        parts = [("", observation), *((queue.name, queue) for queue in observation.queues if by_queue)]
        for label, part in parts:
            for field, key in _FIELDS.items():
                if (value := getattr(part, field)) is not None and 0 <= value <= MAX_NUMBER:
                    readings[key, label][row] = value
    notes.found("format", f"a recording of {counted(len(times), 'observation')}")
    has_queues = any(label for _, label in readings)
    timestamps = np.array(times, float)
    found = [TimeSeries(metric="readyReplicas", label="", times=timestamps, values=np.array(ready, float))]
    for (key, label), known in readings.items():
        # A field that the source gave only now and then would leave most of the trace unknown.
        if bool(label) == has_queues and 2 * len(known) >= len(readings.get(("waiting", label), ())):
            values = np.full(len(times), np.nan)
            values[list(known)] = list(known.values())
            found.append(TimeSeries(metric=key, label=label, times=timestamps, values=values))
    if len(found) == 1:
        raise InputError("every reading in the recording failed: check the queue's settings and record again")
    if {s.label for s in found if s.metric == "arrivedTotal"} < {s.label for s in found if s.metric == "waiting"}:
        found = [series for series in found if series.metric != "arrivedTotal"]
    return found
