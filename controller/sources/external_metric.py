"""Reads a queue from the cluster's external metrics API, which an adapter serves through the API server."""

import asyncio
import string
import time
from collections.abc import Awaitable, Callable, Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any

from controller.engine.observation import COUNT_KEYS
from controller.sources.failure import Cause, SourceError
from controller.sources.net.client import SourceClient
from controller.sources.reading import QueueCounts
from controller.sources.series import advice_for, counts_from, summed
from controller.spec.sources.external_metric import ExternalMetricSource, Metric

#: Takes a metric's name and a label selector, and gives the API's ExternalMetricValueList for the scaler's own
#: namespace. It raises SourceError with a message of its own.
ReadExternalMetric = Callable[[str, str | None], Awaitable[Any]]
#: By a quantity's suffix.
_MULTIPLIERS = {
    **{suffix: Decimal(1000) ** power for power, suffix in enumerate([*"num", "", *"kMGTPE"], start=-3)},
    **{f"{prefix}i": Decimal(1024) ** power for power, prefix in enumerate("KMGTPE", start=1)},
    "K": Decimal(1000),
}


class ExternalMetricClient(SourceClient[ExternalMetricSource]):
    def __init__(self, *arguments: Any, read_metric: ReadExternalMetric | None, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._read_metric = read_metric

    async def read(self, ready_replicas: int) -> QueueCounts:
        metrics = {field: metric for field in COUNT_KEYS if (metric := getattr(self.settings, field))}
        # At once, since an adapter may take a second to ask its cloud.
        answers = await asyncio.gather(*(self._values(*each) for each in metrics.items()), return_exceptions=True)
        found = {}
        for field, answer in zip(metrics, answers, strict=True):
            if isinstance(answer, BaseException):
                raise answer
            found[field] = answer
        return counts_from(found, ready_replicas, empty_is_zero=self.settings.empty_is_zero)

    def advice(self) -> Mapping[str, str]:
        return advice_for("metric")

    async def _values(self, field: str, metric: Metric) -> list[float]:
        """The sum of the series, as a HorizontalPodAutoscaler takes it, or nothing if there are none."""
        if self._read_metric is None:
            raise SourceError(Cause.MISCONFIGURED, "externalMetric can be read only through a cluster")
        name, limit = COUNT_KEYS[field], self.settings.max_age
        try:
            reply = await self._read_metric(metric.name, metric.selector)
        except SourceError as error:
            raise SourceError(error.cause, f"{name}: {error}") from None
        if reply["kind"] != "ExternalMetricValueList" or (reply.get("metadata") or {}).get("continue"):
            raise SourceError(Cause.BAD_REPLY, f"the reply for {name} is not a whole list of external metrics")
        items = reply["items"] or ()
        times = (datetime.fromisoformat(item["timestamp"]).timestamp() for item in items if item.get("timestamp"))
        if not field.endswith("_total") and time.time() - min(times, default=time.time()) > limit:
            raise SourceError(Cause.STALE, f"{name} is older than maxAge ({limit:g} s): check the adapter")
        return summed([_quantity(str(item["value"])) for item in items])


def _quantity(text: str) -> float:
    """A Kubernetes quantity, such as 1500m, 2Ki or 1e3. Raises ValueError."""
    number = text.rstrip(string.ascii_letters)
    try:
        return float(Decimal(number) * _MULTIPLIERS[text[len(number) :]])
    except (ArithmeticError, KeyError):
        raise ValueError("not a quantity") from None
