"""The second stage of a poll: runs the engine's step without blocking on a solve, and writes it to the journal."""

import logging
import math
from dataclasses import replace
from functools import partial

from controller.engine import Decision, Engine, Observation, Outlook, Reason, State, load_state, save_state
from controller.operator.reconcile.context import ScalerContext
from controller.operator.reconcile.journal import Journal
from controller.operator.solver.client import ScalerSolutions
from controller.operator.solver.queue import Priority
from controller.spec import InputError, QueueScaler
from policies.types import Estimates

#: The seconds that a poll waits for a solve before it decides provisionally. Most solves take far less.
_SOLVE_TIMEOUT = 0.5
#: `decide` always waits for its solves, so a journalled step must too, or the two would differ.
_SOLVE_TIMEOUT_WITH_JOURNAL = 60.0
#: Predictions are only shown, so they are worked out again after this many seconds, or when the thresholds change.
_OUTLOOK_LIFETIME = 60.0
#: Thresholds are out of date once the load has moved by a Poisson standard deviation, which is a half in its square
#: root, or the dispersion by this factor. Nearer than that, the cheapest fleet is within a replica or a few per cent.
_FAR_IN_ROOT_OF_LOAD, _FAR_IN_DISPERSION = 0.5, 2.0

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


def _has_moved_far(old: Estimates, new: Estimates) -> bool:
    """Whether thresholds that were solved for `old` could hold a fleet that is plainly wrong for `new`."""
    roots = [math.sqrt(max(each.arrival_rate * each.service_time, 0.0)) for each in (old, new)]
    return (
        abs(roots[0] - roots[1]) > _FAR_IN_ROOT_OF_LOAD
        or (old.swings is None) != (new.swings is None)
        or not 1 / _FAR_IN_DISPERSION < new.dispersion / old.dispersion < _FAR_IN_DISPERSION
    )


class EngineRunner:
    """For one version of the spec. `state` carries over to the next."""

    def __init__(self, context: ScalerContext, manifest: QueueScaler, state: State) -> None:
        services = context.services
        self._context, self._manifest = context, manifest
        self._solutions = ScalerSolutions(services.solver)
        self._engine = Engine(manifest.spec, self._solutions)
        self._predictions = ScalerSolutions(services.solver)
        self._predictor = Engine(manifest.spec, self._predictions)
        self._timeout = min(_SOLVE_TIMEOUT, manifest.spec.poll_interval / services.clock.speed / 2)
        self._journal: Journal | None = None
        self._solved_for: Estimates | None = None
        self._outlook: Outlook | None = None
        self._outlook_thresholds: object = None
        self._outlook_expires = -math.inf
        self._start_from(state)

    async def decide(self, observation: Observation) -> Decision:
        step, priority = partial(self._step, observation), partial(self._priority, observation.replicas)
        stepped: tuple[State, Decision] = await self._solutions.compute(
            step, priority, self._timeout, insist=self._journal is not None
        )
        self.state, decision = stepped
        if not self._solutions.has_missing:
            self._solved_for = decision.estimates
        if self._journal is not None:
            self._journal.add(observation, decision)
        return decision

    async def outlook(self, decision: Decision, time: float) -> Outlook | None:
        """The latest that is known. Where the solver is short of time, new thresholds come with the last prediction."""
        thresholds = decision.up_at, decision.down_at
        is_fresh = thresholds == self._outlook_thresholds and 0 < self._outlook_expires - time <= _OUTLOOK_LIFETIME
        if decision.reason == Reason.PROVISIONAL or (is_fresh and not self._predictions.is_answered):
            return self._outlook
        self._outlook_thresholds, self._outlook_expires = thresholds, time + _OUTLOOK_LIFETIME
        outlook = await self._predictions.compute(self._predict, lambda _: Priority.PREDICTION, 0.0)
        if outlook and outlook.plan.awaits_prediction and self._outlook:
            plan = replace(outlook.plan, prediction=self._outlook.plan.prediction)
            self._outlook = Outlook(plan, self._outlook.queues)
        else:
            self._outlook = outlook or self._outlook
        return self._outlook

    def close(self) -> None:
        self._solutions.close()
        self._predictions.close()

    def _priority(self, replicas: int, stepped: tuple[State, Decision]) -> Priority:
        """How pressing a solve is, given the step that was taken with older thresholds, or with none."""
        decision, old = stepped[1], self._solved_for
        holds = decision.replicas == replicas and decision.reason != Reason.PROVISIONAL
        is_near = old is not None and decision.estimates is not None and not _has_moved_far(old, decision.estimates)
        return Priority.REFRESH if holds and is_near else Priority.URGENT

    def _start_from(self, state: State) -> None:
        self.state = state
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

    def _predict(self) -> Outlook | None:
        try:
            is_late = not self._context.services.solver.is_served_soon(Priority.PREDICTION)
            return self._predictor.outlook(self.state, is_late)
        except Exception:
            logger.exception("No prediction could be made for %s", self._context.identity)
            return None
