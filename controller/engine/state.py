"""All that the engine carries from one poll to the next."""

from typing import NamedTuple

from controller.engine.maintenance.round import Round
from controller.engine.recent_readings import Watch
from policies.estimation import History
from policies.sliding_max import Peaks
from policies.types import Estimates, Sample
from policies.weighted_queues.load_shares import QueueCounters


class Readable(NamedTuple):
    """What is learnt from some queues while the others fail. Their totals would poison the whole pool's estimates."""

    names: tuple[str, ...]
    state: "State"


class State(NamedTuple):
    """An opaque, immutable value. Start from `State()`; `save_state` and `load_state` carry it over a restart."""

    # Saved.
    history: History | None = None
    #: The rule's memory for each of the pool's goals.
    memories: tuple[object, ...] = ()
    queues: tuple[QueueCounters, ...] = ()
    round: Round | None = None
    # Not saved.
    estimates: Estimates | None = None
    watch: Watch | None = None
    wanted: Peaks = ()
    failing_since: float | None = None
    #: The last reading, if it was set aside as implausible.
    doubted: Sample | None = None
    readable: Readable | None = None


def memory_for(state: State, goal: int, kind: type) -> object:
    """The memory if it belongs to a rule that keeps this kind, and otherwise None, as after a change of policy."""
    memory = state.memories[goal] if goal < len(state.memories) else None
    return memory if isinstance(memory, kind) else None
