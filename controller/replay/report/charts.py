"""The numbers that the report's charts draw. Their amount does not grow with the trace."""

import math
from dataclasses import asdict
from html import escape
from typing import Any

import numpy as np

from controller.replay.comparison import Comparison
from controller.replay.runs.scenarios import ScenarioRun
from controller.spec.policy_inputs import goals_of
from controller.traces.table import Floats

#: Blues are ours and warm colours are KEDA's. The hues follow Okabe and Ito, and differ for colour-blind readers too.
COLOURS = {"queuescaler": "#0b62b5", "queuescaler-no-maintenance": "#009e73", "fixed": "#6b7280"}
COLOURS |= {"queuescaler-shifted-n": "#56b4e9", "queuescaler-multi-threshold": "#56b4e9"}
COLOURS |= {"keda": "#d55e00", "keda-behavior": "#e69f00", "keda-scaledobject": "#cc79a7", "keda-tuned": "#8c2d04"}
#: About one for each pixel of the chart's width.
_LOAD_POINTS = 1500
#: With fewer jobs to a point, the load would be drawn as noise.
_JOBS_PER_POINT = 25


def chart_data(comparison: Comparison) -> dict[str, Any]:
    setup, own = comparison.setup, comparison.runs[0]
    timeline = own.result.timeline
    counts_waiting_only = setup.spec.policy.multi_threshold is not None
    objectives = {goal.objective for goal in goals_of(setup.spec)}
    objective = objectives.pop() if len(objectives) == 1 else None
    return {
        "start": setup.trace.start if setup.trace.has_dates else None,
        "load": _load(comparison),
        "scenarios": [_scenario(run, run in (own, comparison.verdict.against)) for run in comparison.runs],
        "thresholds": {
            "counted": "waiting" if counts_waiting_only else "present",
            "jobs": _rounded(timeline.waiting + (0 if counts_waiting_only else timeline.in_flight)),
            "up": _rounded(timeline.up_at),
            "down": _rounded(timeline.down_at),
            "reasons": [escape(reason) for reason in timeline.reasons],
        },
        "away": _rounded(timeline.away) if timeline.away.any() else None,
        "expected": [
            {"time": batch.time - setup.jobs.start_time, "jobs": batch.jobs, "replicas": batch.replicas}
            for batch in own.result.prepared[:: len(own.result.prepared) // _LOAD_POINTS + 1]
        ],
        "tradeOff": [
            {"scaler": point.scaler, "setting": point.setting, "hours": point.replica_hours, "p95": point.p95_wait}
            for point in comparison.trade_off
        ],
        "objective": asdict(objective) if objective else None,
    }


def _load(comparison: Comparison) -> list[dict[str, Any]]:
    jobs, queues = comparison.setup.jobs, comparison.setup.spec.queues
    points = min(_LOAD_POINTS, max(20, len(jobs) // _JOBS_PER_POINT))
    edges = np.linspace(0, max(jobs.end, 1.0), points + 1)
    parts = {"Arrivals": jobs.arrivals}
    if jobs.queues is not None:
        parts = {queue.name: jobs.arrivals[jobs.queues == index] for index, queue in enumerate(queues)}
    middles = (edges[:-1] + edges[1:]) / 2
    return [
        {
            "name": escape(name),
            "time": middles.round(1).tolist(),
            "rate": _rounded(np.histogram(times, edges)[0] / edges[1]),
        }
        for name, times in parts.items()
    ]


def _scenario(run: ScenarioRun, is_shown: bool) -> dict[str, Any]:
    result, timeline = run.result, run.result.timeline
    return {
        "label": escape(run.label),
        "colour": COLOURS[run.name],
        "shown": is_shown,
        "time": timeline.time.round(1).tolist(),
        "waiting": _rounded(timeline.waiting),
        "replicas": _rounded(timeline.replicas),
        "hours": result.replica_hours,
        "parts": asdict(result.cost),
        "p95": result.p95_wait,
        **_tail(result.waits),
    }


def _tail(waits: Floats) -> dict[str, list[float | None]]:
    """The percentage of jobs that wait longer than each of a range of times."""
    waits = np.sort(waits[~np.isnan(waits)])
    longest = max(float(waits[-1]), 1.0) if len(waits) else 1.0
    times = np.geomspace(min(0.1, longest / 100), longest, 200)
    shares = 100 * (1 - np.searchsorted(waits, times, side="right") / max(1, len(waits)))
    return {"waits": _rounded(times), "longer": _rounded(shares)}


def _rounded(values: Floats) -> list[float | None]:
    return [float(f"{value:.5g}") if math.isfinite(value) else None for value in values.tolist()]
