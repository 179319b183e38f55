"""The JSON lines that `decide` reads and writes, and that `record` stores."""

import json
import math
import re
from typing import Any

from pydantic.alias_generators import to_camel

from controller.engine.decision import Decision, ExpectedLoad
from controller.engine.observation import (
    COUNT_KEYS,
    POOL_KEYS,
    Observation,
    Pod,
    QueueReading,
    StuckRollout,
    VacationReport,
)
from controller.spec import InputError
from controller.spec.calendar import LATEST_TIME

MAX_LINE_BYTES = 4 * 2**20
_MOST_REPLICAS = 2**31 - 1
#: A line always has these, even as null. It has the other counts only where they are known.
_ALWAYS_WRITTEN = ("waiting", "inFlight", "arrivedTotal", "completedTotal")
_TOTAL_KEYS = COUNT_KEYS | POOL_KEYS
_TARGET_KEYS = ("replicas", "readyReplicas", "pods", "unreadySince", "stuckRollout")
_KEYS = frozenset({"time", *_TARGET_KEYS, *_TOTAL_KEYS.values(), "queues", "vacation"})
_KEYS_BY_LETTERS = {key.lower(): key for key in _KEYS}


def parse_observation(line: str | bytes) -> Observation:
    """Read one line. A count that is NaN or negative is no error here: the engine treats it as a failed reading."""
    if len(line) > MAX_LINE_BYTES:
        raise InputError(f"longer than the limit of {MAX_LINE_BYTES // 2**20} MiB: write one observation a line")
    try:
        fields = json.loads(line)
    except json.JSONDecodeError as error:
        raise InputError(f"not JSON ({error.msg}, column {error.colno}): write one object a line") from None
    except (ValueError, RecursionError):
        raise InputError("not UTF-8 JSON of reasonable size and depth: write one object a line") from None
    if not isinstance(fields, dict):
        raise InputError('not a JSON object: write {"time": ..., "replicas": ..., "readyReplicas": ..., ...}')
    for key in fields.keys() - _KEYS:
        # Other keys are the user's own, but one that is ours misspelt would silently read as unknown.
        if meant := _KEYS_BY_LETTERS.get(key.lower().replace("_", "").replace("-", "")):
            raise InputError(f"unknown key {key}: write {meant}")
    time = fields.get("time")
    if time is None or not _is_time(time):
        raise InputError("time must be given as a number of seconds since the epoch, such as 1700000005.0")
    pods = fields.get("pods")
    return Observation(
        time=float(time),
        replicas=_whole_number(fields, "replicas"),
        ready_replicas=_whole_number(fields, "readyReplicas"),
        **_counts(fields, _TOTAL_KEYS),
        queues=tuple(map(_queue, _objects(fields, "queues"))) if fields.get("queues") is not None else (),
        pods=None if pods is None else tuple(map(_pod, _objects(fields, "pods"))),
        vacation=_report(fields.get("vacation")),
        unready_since=_unready_since(fields.get("unreadySince")),
        stuck_rollout=_stuck_rollout(fields.get("stuckRollout")),
    )


def _is_time(value: Any) -> bool:
    return type(value) in (int, float) and 0 <= value <= LATEST_TIME


def _whole_number(fields: dict[str, Any], key: str) -> int:
    value = fields.get(key)
    if value is None or type(value) not in (int, float) or not 0 <= value <= _MOST_REPLICAS or value % 1:
        raise InputError(f"{key} must be given as a whole number, 0 or more")
    return int(value)


def _counts(fields: dict[str, Any], keys: dict[str, str]) -> dict[str, Any]:
    counts = {}
    for field, key in keys.items():
        if (value := fields.get(key)) is not None:
            if type(value) not in (int, float):
                raise InputError(f"{key} must be a number, or null when it is unknown")
            counts[field] = value
    return counts


def _objects(fields: dict[str, Any], key: str) -> list[dict[str, Any]]:
    items = fields[key]
    if not isinstance(items, list) or not all(isinstance(i, dict) and isinstance(i.get("name"), str) for i in items):
        raise InputError(f"{key} must be a list of objects, each with a name")
    return items


def _queue(fields: dict[str, Any]) -> QueueReading:
    return QueueReading(fields["name"], **_counts(fields, COUNT_KEYS))


def _pod(fields: dict[str, Any]) -> Pod:
    uid, ready, busy = fields.get("uid", fields["name"]), fields.get("ready"), fields.get("busy")
    if not (isinstance(uid, str) and isinstance(ready, bool) and isinstance(busy, bool | None)):
        raise InputError(
            "each of pods needs ready as true or false, and may have uid as text and busy as true or false"
        )
    ordinal = None if fields.get("ordinal") is None else _whole_number(fields, "ordinal")
    parallel, protected = _flag(fields, "parallel"), _flag(fields, "doNotDisrupt")
    return Pod(fields["name"], uid, ready, busy, ordinal=ordinal, parallel=parallel, do_not_disrupt=protected)


