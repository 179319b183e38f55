"""The lines that `record` writes."""

import re

from controller.engine import Observation, QueueReading, format_observation
from controller.engine.observation import totals
from tests.support.manifests import spec_of
from tests.support.traces import COUNTS, EPOCHS, TOTALS, TWO_QUEUES, notes_of, per_interval, read


def recording():
    def line(index, time, total):
        queues = (QueueReading("default", 9, 1, index), QueueReading("sms", 9, 1, total))
        return format_observation(Observation(time, 3, 3, 18, 2, total + index, None, queues)) + "\n"

    return "".join(map(line, range(len(TOTALS)), EPOCHS, TOTALS))


def test_a_recording_gives_its_arrivals_and_not_its_depth(tmp_path):
    assert per_interval(read(tmp_path, recording(), spec_of())) == [count + 1 for count in COUNTS]
    assert per_interval(read(tmp_path, recording(), TWO_QUEUES), queue=1) == COUNTS
    assert per_interval(read(tmp_path, recording(), spec_of(), series=("sms",))) == COUNTS


def test_an_interrupted_recording_is_read_up_to_its_last_whole_line(tmp_path):
    trace = read(tmp_path, recording()[:-40], TWO_QUEUES)
    assert per_interval(trace, queue=1) == COUNTS[:-1]
    assert re.search("in 1 of 9 rows, the JSON is broken .* at line 9", notes_of(trace))


def test_each_queue_of_a_recording_is_read_in_its_own_terms(tmp_path):
    def line(index, time, total):
        queues = (
            QueueReading("default", waiting=0, reserved=0, started_total=index),
            QueueReading("sms", unfinished=0, completed_total=total),
        )
        return format_observation(Observation(time, 3, 3, **totals(queues), queues=queues)) + "\n"

    trace = read(tmp_path, "".join(map(line, range(len(TOTALS)), EPOCHS, TOTALS)), TWO_QUEUES)
    assert (per_interval(trace, queue=0), per_interval(trace, queue=1)) == ([1] * len(COUNTS), COUNTS)
