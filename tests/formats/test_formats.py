"""What a release stored opens whole in this one. The files beside this test are never edited."""

import json
from pathlib import Path

import pytest

from controller.engine import Engine, State, format_observation, load_state, parse_observation, save_state
from controller.spec import InputError, load_scaler, load_scalers
from tests.support.manifests import queuescaler, spec_of

V1 = Path(__file__).parent / "v1"
TRACE = (V1 / "trace.jsonl").read_text().splitlines()
STATES_2 = [json.loads(line) for line in (V1.parent / "v2" / "states.jsonl").read_text().splitlines()]
STATES_3 = [json.loads(line) for line in (V1.parent / "v3" / "states.jsonl").read_text().splitlines()]
STATES_4 = [json.loads(line) for line in (V1.parent / "v4" / "states.jsonl").read_text().splitlines()]
STATES = [json.loads(line) for line in (V1 / "states.jsonl").read_text().splitlines()]


def test_stored_scalers_are_valid():
    assert len(load_scalers(V1 / "scalers.yaml")) == 8


def test_a_recorded_trace_loses_nothing_when_read():
    assert [json.loads(format_observation(parse_observation(line))) for line in TRACE] == list(map(json.loads, TRACE))


def test_a_recorded_trace_replays_with_all_its_arrivals():
    result = queuescaler(
        "replay", V1 / "trace.jsonl", "-f", V1 / "scalers.yaml", "--name", "ladder", "--inspect", "--json"
    )
    first, last = (json.loads(TRACE[index])["arrivedTotal"] for index in (0, -1))
    assert json.loads(result.stdout)["jobs"] == last - first


def values_in(document):
    """Every number and truth value, in order. Format 1 left out fields at their defaults, which are 0, true or null."""
    if isinstance(document, dict | list):
        items = document.values() if isinstance(document, dict) else document
        return [value for item in items for value in values_in(item)]
    return [document] if isinstance(document, int | float) and document and document is not True else []


@pytest.mark.parametrize("saved", STATES, ids=lambda saved: saved["scaler"])
def test_a_state_of_format_1_keeps_every_value(saved):
    old, new = json.loads(saved["record"]), json.loads(save_state(load_state(saved["record"])))
    assert (old.pop("version"), new.pop("version")) == (1, 4)
    assert values_in(new) == values_in(old)


@pytest.mark.parametrize("saved", STATES, ids=lambda saved: saved["scaler"])
def test_a_state_of_format_1_carries_on(saved):
    state = load_state(saved["record"])
    engine = Engine(load_scaler(V1 / "scalers.yaml", saved["scaler"]).spec)
    last = parse_observation(TRACE[-1])
    after, decision = engine.step(state, last._replace(time=last.time + 5))
    assert decision.estimates.arrival_rate_measured
    assert list(map(type, after.memories)) == list(map(type, state.memories))
    assert load_state(save_state(state)) == state


@pytest.mark.parametrize("saved", STATES_2, ids=lambda saved: saved["scaler"])
def test_a_state_of_format_2_opens_whole_and_equals_the_same_state_in_format_1(saved):
    state = load_state(saved["record"])
    assert contains(json.loads(save_state(state)), json.loads(saved["record"]) | {"version": 4})
    assert load_state(saved["asVersion1"]) == state
    assert values_in(json.loads(saved["asVersion1"]))[1:] == values_in(json.loads(saved["record"]))[1:]


@pytest.mark.parametrize("saved", STATES_3, ids=lambda saved: saved["conclusion"])
def test_a_state_of_format_3_opens_whole_with_its_conclusion_in_force(saved):
    state = load_state(saved["record"])
    assert contains(json.loads(save_state(state)), json.loads(saved["record"]) | {"version": 4})
    engine = Engine(spec_of(maxReplicas=40, workload=saved["workload"]))
    _, decision = engine.step(state, parse_observation(saved["nextLine"]))
    assert saved["conclusion"] in [conclusion.type for conclusion in decision.conclusions]


@pytest.mark.parametrize("saved", STATES_4, ids=lambda saved: saved["name"])
def test_a_state_of_format_4_opens_whole_and_expects_its_batch_also_as_a_starting_state(saved):
    state, observation = load_state(saved["record"]), parse_observation(saved["nextLine"])
    assert contains(json.loads(save_state(state))["forecast"], json.loads(saved["record"])["forecast"])
    assert (len(state.queues), state.history.last.time) == (saved["queues"], observation.time - 5)
    for start, forecast in ((state, {}), (State(), {"initialState": saved["record"]})):
        expected = Engine(spec_of(forecast=forecast)).step(start, observation)[1].expected
        assert (expected.batches[0].time, expected.shape_trust) == (saved["nextBatch"], saved["shapeTrust"])


def contains(new, old):
    """Whether every value is still there under its name. A later release may add fields."""
    if isinstance(old, dict):
        return isinstance(new, dict) and all(key in new and contains(new[key], old[key]) for key in old)
    if isinstance(old, list):
        return isinstance(new, list) and len(new) == len(old) and all(map(contains, new, old))
    return new == old


@pytest.mark.parametrize(
    ("record", "message"),
    [('{"version": 5}', "format version 5"), ('{"version": 1, "round": 3}', "damaged at round"), ("{", "damaged")],
)
def test_a_record_that_cannot_be_read_is_refused_by_name(record, message):
    with pytest.raises(InputError, match=message):
        load_state(record)
