"""One poll of one scaler: observe, decide, act, report. The engine's decision is carried out whole, or not at all."""

from controller.engine import State
from controller.operator.kube.api import ApiError
from controller.operator.kube.target import ScaleTarget
from controller.operator.kube.write_budget import WritePriority
from controller.operator.reconcile.act import Resizer
from controller.operator.reconcile.context import ScalerContext
from controller.operator.reconcile.decide import EngineRunner
from controller.operator.reconcile.observe import Observed, Observer
from controller.operator.reconcile.report import Reporter
from controller.operator.status.snapshot import Snapshot
from controller.spec import QueueScaler


class Poller:
    """Polls under one version of the spec. Raises InputError for a spec that cannot run in a cluster."""

    def __init__(self, context: ScalerContext, manifest: QueueScaler, state: State) -> None:
        self.spec = spec = manifest.spec
        self._vacations, self._budget = context.vacations, context.cluster.api.budget
        self._target = ScaleTarget(context.cluster, context.identity.namespace, spec.scale_target_ref)
        self._observer = Observer(context, spec, self._target)
        self._decider = EngineRunner(context, manifest, state)
        self._resizer = Resizer(context, self._target, self._observer.read_idle_pods)
        self._reporter = Reporter(context, spec, self._target, self._decider)
        self._observed: Observed | None = None

    async def poll(self, before: Snapshot) -> Snapshot:
        try:
            self._observed = observed = await self._observer.observe(before)
        except ApiError as error:
            self._observed = None
            return self._reporter.report_unreadable_target(before, error)
        decision = await self._decider.decide(observed.observation)
        outcome = await self._resizer.act(observed, decision)
        return await self._reporter.report(before, observed, decision, outcome)

    async def maintain(self, snapshot: Snapshot) -> None:
        """Carries out the decision's vacation. It follows the report, since status must hold a vacation first."""
        if self._observed is None and self.spec.mode == "Active":
            return  # Without knowing whether there is a rival, a vacation can be neither continued nor ended.
        may_write = self._observed is not None and self._observed.may_write
        progress = snapshot.decision.maintenance if snapshot.decision and may_write else None
        await self._vacations.follow(self.spec.maintenance, progress.vacation if progress else None)
        if self._vacations.action is not None and self._budget.allows(WritePriority.SCALE_IN):
            await self._vacations.action.advance(self._target, self._observer.read_idle_pods)

    async def close(self) -> None:
        self._decider.close()
        await self._observer.close()
