"""Turns saved state of format 1 into format 2.

Format 1 stored most records as lists, and tagged a rule's memory with its class name. The tables here name each
position. Whatever does not fit them is passed on unchanged, for validation to refuse.
"""

from collections.abc import Callable
from typing import Any

Convert = Callable[[Any], Any]
_RENAMED = {"level": "point"}


def _record(names: str = "", **nested: Convert) -> Convert:
    """Names the positions of a list, and converts the `nested` fields. Without `names`, it was an object already."""

    def convert(value: Any) -> Any:
        if isinstance(value, list) and len(value) == len(names.split()):
            value = dict(zip(names.split(), value, strict=True))
        if not isinstance(value, dict):
            return value
        value = {_RENAMED.get(name, name): field for name, field in value.items()}
        return {name: nested[name](field) if name in nested else field for name, field in value.items()}

    return convert


def _each(convert: Convert) -> Convert:
    return lambda items: list(map(convert, items)) if isinstance(items, list) else items


_SWINGS = _record("mean spread duration")
_HISTORY = _record(
    "last in_flight arrivals service startups waits outlier",
    last=_record("time replicas ready waiting in_flight arrived_total completed_total away"),
    in_flight=_record("jobs variance hidden_for draining"),
    arrivals=_record(
        "posterior variability pending block",
        posterior=_record("rate variance components anchor age", components=_each(_record("weight jobs seconds"))),
        variability=_record(
            "swings block_seconds recent_mean dispersion significant inference_noise blocks scales",
            swings=_SWINGS,
            scales=_each(_record("last_rate pairs variance poisson_share")),
        ),
        pending=_record("jobs seconds elapsed"),
        block=_record("jobs seconds"),
    ),
    service=_record("seconds jobs recent_seconds recent_jobs"),
    startups=_record("orders mean starts", orders=_each(_record("time replicas"))),
    waits=_record("job_seconds jobs"),
)
_PARAMETERS = _record("min_replicas max_replicas concurrency startup poll waiting_price switching_price dispersion")
_PROBLEM = _record("parameters load swings", parameters=_PARAMETERS, swings=_SWINGS)
_LATENESS = _record("counts debt jobs seconds due started", counts=_each(_record("time total")))
_OBJECTIVE = _record(
    "problem price lateness",
    problem=_record("parameters load wait late_share max_wait", parameters=_PARAMETERS),
    price=_record("waiting_price reachable"),
    lateness=_LATENESS,
)
#: For each class name of format 1: its tag in format 2, and its fields.
_MEMORIES = {
    "LadderMemory": (
        "MultiThreshold",
        _record("problem previous objective", problem=_PROBLEM, previous=_PROBLEM, objective=_OBJECTIVE),
    ),
    "IdleMemory": ("PinnedLadder", _record("time in_use", in_use=_each(_record("time value")))),
    "ShiftedNMemory": ("ShiftedN", _record(point=_record("load service_time startup_time dispersion"))),
}


def _memory(saved: Any) -> Any:
    match saved:
        case [str(kind), memory] if kind in _MEMORIES:
            tag, convert = _MEMORIES[kind]
            return {"rule": tag, "memory": convert(memory)}
    return None


from_version_1 = _record(history=_HISTORY, memories=_each(_memory), queues=_each(_record(lateness=_LATENESS)))
