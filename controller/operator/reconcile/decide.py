"""The engine as the operator runs it: a step never blocks on a solve, and can be written to a journal."""

import math

from controller.engine import Decision, Engine, Observation, Outlook, State, load_state, save_state
from controller.operator.kube.scaler_id import ScalerId
from controller.operator.reconcile.context import SharedServices
from controller.operator.reconcile.journal import Journal
from controller.operator.solver.client import ScalerSolutions
from controller.spec import QueueScaler

_PATIENCE = 0.5
#: `decide` always waits for its solves, so a journalled step must too, or the two would differ.
_PATIENCE_WITH_JOURNAL = 60.0
_OUTLOOK_LIFETIME = 30.0


class EngineRunner:
    """For one spec. `state` carries over to the next."""

    def __init__(self, services: SharedServices, scaler: ScalerId, manifest: QueueScaler, state: State) -> None:
        self._solutions = ScalerSolutions(services.solver)
        self._engine = Engine(manifest.spec, self._solutions)
        self._predictions = ScalerSolutions(services.solver, for_predictions=True)
        self._predictor = Engine(manifest.spec, self._predictions)
        self._patience = min(_PATIENCE, manifest.spec.poll_interval / services.clock.speed / 2)
        self._journal: Journal | None = None
        self._outlook: Outlook | None = None
        self._awaiting_outlook: State | None = None
        self._outlook_for: object = None
        self._outlook_until = -math.inf
        if services.journal is not None:
            record = save_state(state)
            state = load_state(record)  # Exactly what `decide --state` will start from.
            self._journal = Journal(services.journal, scaler, manifest, record)
            self._patience = _PATIENCE_WITH_JOURNAL
        self.state = state

    async def decide(self, observation: Observation) -> Decision:
        self.state, decision = await self._solutions.settle(
            lambda: self._engine.step(self.state, observation), self._patience, insist=self._journal is not None
        )
        if self._journal is not None:
            self._journal.add(observation, decision)
        return decision

    async def outlook(self, decision: Decision, time: float) -> Outlook | None:
        """The latest that is known. It is only for show, so it is not worked out at every poll."""
        thresholds = decision.up_at, decision.down_at
        is_due = thresholds != self._outlook_for or not 0 < self._outlook_until - time <= _OUTLOOK_LIFETIME
        if is_due and self._awaiting_outlook is None and not self._solutions.has_missing:
            # The same state is asked about until it is answered: the estimates move faster than a busy solver.
            self._awaiting_outlook = self.state
            self._outlook_for, self._outlook_until = thresholds, time + _OUTLOOK_LIFETIME
        if (state := self._awaiting_outlook) is not None and not self._predictions.is_waiting:
            self._outlook = await self._predictions.settle(lambda: self._predictor.outlook(state), 0.0) or self._outlook
            if not self._predictions.has_missing:
                self._awaiting_outlook = None
        return self._outlook

    def close(self) -> None:
        self._solutions.close()
        self._predictions.close()
