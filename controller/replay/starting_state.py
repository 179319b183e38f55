"""Learns from a trace what a scaler's forecast would have learnt, so that a new scaler can start from it."""

import numpy as np

from controller.engine import Engine, State
from controller.spec import InputError, QueueScalerSpec
from controller.traces.read import Trace

#: Seconds of the trace's end that are used: five weeks, after which little that is older has any weight.
_LEARNT_SPAN = 35 * 86400.0
_SHORTEST_STEP = 5.0  # seconds; finer counts would not change a forecast, and would take longer


def starting_state(spec: QueueScalerSpec, trace: Trace) -> State:
    """The state of a scaler that counted the trace's arrivals. It is empty if the forecast is off."""
    step, end = max(spec.poll_interval, _SHORTEST_STEP), max(trace.span, float(trace.arrivals.max(initial=0)))
    first = max(end - _LEARNT_SPAN, 0.0)
    counts = np.bincount(((trace.arrivals[trace.arrivals >= first] - first) // step).astype(np.int64))
    counts = np.pad(counts, (0, max(int((end - first) // step) - len(counts), 0)))
    return Engine(spec).learn(trace.start + first, step, counts.tolist())


def check_can_start_from(spec: QueueScalerSpec, trace: Trace) -> None:
    if not spec.forecasts:
        raise InputError("--save-state saves the forecast, which is off: set spec.forecast.enabled to true")
    if not trace.has_dates:
        raise InputError("--save-state needs the time of day, and the trace has no dates: use replay with --starts-at")
