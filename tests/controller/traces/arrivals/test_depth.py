"""Arrivals reconstructed from depth, checked against the arrivals that made that depth."""

import heapq
import json
import re

import numpy as np
import pytest

from controller.spec import InputError
from tests.support.manifests import spec_of
from tests.support.traces import START, counts_table, notes_of, per_interval, read, table

SPEC = spec_of()  # a job takes 10 s
HOUR = 3600


def observe(rates, servers):
    """The arrivals in each hour at these rates, and a first-come, first-served queue's readings every 15 s."""
    random = np.random.default_rng(1)
    counts = random.poisson(np.array(rates) * HOUR)
    arrivals = np.sort(np.concatenate([HOUR * (hour + random.random(count)) for hour, count in enumerate(counts)]))
    free, starts, ends = [0.0] * servers, [], []
    for arrival, duration in zip(arrivals, random.exponential(10, len(arrivals)), strict=True):
        starts.append(max(arrival, free[0]))
        ends.append(starts[-1] + duration)
        heapq.heapreplace(free, ends[-1])
    times = np.arange(0, len(rates) * HOUR + 1, 15)
    arrived, started, ended = (np.searchsorted(np.sort(events), times) for events in (arrivals, starts, ends))
    readings = {"waiting": arrived - started, "in_flight": started - ended, "completed_total": ended}
    return counts, {"time": START.timestamp() + times, "replicas": np.full(len(times), servers)} | readings


def trace_of(readings, *names):
    return table(("time", *names), zip(*(readings[name] for name in ("time", *names)), strict=True))


@pytest.mark.parametrize(
    ("columns", "tolerance"),
    [(("replicas",), 0.2), (("in_flight",), 0.06), (("in_flight", "completed_total"), 0.001)],
)
def test_each_hour_gets_the_arrivals_that_made_its_depth(tmp_path, columns, tolerance):
    counts, readings = observe([0.7, 0.9, 1.3, 0.6, 0.8], servers=10)
    trace = read(tmp_path, trace_of(readings, "waiting", *columns), SPEC)
    assert per_interval(trace, HOUR) == pytest.approx(counts, rel=tolerance)
    assert "depth, not arrivals" in notes_of(trace)


def test_a_standing_backlog_is_not_replayed_as_arrivals(tmp_path):
    content = counts_table(("time", "queue_depth"), [500] * 4)
    # The backlog and the jobs in hand are there at the start. Then 2 replicas finish 60 jobs every 300 s.
    assert per_interval(read(tmp_path, content, SPEC, replicas=2)) == [502 + 60, 60, 60]


@pytest.mark.parametrize(
    "name",
    ["depth", "QueueLength", "ApproximateNumberOfMessagesVisible", "rabbitmq_queue_messages_ready", "pending_count"],
)
def test_depth_without_the_number_of_workers_is_refused(tmp_path, name):
    with pytest.raises(InputError, match=r"(?s)a queue's depth.* --replicas 1"):
        read(tmp_path, counts_table(("time", name)), SPEC)


@pytest.mark.parametrize("name", ["value", "messages"])
def test_a_series_beside_replicas_is_not_assumed_to_be_arrivals(tmp_path, name):
    with pytest.raises(InputError, match="--kind depth"):
        read(tmp_path, table(("time", name, "replicas"), [(0, 50, 2), (60, 20, 2), (120, 30, 3)]), SPEC)


def test_any_columns_can_be_named_as_depth_and_replicas(tmp_path):
    content = table(None, [(300 * index, 2, 500) for index in range(4)])
    trace = read(tmp_path, content, SPEC, kind="depth", value_column="3", replicas_column="2")
    assert per_interval(trace) == [562, 60, 60]


def test_a_prometheus_reply_may_hold_both_depth_and_replicas(tmp_path):
    levels = {"redis_key_size": 500, "kube_deployment_status_replicas_ready": 2}
    result = [
        {"metric": {"__name__": name, "job": name}, "values": [[300 * index, str(level)] for index in range(4)]}
        for name, level in levels.items()
    ]
    content = json.dumps({"data": {"resultType": "matrix", "result": result}})
    assert per_interval(read(tmp_path, content, SPEC)) == [562, 60, 60]


def test_a_service_time_that_the_trace_contradicts_is_pointed_out(tmp_path):
    content = trace_of(observe([0.8], servers=10)[1], "waiting", "in_flight", "completed_total")
    assert "jobs taking about" not in notes_of(read(tmp_path, content, SPEC))
    wrong = spec_of(workload={"serviceTime": "30s"})
    assert re.search(r"jobs taking about (9|10)\b.* serviceTime says 30 s", notes_of(read(tmp_path, content, wrong)))


def test_load_that_depth_cannot_show_is_reported(tmp_path):
    _, readings = observe([0.1, 1.3], servers=10)
    assert "replicas ran with no backlog" in notes_of(read(tmp_path, trace_of(readings, "waiting", "replicas"), SPEC))


def test_several_queues_share_the_workers_by_their_weights(tmp_path):
    spec = spec_of(queues=[{"name": "mail", "weight": 3}, {"name": "sms"}])
    rows = [(300 * index, name, 100, 4) for index in range(4) for name in ("mail", "sms")]
    trace = read(tmp_path, table(("time", "queue", "waiting", "replicas"), rows), spec)
    assert (per_interval(trace, queue=0)[1:], per_interval(trace, queue=1)[1:]) == ([90, 90], [30, 30])


def recording_of(readings, **keys):
    """Each key's value is an array of readings."""
    columns = {"time": readings["time"], "replicas": readings["replicas"], "readyReplicas": readings["replicas"]} | keys
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return "".join(json.dumps(dict(zip(columns, row, strict=True))) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("keys", "tolerance"),
    [
        ("waiting reserved startedTotal", 0.001),
        ("waiting reserved inFlight startedTotal", 0.001),
        ("waiting reserved inFlight completedTotal", 0.001),
        ("unfinished completedTotal", 0.001),
        ("unfinished startedTotal", 0.01),
        ("waiting reserved inFlight", 0.06),
        ("unfinished", 0.06),
        ("unfinished inFlight reserved", 0.06),
        ("unfinished waiting reserved", 0.06),
        ("waiting reserved", 0.2),
    ],
)
def test_a_recording_of_workers_that_prefetch_gives_the_same_arrivals_in_any_terms(tmp_path, keys, tolerance):
    counts, readings = observe([0.7, 0.9, 1.3, 0.6, 0.8], servers=10)
    not_begun, running, completed = (readings[name] for name in ("waiting", "in_flight", "completed_total"))
    reserved = np.minimum(not_begun, 40)
    every_key = {
        "waiting": not_begun - reserved,
        "reserved": reserved,
        "inFlight": running + reserved,
        "unfinished": not_begun + running,
        "startedTotal": completed + running,
        "completedTotal": completed,
    }
    trace = read(tmp_path, recording_of(readings, **{key: every_key[key] for key in keys.split()}), SPEC)
    assert per_interval(trace, HOUR) == pytest.approx(counts, rel=tolerance)
