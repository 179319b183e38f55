"""KEDA's own polling loop, which only moves a workload to and from zero."""

from collections.abc import Sequence

from controller.keda_import.settings import Keda


class Activator:
    def __init__(self, settings: Keda, min_replicas: int) -> None:
        self._settings = settings
        self._least = min_replicas
        #: A trigger that has never been active counts from the object's creation.
        self._running_until = settings.initial_cooldown

    @property
    def can_reach_zero(self) -> bool:
        return self._least == 0 or self._settings.idles_at_zero

    def poll(self, now: float, replicas: int, metrics: Sequence[float]) -> int:
        settings = self._settings
        if any(metric > trigger.activation for trigger, metric in zip(settings.triggers, metrics, strict=True)):
            self._running_until = now + settings.cooldown
            return max(replicas, self._least, 1)
        if self.can_reach_zero:
            # Straight to zero, whatever the HPA's policies say.
            return 0 if now > self._running_until + 1e-6 else replicas
        return max(replicas, self._least)
