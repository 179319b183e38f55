"""The third stage of a poll: writes the decided number of replicas to the target, or says why it could not."""

import time
from contextlib import suppress
from typing import NamedTuple

from controller.engine import Decision
from controller.operator.kube.api import ApiError
from controller.operator.kube.pods import ReadIdlePods
from controller.operator.kube.target import ScaleTarget
from controller.operator.kube.write_budget import WritePriority
from controller.operator.reconcile.context import ScalerContext
from controller.operator.reconcile.deletion_cost import prepare_scale_in, set_deletion_costs
from controller.operator.reconcile.observe import Observed
from controller.operator.reconcile.overwrites import OverwriteDetector
from controller.operator.status.snapshot import Blocked, BlockedReason

#: The seconds until a write is tried again, after a refusal that only an administrator can fix.
_RETRY_AFTER_REFUSAL = 5.0


class Outcome(NamedTuple):
    """What came of a decision."""

    scaled: bool = False
    blocked: Blocked | None = None
    #: Describes a recent change of `replicas` by somebody else.
    overwrite: str | None = None


class Resizer:
    def __init__(self, context: ScalerContext, target: ScaleTarget, read_idle_pods: ReadIdlePods) -> None:
        self._api = context.cluster.api
        self._target = target
        self._read_idle_pods = read_idle_pods
        self._overwrites = OverwriteDetector()
        self._failure: Blocked | None = None
        self._retry_at = 0.0

    async def act(self, observed: Observed, decision: Decision) -> Outcome:
        is_change = decision.replicas != observed.target.replicas
        if not observed.may_write:
            self._overwrites = OverwriteDetector()  # Changes by the autoscaler in charge are not overwrites.
            blocked = Blocked(BlockedReason.RIVAL_AUTOSCALER, "another autoscaler has the same target")
            return Outcome(blocked=blocked if is_change and observed.rivals else None)
        self._overwrites.observe(observed.target, observed.observation.time)
        if not is_change:
            pods = self._target.pods()
            is_scale_in_over = len(pods) <= decision.replicas and any(pod.has_lowest_cost for pod in pods)
            if is_scale_in_over and self._api.budget.allows(WritePriority.SCALE_IN):
                with suppress(ApiError):
                    await set_deletion_costs(self._api, self._target, ())
            return Outcome(overwrite=self._overwrites.description)
        obstacle = (
            self._backoff(observed) or self._over_budget(observed, decision) or await self._scale(observed, decision)
        )
        return Outcome(scaled=obstacle is None, blocked=obstacle, overwrite=self._overwrites.description)

    def _backoff(self, observed: Observed) -> Blocked | None:
        if self._overwrites.is_backing_off(observed.observation.time):
            return Blocked(BlockedReason.REPLICAS_OVERWRITTEN, "another writer keeps undoing it, so writes are slowed")
        return self._failure if time.monotonic() < self._retry_at else None

    def _over_budget(self, observed: Observed, decision: Decision) -> Blocked | None:
        """A decision does not wait for the budget, since the next poll makes a fresher one."""
        budget = self._api.budget
        if budget.allows(
            WritePriority.SCALE_OUT if decision.replicas > observed.target.replicas else WritePriority.SCALE_IN
        ):
            return None
        message = f"the operator has spent its {budget.per_second:g} writes a second: raise --write-budget"
        return Blocked(BlockedReason.WRITE_BUDGET, message)

    async def _scale(self, observed: Observed, decision: Decision) -> Blocked | None:
        try:
            if decision.replicas < observed.target.replicas and (
                blocked := await prepare_scale_in(self._api, self._target, observed, decision, self._read_idle_pods)
            ):
                return blocked
            self._overwrites.before_write(decision.replicas)
            if not await self._target.scale(observed.target, decision.replicas):
                return Blocked(BlockedReason.TARGET_CHANGED, f"{self._target} changed while the decision was made")
        except ApiError as error:
            self._failure = Blocked(BlockedReason.SCALE_FAILED, f"{self._target} could not be scaled: {error}")
            self._retry_at = time.monotonic() + (error.retry_after if error.is_transient else _RETRY_AFTER_REFUSAL)
            return self._failure
        self._overwrites.after_write(decision.replicas)
        return None
