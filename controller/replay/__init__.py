"""Runs the jobs of a trace under QueueScaler, a model of KEDA and a fixed fleet, for `queuescaler replay`.

Start at `compare`. `setup` fixes the jobs and the cluster, with its `readings` and `habits`. `runs` simulates each
scaler, and `trade_off` a range of its settings. `verdict` says which did best, and `comparison`, `conclusions` and
`report.page` present the results.
"""

from controller.traces.options import TraceOptions
from controller.traces.read import Trace, read_trace

__all__ = ["Trace", "TraceOptions", "read_trace"]
