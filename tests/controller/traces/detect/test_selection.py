"""Which of several series are the load, and of which queue."""

import pytest

from controller.spec import InputError
from tests.support.traces import COUNTS, EPOCHS, STAMPS, TOTALS, TWO_QUEUES, per_interval, read, table


def test_several_series_are_refused_until_one_is_picked_or_all_are_added(tmp_path):
    content = table(("Time", "orders", "refunds"), [(stamp, n, 1) for stamp, n in zip(STAMPS, COUNTS, strict=True)])
    with pytest.raises(InputError, match=r"(?s)holds 2 series.* --series orders .* --series refunds "):
        read(tmp_path, content)
    assert per_interval(read(tmp_path, content, series=("Orders",), kind="counts")) == COUNTS
    assert per_interval(read(tmp_path, content, value_column="3", kind="counts")) == [1] * len(COUNTS)
    assert per_interval(read(tmp_path, content, sum_series=True, kind="counts")) == [count + 1 for count in COUNTS]


@pytest.mark.parametrize("header", [("Series", "Time", "Value"), ("queue", "time", "count"), ("lane", "time", "jobs")])
def test_series_in_rows_go_to_the_queues_that_they_name(tmp_path, header):
    rows = [("sms", stamp, count) for stamp, count in zip(STAMPS, COUNTS, strict=True)]
    trace = read(
        tmp_path, table(header, rows + [("default", stamp, 2) for stamp in STAMPS], ";"), TWO_QUEUES, kind="counts"
    )
    assert (per_interval(trace, queue=0), per_interval(trace, queue=1)) == ([2] * len(COUNTS), COUNTS)


def test_counters_of_several_pods_are_separate_series_within_their_queue(tmp_path):
    rows = [(time, pod, "sms", total) for pod in "ab" for time, total in zip(EPOCHS, TOTALS, strict=True)]
    trace = read(tmp_path, table(("time", "pod", "queue", "jobs_total"), rows), TWO_QUEUES)
    assert per_interval(trace, queue=1) == [2 * count for count in COUNTS]
