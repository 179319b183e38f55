"""Carries a decision's size out to the target, and keeps account of what came of it."""

import time
from contextlib import suppress

from controller.engine import Decision, Observation
from controller.operator.kube.api import ApiError, KubernetesApi
from controller.operator.kube.target import ScaleTarget, TargetState
from controller.operator.reconcile.deletion_cost import ReadIdlePods, prepare_scale_in, set_first_to_go
from controller.operator.reconcile.rivals import Overwrites
from controller.operator.status import conditions
from controller.operator.status.events import EventRecorder
from controller.operator.status.snapshot import Condition
from controller.operator.telemetry.counters import Counters

_REST_AFTER_REFUSAL = 5.0


class Resizer:
    def __init__(self, api: KubernetesApi, target: ScaleTarget, events: EventRecorder, counters: Counters) -> None:
        self._api = api
        self._target = target
        self._events = events
        self._counters = counters
        self._overwrites = Overwrites()
        self._resting_until = 0.0
        #: Why the size that is wanted now could not be written.
        self.failure: str | None = None

    async def resize(
        self, fleet: TargetState, seen: Observation, decision: Decision, read_idle_pods: ReadIdlePods
    ) -> tuple[Decision, bool]:
        """The decision as far as it was safe to carry out, and whether the target was changed."""
        self._overwrites.see(fleet, seen.time)
        if decision.replicas == fleet.replicas:
            self.failure = None
            if len(self._target.pods()) <= fleet.replicas:  # The last scale-in is over.
                with suppress(ApiError):
                    await set_first_to_go(self._api, self._target, ())
            return decision, False
        if seen.time < self._overwrites.quiet_until or time.monotonic() < self._resting_until:
            return decision, False
        try:
            if decision.replicas < fleet.replicas and seen.pods and any(pod.busy is not None for pod in seen.pods):
                decision = await prepare_scale_in(self._api, self._target, fleet, decision, seen.pods, read_idle_pods)
            changed = decision.replicas != fleet.replicas and await self._write(fleet, decision)
        except ApiError as error:
            self.failure = f"{self._target} could not be scaled: {error}"
            self._resting_until = time.monotonic() + (error.retry_after if error.is_transient else _REST_AFTER_REFUSAL)
            return decision, False
        self.failure = None
        return decision, changed

    def stand_back(self) -> None:
        """While another autoscaler is in charge, its changes are nothing to complain of."""
        self._overwrites, self.failure = Overwrites(), None

    def conditions(self, now: float) -> list[Condition]:
        complaint = self._overwrites.complaint
        return [conditions.overwritten(complaint, now < self._overwrites.quiet_until)] if complaint else []

    async def _write(self, fleet: TargetState, decision: Decision) -> bool:
        self._overwrites.may_write(decision.replicas)
        if not await self._target.scale(fleet, decision.replicas):
            return False
        self._overwrites.wrote(decision.replicas)
        direction = "out" if decision.replicas > fleet.replicas else "in"
        self._counters.scalings[direction, decision.reason.value] += 1
        message = f"Scaled {self._target} from {fleet.replicas} to {decision.replicas}: {decision.message}"
        self._events.record(f"Scaled{direction.title()}", message)
        return True
