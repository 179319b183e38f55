"""Reads the observations that `record` writes and `decide` reads."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from controller.engine import Observation, QueueReading
from controller.engine.observation import COUNT_KEYS
from controller.traces.messages import TraceError, TraceNotes, counted
from controller.traces.options import MAX_NUMBER
from controller.traces.parse.names import Role
from controller.traces.series import TimeSeries

#: A depth with this role is the one that counts running jobs too.
_ROLES: dict[str, Role] = {"unfinished": "depth", "startedTotal": "started"}


def is_observation(document: Any) -> bool:
    """Times in milliseconds are another tool's lines, which are read by their names."""
    has_keys = isinstance(document, dict) and {"time", "replicas", "readyReplicas"} <= document.keys()
    return has_keys and isinstance(document["time"], int | float) and document["time"] < 1e11


def read_recording(observations: Iterable[Observation], by_queue: bool, notes: TraceNotes) -> list[TimeSeries]:
    """The totals, or with `by_queue` the readings of each queue where the lines have them."""
    times, ready = [], []
    readings: dict[tuple[str, str], dict[int, float]] = defaultdict(dict)
    for row, observation in enumerate(observations):
        times.append(observation.time)
        ready.append(observation.ready_replicas)
        parts: list[tuple[str, Observation | QueueReading]] = [("", observation)]
        parts += [(queue.name, queue) for queue in observation.queues if by_queue]
        for label, part in parts:
            for key, value in _counts(part).items():
                readings[key, label][row] = value
    notes.found("format", f"a recording of {counted(len(times), 'observation')}")
    depths, notes.is_own_format = {}, True
    for label in {label for _, label in readings}:
        waiting, unfinished = (readings.get((key, label), {}) for key in ("waiting", "unfinished"))
        depths[label] = max(len(waiting), len(unfinished))
        readings.pop(("unfinished" if len(waiting) >= len(unfinished) else "waiting", label), None)
    has_queues, timestamps = any(label for _, label in readings), np.array(times, float)
    found = [TimeSeries(metric="readyReplicas", label="", times=timestamps, values=np.array(ready, float))]
    for (key, label), known in readings.items():
        # A field that the source gave only now and then would leave most of the trace unknown.
        if bool(label) == has_queues and 2 * len(known) >= depths[label]:
            values = np.full(len(times), np.nan)
            values[list(known)] = list(known.values())
            series = TimeSeries(metric=key, label=label, times=timestamps, values=values, known_role=_ROLES.get(key))
            found.append(series)
    if len(found) == 1:
        raise TraceError("every reading in the recording failed: check the queue's settings and record again")
    if {s.label for s in found if s.metric == "arrivedTotal"} < {s.label for s in found if s.role == "depth"}:
        found = [series for series in found if series.metric != "arrivedTotal"]
    return found


def _counts(reading: Observation | QueueReading) -> dict[str, float]:
    """The usable counts by key, restated so that `waiting` is every job not begun, and `inFlight` those that run."""
    given = ((key, getattr(reading, field)) for field, key in COUNT_KEYS.items())
    counts: dict[str, float] = {key: value for key, value in given if value is not None and 0 <= value <= MAX_NUMBER}
    if "unfinished" in counts:
        for known, other in (("waiting", "inFlight"), ("inFlight", "waiting")):
            if known in counts:
                counts.setdefault(other, max(0, counts["unfinished"] - counts[known]))
    if reserved := counts.pop("reserved", 0):
        changes = {"waiting": reserved, "inFlight": -reserved}
        counts = {key: max(0, value + changes.get(key, 0)) for key, value in counts.items()}
    return counts
