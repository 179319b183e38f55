"""The Grafana dashboard as data. `scripts.generate` writes it into the chart."""

from dataclasses import dataclass
from typing import Any

from controller.engine import ConclusionType

Json = dict[str, Any]

_SOURCE = {"type": "prometheus", "uid": "${datasource}"}
#: Unless Prometheus overrides honor_labels, the second variable is empty, and so matches series without that label.
_NAMESPACE = 'namespace="$namespace", exported_namespace="$exported_namespace"'
_CHOSEN = f'{_NAMESPACE}, scaler="$scaler"'
_COLUMNS = 24


@dataclass(frozen=True)
class Panel:
    """`queries` maps each legend to its PromQL, and `colours` maps some of the legends to a colour."""

    title: str
    description: str
    queries: dict[str, str]
    unit: str = "short"
    width: int = 8
    height: int = 7
    style: str = "lines"
    colours: dict[str, str] | None = None


def _series(metric: str, *matchers: str) -> str:
    return f"queuescaler_{metric}{{{', '.join((_CHOSEN, *matchers))}}}"


def _gauge(metric: str, by: str = "") -> str:
    """Without the instance, so that a line runs on through a takeover."""
    return f"max by ({by}) ({_series(metric)})" if by else f"max({_series(metric)})"


def _rate(series: str, by: str) -> str:
    return f"sum by ({by}) (rate({series}[$__rate_interval]))"


def _p99(histogram: str, by: str = "le") -> str:
    return f"histogram_quantile(0.99, {_rate(f'queuescaler_{histogram}_bucket', by)})"


def _reasons(counter: str, span: str) -> str:
    """1 for each reason whose counter changed within `span`.

    increase() would miss a reason's first time, as it is born at 1. A plain selector loses the series at a failed
    scrape, after which every reason would look new.
    """
    now, before = (f"last_over_time({counter}[10m]{offset})" for offset in ("", f" offset {span}"))
    return f"group by (reason) ({now} unless {now} == {before})"


_WAITING = f"sum({_gauge('waiting_jobs', 'queue')})"
_IN_FLIGHT = f"sum({_gauge('in_flight_jobs', 'queue')})"
_RESERVED = f"sum({_gauge('reserved_jobs', 'queue')})"
_UNFINISHED = f"sum({_gauge('unfinished_jobs', 'queue')})"
_OPERATOR = "and on (job, instance) queuescaler_build_info"
_HEALTH = 'condition=~"Ready|SourceHealthy"'
_TROUBLE = f'condition!~"Ready|SourceHealthy|InFlightVisible|SafeScaleIn|{"|".join(ConclusionType)}"'

