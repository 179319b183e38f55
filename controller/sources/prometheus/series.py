"""Turns metric series into a queue's counts, for the sources where the user says which series mean what."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from controller.sources.failure import Cause, SourceError, SourceWarning
from controller.sources.reading import QueueCounts
from controller.spec.sources.prometheus import MetricsSource, PrometheusSource

#: The fields of the settings and of `QueueCounts`, and their names in a manifest.
QUANTITIES = {
    "waiting": "waiting",
    "in_flight": "inFlight",
    "arrived_total": "arrivedTotal",
    "completed_total": "completedTotal",
}


def only_value(name: str, values: Sequence[float]) -> float:
    """The one usable number among the series that `name` found."""
    if not values:
        raise SourceError(Cause.EMPTY, f"{name} found no series: check it and its exporter")
    if len(values) > 1:
        raise SourceError(Cause.SEVERAL_SERIES, f"{name} found {len(values)} series: sum them, or select one")
    if math.isnan(values[0]):
        raise SourceError(Cause.NOT_A_NUMBER, f"{name} is NaN")
    if math.isinf(values[0]):
        raise SourceError(Cause.INFINITE, f"{name} is infinite")
    if values[0] < 0:
        raise SourceError(Cause.NEGATIVE, f"{name} is negative")
    return values[0]


def counts_from(
    found: Mapping[str, Sequence[float]], settings: PrometheusSource | MetricsSource, ready_replicas: int
) -> QueueCounts:
    """`found` has the series' values for each quantity that is set. A bad counter is only a warning."""
    numbers: dict[str, Any] = {}
    warnings = []
    for field, values in found.items():
        is_counter = field.endswith("_total")
        if not values and settings.empty_is_zero and not is_counter:
            values = [0.0]
        if not values and field != "waiting" and ready_replicas == 0:
            continue  # Workers may export these themselves. With none running, a failure would prevent waking.
        try:
            numbers[field] = only_value(QUANTITIES[field], values)
        except SourceError as error:
            if not is_counter:
                raise
            warnings.append(SourceWarning("CounterUnknown", str(error)))
    return QueueCounts(**numbers, warnings=tuple(warnings))
