"""The second stage of a poll: runs the engine's step without blocking on a solve, and writes it to the journal."""

import logging
import math
from functools import partial

from controller.engine import Decision, Engine, Observation, Outlook, State, load_state, save_state
from controller.operator.reconcile.context import ScalerContext
from controller.operator.reconcile.journal import Journal
from controller.operator.solver.client import ScalerSolutions
from controller.spec import InputError, QueueScaler

#: The seconds that a poll waits for a solve before it decides provisionally. Most solves take far less.
_SOLVE_TIMEOUT = 0.5
#: `decide` always waits for its solves, so a journalled step must too, or the two would differ.
_SOLVE_TIMEOUT_WITH_JOURNAL = 60.0
#: Predictions are only shown, so they are worked out again after this many seconds, or when the thresholds change.
_OUTLOOK_LIFETIME = 30.0

logger = logging.getLogger(__name__)


def restore_state(record: object, context: ScalerContext) -> State:
    """The state in a scaler's `status.record`."""
    try:
        return load_state(record) if isinstance(record, str) else State()
    except InputError:
        _report_unreadable_record(context)
        return State()


def _report_unreadable_record(context: ScalerContext) -> None:
    message = "status.record is damaged or from a later release: the estimates start afresh"
    context.events.record("RecordUnreadable", message, warning=True)


class EngineRunner:
    """For one version of the spec. `state` carries over to the next."""

    def __init__(self, context: ScalerContext, manifest: QueueScaler, state: State) -> None:
        services = context.services
        self._context, self._manifest = context, manifest
        self._solutions = ScalerSolutions(services.solver)
        self._engine = Engine(manifest.spec, self._solutions)
        self._predictions = ScalerSolutions(services.solver, for_predictions=True)
        self._predictor = Engine(manifest.spec, self._predictions)
        self._timeout = min(_SOLVE_TIMEOUT, manifest.spec.poll_interval / services.clock.speed / 2)
        self._journal: Journal | None = None
        self._outlook: Outlook | None = None
        self._to_predict: State | None = None
        self._outlook_thresholds: object = None
        self._outlook_expires = -math.inf
        self._start_from(state)

    async def decide(self, observation: Observation) -> Decision:
        step = partial(self._step, observation)
        self.state, decision = await self._solutions.compute(step, self._timeout, insist=self._journal is not None)
        if self._journal is not None:
            self._journal.add(observation, decision)
        return decision

    async def outlook(self, decision: Decision, time: float) -> Outlook | None:
        """The latest that is known."""
        thresholds = decision.up_at, decision.down_at
        is_due = thresholds != self._outlook_thresholds or not 0 < self._outlook_expires - time <= _OUTLOOK_LIFETIME
        if is_due and self._to_predict is None and not self._solutions.has_missing:
            # The same state is asked about until it is answered: the estimates move faster than a busy solver.
            self._to_predict = self.state
            self._outlook_thresholds, self._outlook_expires = thresholds, time + _OUTLOOK_LIFETIME
        if (state := self._to_predict) is not None and not self._predictions.is_waiting:
            outlook = await self._predictions.compute(partial(self._predict, state), 0.0)
            self._outlook = outlook or self._outlook
            if not self._predictions.has_missing:
                self._to_predict = None
        return self._outlook

    def close(self) -> None:
        self._solutions.close()
        self._predictions.close()

    def _start_from(self, state: State) -> None:
        self.state = state
        self._to_predict = None
        if (folder := self._context.services.journal) is not None:
            record = save_state(state)
            self.state = load_state(record)  # Exactly what `decide --state` will start from.
            self._journal = Journal(folder, self._context.identity, self._manifest, record)
            self._timeout = _SOLVE_TIMEOUT_WITH_JOURNAL

    def _step(self, observation: Observation) -> tuple[State, Decision]:
        """A record can be well formed and still hold impossible values. It is dropped if a step works without it."""
        try:
            state, decision = self._engine.step(self.state, observation)
            if decision.estimates and not math.isfinite(sum(decision.estimates[:4])):
                raise ArithmeticError("the estimates are not finite")
        except Exception:
            state, decision = self._engine.step(State(), observation)
            logger.exception("The saved state of %s could not be used", self._context.identity)
            _report_unreadable_record(self._context)
            self._start_from(State())
        return state, decision

    def _predict(self, state: State) -> Outlook | None:
        try:
            return self._predictor.outlook(state)
        except Exception:
            logger.exception("No prediction could be made for %s", self._context.identity)
            return None