_ROWS = {
    "Why it moved": [
        Panel(
            "Jobs against thresholds",
            "The fleet grows when the jobs present reach the up threshold, and shrinks when they fall to the down "
            "threshold. A ladder pinned by hand counts waiting jobs instead. These are the jobs as read, before any "
            "conclusion about them. Each vertical mark is a move: hover over it for the reason.",
            {
                "present": f"{_UNFINISHED} or {_WAITING} + ({_IN_FLIGHT} or {_RESERVED} or vector(0))",
                "waiting": _WAITING,
                "up threshold": _gauge("up_threshold_jobs"),
                "down threshold": _gauge("down_threshold_jobs"),
            },
            width=24,
            colours={"present": "blue", "waiting": "purple", "up threshold": "orange", "down threshold": "green"},
        ),
        Panel(
            "Replicas",
            "Ordered leads ready by the start-up time. Desired differs from ordered in DryRun and while writes fail. "
            "Useful shows while a larger fleet would finish no more jobs.",
            {
                "desired": _gauge("desired_replicas"),
                "ordered": _gauge("replicas"),
                "ready": _gauge("ready_replicas"),
                "maximum": _gauge("max_replicas"),
                "useful": _gauge("useful_replicas"),
            },
            width=24,
            colours={"desired": "orange", "ordered": "blue", "ready": "green", "maximum": "red", "useful": "purple"},
        ),
        Panel(
            "Reasons",
            "The reason that each decision gave, whether it moved the fleet or held it. `kubectl describe qs` has "
            "the numbers behind each move.",
            {"{{reason}}": _reasons(_series("decisions_total"), "$__rate_interval")},
            width=24,
            style="timeline",
        ),
        Panel(
            "Trouble",
            "Conditions that hinder scaling. It is empty while all is well.",
            {
                "not {{condition}}": f"1 - (max by (condition) ({_series('condition', _HEALTH)}) == 0)",
                "{{condition}}": f"max by (condition) ({_series('condition', _TROUBLE)}) == 1",
            },
            width=24,
            height=4,
            style="timeline",
        ),
    ],
    "What it achieves": [
        Panel(
            "Wait",
            "Predictions are for a steady load. The observed mean is the one that the readings imply.",
            {
                "observed mean": _gauge("observed_wait_seconds"),
                "predicted mean": _gauge("predicted_wait_seconds"),
                "predicted p95": _gauge("predicted_p95_wait_seconds"),
                "objective": _gauge("objective_wait_seconds"),
            },
            unit="s",
            width=12,
        ),
        Panel(
            "Cost per hour",
            "In the currency of spec.costs.",
            {
                "{{part}}": f"3600 * {_rate(_series('cost_total'), 'part')}",
                "total": f"3600 * {_rate(_series('cost_total'), 'scaler')}",
                "predicted total": f"3600 * {_gauge('predicted_cost_rate')}",
            },
            width=12,
        ),
    ],
    "Why the thresholds changed": [
        Panel(
            "Arrival rate",
            "Estimated jobs per second, and those expected one start-up ahead.",
            {"arrivals": _gauge("arrival_rate"), "expected": _gauge("expected_arrival_rate")},
            unit="ops",
        ),
        Panel(
            "Burstiness",
            "Variance over mean of the number of arrivals, which is 1 for a Poisson stream.",
            {"dispersion": _gauge("arrival_dispersion")},
        ),
        Panel(
            "Service and start-up time",
            "The spec's guesses, until they have been measured.",
            {"service": _gauge("service_time_seconds"), "start-up": _gauge("startup_time_seconds")},
            unit="s",
        ),
    ],
    "What is expected": [
        Panel(
            "Time to the next batch",
            "Until the next batch that comes by the clock. It is empty while none has been found.",
            {"left": f"clamp_min({_gauge('expected_batch_timestamp_seconds')} - time(), 0)"},
            unit="s",
        ),
        Panel(
            "Ordered ahead",
            "The next batch's usual size and the replicas that it will get, and the minimum of an open schedule.",
            {
                "jobs": _gauge("expected_batch_jobs"),
                "replicas": _gauge("expected_batch_replicas"),
                "scheduled replicas": _gauge("scheduled_min_replicas"),
            },
        ),
        Panel(
            "Trust in the forecast",
            "How often it was right lately. A batch gets replicas above 50%, and the day's shape is used above 70%.",
            {"{{of}}": _gauge("forecast_trust", "of")},
            unit="percentunit",
        ),
    ],
    "What the readings show of the workers": [
        Panel(
            "Conclusions",
            "What has been found out that the spec does not say. The condition of the same name has the evidence.",
            {"{{conclusion}}": _gauge("conclusion", "conclusion")},
            width=24,
            height=4,
            style="timeline",
        ),
        Panel(
            "Jobs that do not run",
            "Reserved jobs are as read. The others are inferred, and get no replicas.",
            {
                "reserved": _RESERVED,
                "not taken": _gauge("not_taken_jobs"),
                "held, not running": _gauge("held_not_running_jobs"),
            },
            width=6,
        ),
        Panel(
            "Jobs started",
            "Where the source counts them.",
            {"{{queue}}": _rate(_series("started_jobs_total"), "queue")},
            unit="ops",
            width=6,
        ),
        Panel(
            "Concurrency",
            "Jobs that a replica runs at once: the spec's number, until another has been measured.",
            {"concurrency": _gauge("concurrency")},
            width=6,
        ),
        Panel(
            "Refresh of the source",
            "Shown while the source is updated less often than it is polled.",
            {"refresh": _gauge("source_refresh_seconds")},
            unit="s",
            width=6,
        ),
    ],
    "Queues": [
        Panel(
            "Waiting jobs",
            "As last read. Unfinished jobs include the running ones.",
            {"{{queue}}": _gauge("waiting_jobs", "queue"), "{{queue}}, unfinished": _gauge("unfinished_jobs", "queue")},
        ),
        Panel(
            "Predicted mean wait",
            "For scalers with several queues.",
            {"{{queue}}": _gauge("queue_predicted_wait_seconds", "queue")},
            unit="s",
        ),
        Panel(
            "Failed readings",
            "A failed reading never scales in.",
            {"{{queue}}: {{reason}}": _rate(_series("source_errors_total"), "queue, reason")},
            unit="ops",
        ),
    ],
    "Maintenance": [
        Panel(
            "Phase",
            "Of the current or last round.",
            {"{{phase}}": _gauge("maintenance_phase", "phase")},
            style="timeline",
        ),
        Panel(
            "Pods",
            "No more than one batch is away at a time.",
            {"{{state}}": _gauge("maintenance_pods", "state"), "batch size": _gauge("maintenance_batch_size")},
        ),
        Panel(
            "Time to finish",
            "As predicted.",
            {"left": f"{_gauge('maintenance_predicted_finish_timestamp_seconds')} - time()"},
            unit="s",
        ),
    ],
    "The operator, all scalers": [
        Panel("Leader", "One for each shard.", {"{{lease}} {{instance}}": "queuescaler_leader == 1"}, style="timeline"),
        Panel(
            "Scalers",
            "Pending solves are thresholds still being computed.",
            {
                "scalers": "sum(queuescaler_scalers and on (job, instance) queuescaler_leader == 1)",
                "not ready": 'sum(1 - queuescaler_condition{condition="Ready"})',
                "pending solves": "sum(queuescaler_solves_pending)",
            },
        ),
        Panel(
            "Delays, 99th percentile",
            "Late polls mean that the operator is short of CPU.",
            {
                "poll lateness": _p99("poll_lateness_seconds"),
                "read {{source}}": _p99("source_read_duration_seconds", "le, source"),
                "solve": _p99("solve_duration_seconds"),
            },
            unit="s",
        ),
        Panel(
            "Requests to Kubernetes",
            "By method and status code.",
            {"{{method}} {{code}}": _rate("queuescaler_api_requests_total", "method, code")},
            unit="reqps",
        ),
        Panel(
            "CPU",
            "Cores, without the solver's process.",
            {"{{instance}}": f"rate(process_cpu_seconds_total[$__rate_interval]) {_OPERATOR}"},
        ),
        Panel(
            "Memory",
            "Without the solver's process.",
            {"{{instance}}": f"process_resident_memory_bytes {_OPERATOR}"},
            unit="bytes",
        ),
        Panel(
            "Short of CPU",
            "1 while polls begin late because the process lacks CPU.",
            {"{{instance}}": "queuescaler_short_of_cpu"},
            width=12,
        ),
        Panel(
            "Failed watches",
            "Lists and watches that failed. The operator's log has the error.",
            {"{{resource}}": _rate("queuescaler_watch_failures_total", "resource")},
            unit="ops",
            width=12,
        ),
    ],
}