def _flag(fields: dict[str, Any], key: str) -> bool:
    if not isinstance(value := fields.get(key), bool | None):
        raise InputError(f"{key} must be true or false")
    return bool(value)


def _report(fields: Any) -> VacationReport | None:
    match fields:
        case None:
            return None
        case {"id": str(vacation), "phase": "Running" | "Done" | "Failed" as phase}:
            return VacationReport(vacation, phase, str(fields.get("message", "")), _flag(fields, "refused"))
    raise InputError("vacation needs an id and a phase of Running, Done or Failed")


def _unready_since(times: Any) -> tuple[float, ...] | None:
    if times is None:
        return None
    if not isinstance(times, list) or not all(map(_is_time, times)):
        raise InputError("unreadySince must be a list of times, in seconds since the epoch")
    return tuple(times)


def _stuck_rollout(fields: Any) -> StuckRollout | None:
    if fields is None:
        return None
    if not isinstance(fields, dict):
        raise InputError("stuckRollout must be an object with maxSurge, maxUnavailable and replicaSets")
    if (replica_sets := _whole_number(fields, "replicaSets")) < 2:
        raise InputError("replicaSets must be 2 or more")
    return StuckRollout(_rollout_limit(fields, "maxSurge"), _rollout_limit(fields, "maxUnavailable"), replica_sets)


def _rollout_limit(fields: dict[str, Any], key: str) -> int | str:
    if not isinstance(limit := fields.get(key), str):
        return _whole_number(fields, key)
    if not re.fullmatch(r"[0-9]{1,10}%", limit):
        raise InputError(f"{key} must be a whole number, or a percentage such as 25%")
    return limit


def format_observation(observation: Observation) -> str:
    """The line, without its newline, that `parse_observation` reads back."""
    fields: dict[str, Any] = {
        "time": observation.time,
        "replicas": observation.replicas,
        "readyReplicas": observation.ready_replicas,
        **_count_fields(observation, _TOTAL_KEYS),
    }
    if observation.queues:
        fields["queues"] = [{"name": queue.name, **_count_fields(queue, COUNT_KEYS)} for queue in observation.queues]
    if observation.pods is not None:
        fields["pods"] = list(map(_pod_fields, observation.pods))
    if (report := observation.vacation) is not None:
        fields["vacation"] = {key: value for key, value in report._asdict().items() if value is not False}
    if observation.unready_since is not None:
        fields["unreadySince"] = observation.unready_since
    if (rollout := observation.stuck_rollout) is not None:
        fields["stuckRollout"] = {
            "maxSurge": rollout.max_surge,
            "maxUnavailable": rollout.max_unavailable,
            "replicaSets": rollout.replica_sets,
        }
    return json.dumps(fields)


def _pod_fields(pod: Pod) -> dict[str, Any]:
    fields: dict[str, Any] = {"name": pod.name, "uid": pod.uid, "ready": pod.ready, "busy": pod.busy}
    optional = {"ordinal": pod.ordinal, "parallel": pod.parallel or None, "doNotDisrupt": pod.do_not_disrupt or None}
    return fields | {key: value for key, value in optional.items() if value is not None}


def _count_fields(reading: Observation | QueueReading, keys: dict[str, str]) -> dict[str, float | None]:
    counts = ((key, getattr(reading, field)) for field, key in keys.items())
    # JSON has no NaN or infinity; the engine reads -1 the same way.
    return {
        key: value if value is None or -math.inf < value < math.inf else -1
        for key, value in counts
        if value is not None or key in _ALWAYS_WRITTEN
    }


def format_decision(decision: Decision) -> str:
    """One line of JSON, without its newline."""
    fields: dict[str, Any] = {"replicas": decision.replicas, "reason": decision.reason, "message": decision.message}
    if decision.remove_first:
        fields["removeFirst"] = decision.remove_first
    if decision.conclusions:
        fields["conclusions"] = [conclusion._asdict() for conclusion in decision.conclusions]
    if (expected := decision.expected) and (expected.batches or expected.arrival_rate is not None):
        fields["expected"] = expected_json(expected)
    if decision.schedule is not None:
        fields["schedule"] = decision.schedule._asdict()
    if (progress := decision.maintenance) is not None:
        fields["maintenance"] = {
            "phase": progress.phase,
            "message": progress.message,
            "batchSize": progress.batch_size,
            "visited": progress.visited,
            "remaining": progress.remaining,
            "predictedFinish": progress.predicted_finish,
            "minReady": progress.min_ready,
            "addedReplicas": progress.added_replicas,
            "skipped": progress.skipped,
        }
        if (vacation := progress.vacation) is not None:
            fields["maintenance"]["vacation"] = {"id": vacation.id, "size": vacation.size, "pods": vacation.pods}
    return json.dumps(fields)


def expected_json(expected: ExpectedLoad) -> dict[str, Any]:
    batches = [{to_camel(name): value for name, value in batch._asdict().items()} for batch in expected.batches]
    return {"batches": batches, "shapeTrust": expected.shape_trust, "arrivalRate": expected.arrival_rate}
