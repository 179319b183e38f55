"""All that the engine carries from one poll to the next."""

from typing import NamedTuple

from controller.engine.forecaster import BatchPlans, Learnt
from controller.engine.maintenance.round import Round
from controller.engine.recent_readings import RecentReadings
from policies.estimation import History
from policies.interpretation import Interpretation, lasting
from policies.sliding_max import Peaks
from policies.types import Estimates, Sample
from policies.weighted_queues.load_shares import QueueCounters


class LoadEstimate(NamedTuple):
    """What is known of the load after a usable reading."""

    history: History
    queues: tuple[QueueCounters, ...]
    estimates: Estimates
    recent: RecentReadings
    interpretation: Interpretation
    #: None while the forecast is off, and for only some of the queues.
    learnt: Learnt | None
    plans: BatchPlans


class PartialState(NamedTuple):
    """What is learnt from some queues while the others fail. Their totals would distort the whole pool's estimates."""

    queue_names: tuple[str, ...]
    state: "State"


class State(NamedTuple):
    """An opaque, immutable value. Start from `State()`; `save_state` and `load_state` carry it over a restart."""

    # Saved.
    history: History | None = None
    #: The rule's memory for each of the pool's goals.
    memories: tuple[object, ...] = ()
    queues: tuple[QueueCounters, ...] = ()
    round: Round | None = None
    interpretation: Interpretation = Interpretation()
    learnt: Learnt | None = None
    # Not saved.
    plans: BatchPlans = BatchPlans()
    estimates: Estimates | None = None
    recent: RecentReadings | None = None
    #: The largest recommendations within `scaleIn.delay`, as in the HPA's stabilisation window.
    recommendations: Peaks = ()
    failing_since: float | None = None
    #: The last reading, if it was set aside as implausible.
    implausible: Sample | None = None
    partial: PartialState | None = None


def state_for(state: State, queue_names: tuple[str, ...] | None) -> State:
    """What was learnt from exactly these queues. None means all of them."""
    if queue_names is None:
        return state
    return state.partial.state if state.partial and state.partial.queue_names == queue_names else State()


def with_load(
    state: State, queue_names: tuple[str, ...] | None, load: LoadEstimate | None, memories: tuple[object, ...]
) -> State:
    """The state after a step that learnt `load` from these queues, where `state_for` will find it."""
    if load is None:
        return state
    if queue_names is not None:
        return state._replace(partial=PartialState(queue_names, with_load(State(), None, load, memories)))
    # By position, since this runs at every step. A complete reading also ends any failure.
    history, queues, estimates, recent, interpretation, learnt, plans = load
    saved = (history, memories, queues, state.round, interpretation, learnt)
    return tuple.__new__(State, (*saved, plans, estimates, recent, state.recommendations, None, None, None))


def without_timers(state: State) -> State:
    """Keeps the estimates, and forgets all that counts from an earlier reading, as a restart does."""
    return state._replace(
        interpretation=lasting(state.interpretation),
        recent=None,
        recommendations=(),
        failing_since=None,
        implausible=None,
        partial=None,
    )


def memory_for(state: State, goal: int, kind: type) -> object:
    """The memory if it belongs to a rule that keeps this kind, and otherwise None, as after a change of policy."""
    memory = state.memories[goal] if goal < len(state.memories) else None
    return memory if isinstance(memory, kind) else None