def dashboard() -> Json:
    return {
        "uid": "queuescaler",
        "title": "QueueScaler",
        "tags": ["queuescaler"],
        "schemaVersion": 39,
        "graphTooltip": 1,
        "refresh": "30s",
        "time": {"from": "now-3h", "to": "now"},
        "templating": {
            "list": [
                {"name": "datasource", "label": "Data source", "type": "datasource", "query": "prometheus"},
                _variable("namespace", 'queuescaler_condition{condition="Ready"}'),
                _variable("exported_namespace", 'queuescaler_condition{condition="Ready", namespace="$namespace"}')
                | {"description": "The scaler's namespace where Prometheus overrides honor_labels. Otherwise empty."},
                _variable("scaler", f'queuescaler_condition{{condition="Ready", {_NAMESPACE}}}'),
            ]
        },
        "annotations": {"list": [_annotation("out", "orange"), _annotation("in", "green")]},
        "panels": _laid_out(),
    }


def _variable(label: str, series: str) -> Json:
    query = f"label_values({series}, {label})"
    return {"name": label, "type": "query", "datasource": _SOURCE, "query": query, "refresh": 2, "sort": 1}


def _annotation(direction: str, colour: str) -> Json:
    return {
        "name": f"Scaled {direction}",
        "datasource": _SOURCE,
        "enable": True,
        "iconColor": colour,
        "expr": _reasons(_series("scalings_total", f'direction="{direction}"'), "$__interval"),
        "step": "15s",
        "titleFormat": f"Scaled {direction}",
        "textFormat": "{{reason}}",
    }


def _laid_out() -> list[Json]:
    panels: list[Json] = []
    x = y = 0
    for title, row in _ROWS.items():
        panels.append({"type": "row", "title": title, "gridPos": {"x": 0, "y": y, "w": _COLUMNS, "h": 1}})
        y += 1
        for panel in row:
            panels.append(_panel(panel) | {"gridPos": {"x": x, "y": y, "w": panel.width, "h": panel.height}})
            x = (x + panel.width) % _COLUMNS
            y += panel.height if x == 0 else 0
    return [{"id": number} | panel for number, panel in enumerate(panels, start=1)]


def _panel(panel: Panel) -> Json:
    targets = [
        {"refId": chr(ord("A") + index), "datasource": _SOURCE, "expr": query, "legendFormat": legend}
        for index, (legend, query) in enumerate(panel.queries.items())
    ]
    common = {"title": panel.title, "description": panel.description, "datasource": _SOURCE, "targets": targets}
    if panel.style == "timeline":
        return common | {
            "type": "state-timeline",
            "options": {"showValue": "never", "mergeValues": True, "legend": {"showLegend": False}},
            "fieldConfig": {"defaults": {"color": {"mode": "palette-classic"}, "noValue": "None"}, "overrides": []},
        }
    overrides = [
        {
            "matcher": {"id": "byName", "options": legend},
            "properties": [{"id": "color", "value": {"mode": "fixed", "fixedColor": colour}}],
        }
        for legend, colour in (panel.colours or {}).items()
    ]
    defaults = {"unit": panel.unit, "min": 0, "custom": {"lineInterpolation": "stepAfter", "showPoints": "never"}}
    return common | {
        "type": "timeseries",
        "options": {"tooltip": {"mode": "multi"}},
        "fieldConfig": {"defaults": defaults, "overrides": overrides},
    }
