"""Detects whether a series holds counts, rates, a counter or depth, and asks where the evidence is not good."""

import re

import numpy as np

from controller.traces.messages import Choices, TraceError, quoted
from controller.traces.options import Kind
from controller.traces.parse import names
from controller.traces.series import TimeSeries
from controller.traces.table import Floats

KINDS: Choices = {
    "--kind counts": "jobs that arrived in each interval",
    "--kind rates --per s": "arrivals a second",
    "--kind rates --per m": "arrivals a minute",
    "--kind counter": "a running total of arrivals",
    "--kind depth": "jobs waiting",
    "--kind running": "jobs being worked on",
}
_COUNT_OR_DEPTH = "^(messages|jobs|tasks|(message |job |task )?count)$"
#: `rate(jobs[5m]) * 60` is no longer per second.
_FORMULA = re.compile(r"[)\]]\s*[*/]\s*[\w(]|\d\s*\*")
#: So many rises with no fall but a reset are no accident.
_COUNTER_RISES = 8


def guess_kind(series: TimeSeries, hints_at_depth: bool) -> tuple[Kind, str]:
    """The kind, and the evidence for it, if there is more than that the numbers are whole."""
    values = series.values[np.argsort(series.times, kind="stable")]
    values, name, role = values[~np.isnan(values)], series.metric, series.role
    rises = _rises_if_cumulative(values)
    if role in ("completed", "started"):
        role = "rates" if series.unit == "/s" else names.role_of(name, ignored="completed")
    if role not in (None, "counts", "rates", "counter", "depth") or series.unit in ("s", "%"):
        raise TraceError(f"{quoted(series.name)} does not seem to count arrivals, which are best to export", KINDS)
    if series.unit == "/s":
        return "rates", "by its unit"
    if not _FORMULA.search(names.LABELS.sub("", name[:500])):
        is_counted = role == "counts" and names.has_words(name, names.COUNTING)
        if role and (is_counted or role == "depth" or (role == "rates" and names.says_jobs_came(name))):
            return role, "by its name"
        is_named_total = names.has_words(name, r"\w+ total$|cumulative|counter")
        if role == "counter" and (rises is not None or (is_named_total and np.mean(np.diff(values) < 0) <= 0.25)):
            return role, "by its name"
        if (rises or 0) >= _COUNTER_RISES and (role is None or (role == "counts" and series.may_be_gauge)):
            return "counter", "as it only rises"
        # A load may well rise for a while, and one that is named as a count gets the benefit of the doubt for longer.
        may_be_total = is_named_total or (rises or 0) >= _COUNTER_RISES * (3 if role else 0.5)
        if not (may_be_total or series.may_be_gauge or np.any(values % 1) or role == "rates"):
            if role and names.says_jobs_came(name) and not (hints_at_depth and names.has_words(name, _COUNT_OR_DEPTH)):
                return "counts", "by its name"
            if names.has_words(name, r"^(values?|column \d+)$") and not hints_at_depth:
                return "counts", ""
    raise TraceError(f"neither the name nor the values of {quoted(series.name)} show what it holds", KINDS)


def _rises_if_cumulative(values: Floats) -> int | None:
    """The number of rises if the values only ever rise or, rarely, start again from near zero."""
    steps = np.diff(values)
    rises, falls = int(np.sum(steps > 0)), steps < 0
    is_reset = values[1:][falls] <= values[:-1][falls] / 2
    return rises if is_reset.all() and 4 * falls.sum() <= rises else None
