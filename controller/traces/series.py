"""Time series, which every format but a log of jobs is read into: their order, and the spacing of their times."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from controller.traces.messages import TraceError, TraceNotes, counted, human_time
from controller.traces.options import MAX_SERIES
from controller.traces.parse import names
from controller.traces.table import Floats

#: Series with these roles describe the workers, not the load.
WORKER_ROLES = ("replicas", "ready", "in_flight", "completed", "started")


@dataclass(frozen=True, slots=True)
class TimeSeries:
    """`metric` says what is measured, and `label` of which queue or instance. A missing reading is NaN."""

    metric: str
    label: str
    times: Floats
    values: Floats
    #: `/s` if the cells gave a rate's unit, in which case the values are per second.
    unit: str = ""
    #: True if the format holds levels and rates as often as counts, so that whole numbers prove nothing.
    may_be_gauge: bool = False
    #: What the format or a flag says that it is, where the name would not.
    known_role: names.Role | None = None

    @property
    def name(self) -> str:
        return " ".join(filter(None, (self.metric, self.label))) or "value"

    @property
    def role(self) -> names.Role | None:
        role = self.known_role or names.role_of(self.metric)
        return "rates" if self.unit == "/s" and role not in ("completed", "other") else role


def check_series_count(count: int) -> None:
    if count > MAX_SERIES:
        raise TraceError(f"more than the limit of {MAX_SERIES:,} series: export only those needed, or their sum")


def sorted_by_time(series: TimeSeries, adds_up: bool, notes: TraceNotes) -> TimeSeries:
    """The series sorted, with one reading for each time: the sum of its rows if `adds_up`, else their mean."""
    order = np.lexsort((series.values, series.times))
    times, values = series.times[order], series.values[order]
    if not (repeated := np.diff(times, prepend=np.nan) == 0).any():
        return replace(series, times=times, values=values)
    known, starts, first = ~np.isnan(values), np.flatnonzero(~repeated), human_time(times[repeated][0])
    totals, counts = np.add.reduceat(np.where(known, values, 0), starts), np.add.reduceat(known.astype(int), starts)
    # Overlapping pages or exports repeat whole rows. Those are copies, not further jobs.
    copies = np.all(np.diff(values, prepend=np.nan)[repeated & known] == 0)
    what = "are copies and count once" if copies else "were added up" if adds_up else "were averaged"
    advice = "" if copies else " If a clock change repeats them, pass --time-zone."
    notes.warn(f"Rows with the same time {what}: {counted(repeated.sum(), 'repeat')}, the first at {first}.{advice}")
    merged = totals if adds_up and not copies else totals / np.maximum(counts, 1)
    return replace(series, times=times[starts], values=np.where(counts > 0, merged, np.nan))


class Spacing(NamedTuple):
    """Whether times lie on a grid, as a monitoring tool's do, or are irregular, as arrivals are."""

    #: The usual time between distinct times; 0 if there is only one.
    step: float
    is_regular: bool
    #: The share of rows whose time an earlier row has too.
    repeats: float


def spacing_of(times: Floats) -> Spacing:
    distinct = np.unique(times)
    repeats = 1 - len(distinct) / len(times)
    if not len(gaps := np.diff(distinct).round(6)):
        return Spacing(step=0.0, is_regular=False, repeats=repeats)
    step = float(np.quantile(gaps, 0.5, method="lower"))
    # A query that groups by the minute leaves out the empty minutes, so that few gaps need be the step itself.
    shortest = float(gaps.min())
    if shortest >= 10 and np.allclose(gaps / shortest, np.round(gaps / shortest), rtol=0, atol=1e-6):
        return Spacing(step=shortest if np.mean(gaps == shortest) >= 0.1 else step, is_regular=True, repeats=repeats)
    # Scrapes jitter and some fail, so most gaps need only be near the step.
    on_grid = np.abs(gaps - step) <= 0.15 * step
    return Spacing(step=step, is_regular=bool(np.mean(on_grid) >= 0.7), repeats=repeats)
