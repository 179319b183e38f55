"""Runs recorded traffic under QueueScaler and its rivals. Internal: users reach it through `queuescaler replay`."""

from controller.traces.options import TraceOptions
from controller.traces.read import Trace, read_trace

__all__ = ["Trace", "TraceOptions", "read_trace"]
