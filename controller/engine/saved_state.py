"""Saves the estimates, conclusions, forecast and maintenance progress as one line of JSON, for a restart or takeover.

Every value is stored under its field's name, so renaming a saved field changes the format: the samples in
`tests/formats` then fail, until a migration is added.
"""

import base64
import zlib
from dataclasses import is_dataclass
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, TypeAdapter, ValidationError
from pydantic_core import to_json

from controller.engine.forecaster import Learnt
from controller.engine.maintenance.round import Round
from controller.engine.migration import from_version_1
from controller.engine.state import State
from controller.spec import InputError
from policies.estimation import History
from policies.estimation.forecast import Forecast, check_forecast
from policies.interpretation import Interpretation, lasting
from policies.multi_threshold.pinned_ladder import IdleMemory
from policies.multi_threshold.rule import LadderMemory
from policies.shifted_n.memory import ShiftedNMemory
from policies.weighted_queues.load_shares import QueueCounters

_VERSION = 4
#: In bytes. A state this long, as with many queues, is compressed. Its forecast is not, for `forecast.initialState`.
_COMPRESSED_FROM, _MOST_DECOMPRESSED = 8 * 1024, 4 * 1024 * 1024
_PARTS = TypeAdapter(dict[str, Any])
#: The tags are part of the format. They stay as they are when a class is renamed.
_TAGS: dict[Any, str] = {LadderMemory: "MultiThreshold", IdleMemory: "PinnedLadder", ShiftedNMemory: "ShiftedN"}
_STRICT = ConfigDict(extra="forbid", allow_inf_nan=False)
_MEMORY_READERS: dict[str, TypeAdapter[Any]] = {
    tag: TypeAdapter(kind | None, config=_STRICT) for kind, tag in _TAGS.items()
}


class _Versioned(BaseModel, extra="allow"):
    version: int


class _TaggedMemory(BaseModel):
    rule: str
    memory: Any


class _Record(_Versioned):
    model_config = _STRICT

    history: History | None = None
    memories: tuple[_TaggedMemory | None, ...] = ()
    queues: tuple[QueueCounters, ...] = ()
    round: Round | None = None
    interpretation: Interpretation = Interpretation()
    forecast: Annotated[Forecast, AfterValidator(check_forecast)] | None = None
    initial_state: int | None = None


def save_state(state: State) -> str:
    """The lasting part of a state, as one line of JSON."""
    memories = [memory and {"rule": _TAGS[type(memory)], "memory": _named(memory)} for memory in state.memories]
    parts = {
        "history": _named(state.history),
        "memories": memories,
        "queues": _named(state.queues),
        "round": _named(state.round),
        "interpretation": _changed_fields(lasting(state.interpretation)),
        "initial_state": state.learnt and state.learnt.initial_state,
    }
    readable = {"version": _VERSION, "forecast": state.learnt and _changed_fields(state.learnt.forecast)}
    line = _line({"version": _VERSION} | parts | readable)
    if len(line) >= _COMPRESSED_FROM:
        line = _line(readable | {"compressed": base64.b85encode(zlib.compress(_line(parts).encode(), 9)).decode()})
    return line


def _line(parts: dict[str, Any]) -> str:
    return to_json({name: part for name, part in parts.items() if part}).decode()


def _decompressed(text: object) -> dict[str, Any]:
    try:
        return _PARTS.validate_json(zlib.decompressobj().decompress(base64.b85decode(str(text)), _MOST_DECOMPRESSED))
    except (ValueError, zlib.error):
        raise InputError("the saved state is damaged at compressed: remove it to start afresh") from None


def _changed_fields(record: Interpretation | Forecast) -> dict[str, Any]:
    """Most of their parts have nothing to remember most of the time."""
    defaults = record._field_defaults
    return {name: _named(value) for name, value in record._asdict().items() if value != defaults.get(name, ...)}


def _named(value: Any) -> Any:
    """JSON's values, with an object for each record. pydantic would write a named tuple as a list."""
    if isinstance(value, float):
        return int(value) if value.is_integer() else value  # 3 and 3.0 are one state, and so one record
    if value is None or isinstance(value, int | str):
        return value
    if is_dataclass(value) or hasattr(value, "_fields"):
        return {name: _named(getattr(value, name)) for name in type(value).__match_args__}
    return [_named(item) for item in value]


def load_state(text: str) -> State:
    """Read what `save_state` wrote, in this release or an earlier one. Raises InputError for anything else."""
    try:
        document = dict(_Versioned.model_validate_json(text))
        if document["version"] == 1:
            document = from_version_1(document)
        elif document["version"] not in range(2, _VERSION + 1):  # later versions only add fields, which have defaults
            raise InputError(
                f"the saved state has format version {document['version']}, and this release reads 1 to {_VERSION}: "
                "upgrade, or remove it to start afresh"
            )
        if "compressed" in document:
            document |= _decompressed(document.pop("compressed"))
        record = _Record.model_validate(document)
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join(map(str, problem["loc"])) or "the start"
        raise InputError(
            f"the saved state is damaged at {place} ({problem['msg']}): remove it to start afresh"
        ) from None
    memories = tuple(map(_memory_from, record.memories))
    return State(
        history=record.history,
        memories=memories,
        queues=record.queues,
        round=record.round,
        interpretation=lasting(record.interpretation),
        learnt=record.forecast and Learnt(record.forecast, record.initial_state),
    )


def _memory_from(saved: _TaggedMemory | None) -> object:
    """A rule can rebuild its memory from the estimates, so one that cannot be read does not spoil the rest."""
    try:
        return saved and _MEMORY_READERS[saved.rule].validate_python(saved.memory)
    except (KeyError, ValidationError):
        return None
