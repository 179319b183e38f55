"""The same twelve jobs, as job frameworks and CI servers export them."""

import json
from datetime import UTC, datetime

import pytest

from tests.support.manifests import spec_of
from tests.support.traces import START, notes_of, read, table

OFFSETS = [0, 7, 8, 31, 40, 95, 96, 130, 171, 200, 260, 263]
SECONDS = [9, 32, 35, 8, 36, 25, 22, 14, 28, 9, 11, 13]
#: The number, and when each came, began and ended.
JOBS = [
    (index, came := START.timestamp() + offset, came + 2 + index, came + 2 + index + seconds)
    for index, (offset, seconds) in enumerate(zip(OFFSETS, SECONDS, strict=True))
]


def iso(time):
    return f"{datetime.fromtimestamp(time, UTC):%FT%T}Z"


def flower(index, came, began, ended):
    failed = index % 4 == 0
    times = {"sent": None, "received": came, "started": began, "timestamp": ended}
    end = {"failed": ended, "succeeded": None} if failed else {"failed": None, "succeeded": ended}
    return {"uuid": f"u{index}", "name": "mail", "state": "FAILURE" if failed else "SUCCESS", **times, **end}


def github(index, came, began, ended):
    times = {"created_at": iso(came), "started_at": iso(began), "completed_at": iso(ended)}
    steps = [{"name": "Set up", "started_at": iso(began), "completed_at": iso(began + 1)}]
    return {"id": 2900000000 + index, "run_id": 7 + index // 4, "status": "completed", **times, "steps": steps}


def gitlab(index, came, began, ended):
    nested = {"commit": {"created_at": iso(came - 900)}, "pipeline": {"id": index // 4, "updated_at": iso(ended)}}
    lengths = {"queued_duration": began - came, "duration": ended - began}
    return {**nested, "id": index, "created_at": iso(came), "started_at": iso(began), **lengths, "stage": "test"}


def buildkite(*job):
    return {"id": "b", "created_at": iso(job[1] - 5), "jobs": [github(*job)]}


def azure(index, came, began, ended):
    return {"id": index, "queueTime": iso(came), "startTime": iso(began), "finishTime": iso(ended)}


def bullmq(index, came, began, ended):
    return {"id": str(index), "timestamp": came * 1000, "processedOn": began * 1000, "finishedOn": ended * 1000}


def celery_events(index, came, began, ended):
    kinds = {"task-received": came, "task-started": began, "task-failed" if index % 4 else "task-succeeded": ended}
    events = [{"type": kind, "uuid": f"u{index}", "timestamp": time, "hostname": "w1"} for kind, time in kinds.items()]
    return [*events, {"type": "worker-heartbeat", "timestamp": came + 1, "hostname": "w1"}]


def changes(states, order=None):
    rows = [(iso(time), 100 + job[0], state) for job in JOBS for state, time in zip(states, job[1:], strict=True)]
    return table(
        ("event_id", "at", "message_id", "status"), ((n, *row) for n, row in enumerate(sorted(rows, key=order)))
    )


def each(record):
    return [record(*job) for job in JOBS]


STATES = ("", "pending", "processing", "completed")
EXPORTS = {
    "Flower": json.dumps({task["uuid"]: task for task in each(flower)}),
    "GitHub, in pages": "\n".join(json.dumps({"total_count": 12, "jobs": each(github)[i::2]}) for i in (0, 1)),
    "GitHub, in a list of pages": json.dumps([{"total_count": 12, "jobs": each(github)[i::2]} for i in (0, 1)]),
    "GitLab": json.dumps(each(gitlab)),
    "Buildkite": json.dumps(each(buildkite)),
    "Azure Pipelines": json.dumps({"count": 12, "value": each(azure)}),
    "BullMQ": json.dumps({"data": {"jobs": each(bullmq)}}),
    "pandas": json.dumps({key: dict(enumerate(job[key] for job in each(azure))) for key in each(azure)[0]}),
    "Celery's events": "\n".join(json.dumps(event) for events in each(celery_events) for event in events),
    "changes by time": changes(("PENDING", "STARTED", "SUCCESS")),
    "changes of numbered orders": changes(("queued", "running", "done")).replace("message_id", "order_number"),
    "changes from and to": table(
        ("order", "from_state", "to_state", "changed_at"),
        [(f"o{job[0]}", *STATES[n : n + 2], iso(time)) for job in JOBS for n, time in enumerate(job[1:])],
    ),
    "changes by state": changes(("enqueued", "in_progress", "completed"), order=lambda row: row[2]),
}


@pytest.mark.parametrize("tool", EXPORTS)
def test_an_export_gives_the_jobs_with_their_durations(tmp_path, tool):
    trace = read(tmp_path, EXPORTS[tool], spec_of())
    assert (trace.start, trace.arrivals.tolist(), trace.durations.tolist()) == (START.timestamp(), OFFSETS, SECONDS)


def test_a_job_that_was_tried_again_counts_once_with_its_last_attempt(tmp_path):
    _, _, _, ended = JOBS[0]
    again = f"90,{iso(ended + 5)},100,running\n91,{iso(ended + 9)},100,succeeded\n"
    trace = read(tmp_path, changes(("queued", "running", "failed")) + again)
    assert (trace.arrivals.tolist(), trace.durations.tolist()) == (OFFSETS, [4, *SECONDS[1:]])


def test_a_table_of_jobs_in_their_present_states_is_no_log_of_changes(tmp_path):
    rows = [(job[0] % 3, ("queued", "running", "done")[job[0] // 2 % 3], iso(job[1])) for job in JOBS * 3]
    assert len(read(tmp_path, table(("customer_id", "state", "created"), rows)).arrivals) == 36


def test_a_job_that_never_started_still_arrived(tmp_path):
    jobs = each(github)
    jobs[3] |= {"started_at": None, "completed_at": "0001-01-01T00:00:00Z"}
    trace = read(tmp_path, json.dumps(jobs))
    assert trace.arrivals.tolist() == OFFSETS
    assert "missing for 1 of 12 jobs" in notes_of(trace)


def test_a_list_in_a_jobs_payload_is_not_taken_for_the_jobs(tmp_path):
    jobs = [job | {"tasks": [{"name": "resize"}, {"name": "crop"}]} for job in each(azure)]
    for content in (json.dumps(jobs), "\n".join(map(json.dumps, jobs))):
        assert read(tmp_path, content).arrivals.tolist() == OFFSETS
