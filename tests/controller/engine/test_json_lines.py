import json
import math

import pytest

from controller.engine import (
    Observation,
    Pod,
    QueueReading,
    StuckRollout,
    VacationReport,
    format_observation,
    parse_observation,
)
from controller.spec import InputError

LEAST = {"time": 5, "replicas": 3, "readyReplicas": 2}


def test_absent_and_null_counts_are_unknown_and_other_keys_are_left_alone():
    assert parse_observation(json.dumps(LEAST | {"waiting": None, "note": 1})) == Observation(5, 3, 2)


def test_every_field_survives_a_line():
    queues, pods = (QueueReading('a"\n', 1, None, 2, 3),), (Pod("p", "u", True, False),)
    observation = Observation(5.25, 3, 2, 14, 2, 120, 104, queues, pods, VacationReport("v", "Failed", "why"))
    assert parse_observation(format_observation(observation)) == observation
    pod = Pod("p", "u", True, ordinal=0, parallel=True, do_not_disrupt=True)
    observation = observation._replace(pods=(pod,), vacation=VacationReport("v", "Running", refused=True))
    observation = observation._replace(unready_since=(0.0, 4.5), stuck_rollout=StuckRollout("25%", 0, 3))
    assert parse_observation(format_observation(observation)) == observation


def test_a_line_is_strict_json_even_for_a_reading_that_is_not_a_number():
    assert "NaN" not in format_observation(Observation(5, 3, 2, math.nan))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("{", "not JSON"),
        ("[]", "not a JSON object"),
        ("[" * 100_000, "depth"),
        (" " * 2**23, "limit of 4 MiB"),
        ({"time": "noon"}, "time must be"),
        ({"time": 1.7e12}, "seconds since the epoch"),
        ({"time": math.nan}, "time must be"),
        ({"replicas": -1}, "replicas must be"),
        ({"readyReplicas": 1.5}, "readyReplicas must be"),
        ({"waiting": "14"}, "waiting must be a number"),
        ({"waiting": True}, "waiting must be a number"),
        ({"in_flight": 2}, "write inFlight"),
        ({"queues": [1]}, "queues must be a list"),
        ({"pods": [{"name": "p"}]}, "needs ready"),
        ({"pods": [{"name": "p", "ready": True, "doNotDisrupt": "yes"}]}, "doNotDisrupt must be true or false"),
        ({"vacation": {"id": "v"}}, "phase"),
        ({"unreadySince": [1, "noon"]}, "unreadySince must be a list of times"),
        ({"stuckRollout": True}, "stuckRollout must be an object"),
        ({"stuckRollout": {"maxSurge": 1, "maxUnavailable": 1, "replicaSets": 1}}, "2 or more"),
        ({"stuckRollout": {"maxSurge": "half", "maxUnavailable": 1, "replicaSets": 2}}, "maxSurge must be"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_line_names_its_cause(line, message):
    with pytest.raises(InputError, match=message):
        parse_observation(line if isinstance(line, str) else json.dumps(LEAST | line))


def test_a_pods_ordinal_is_written_only_where_it_has_one_and_is_read_back():
    pods = Pod("workers-0", "a", ready=True, busy=False, ordinal=0), Pod("other", "b", ready=True)
    line = format_observation(Observation(1.0, 2, 2, 0, pods=pods))
    assert ["ordinal" in pod for pod in json.loads(line)["pods"]] == [True, False]
    assert parse_observation(line).pods == pods
