"""Telling counts, rates and counters apart."""

from itertools import accumulate

import pytest

from controller.spec import InputError
from tests.support.traces import COUNTS, STEP, TOTALS, counts_table, per_interval, read


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("value", COUNTS),
        ("total", COUNTS),
        ("rps", [count / STEP for count in COUNTS]),
        ("jobs_per_minute", [count / 5 for count in COUNTS]),
        ("value", [f"{count / 5} req/min" for count in COUNTS]),
        ("sum(rate(jobs_total[5m]))", [count / STEP for count in COUNTS]),
        ("sum(increase(jobs_total[5m]))", COUNTS),
        ("jobs_total", TOTALS),
        ("jobs_total", [*TOTALS[:5], *(total - TOTALS[4] for total in TOTALS[5:])]),
    ],
)
def test_the_kind_of_a_series_is_found_from_its_name_unit_and_values(tmp_path, name, values):
    assert per_interval(read(tmp_path, counts_table(("time", name), values))) == COUNTS


def test_a_nameless_series_that_only_rises_is_a_counter(tmp_path):
    totals = list(accumulate(COUNTS * 2, initial=0))
    assert per_interval(read(tmp_path, counts_table(("time", "value"), totals))) == COUNTS * 2


def test_fractions_that_may_be_counts_or_rates_are_refused_until_the_kind_is_given(tmp_path):
    content = counts_table(("time", "value"), [0.5, 2.5, 1.0])
    with pytest.raises(InputError, match=r"'value' may be a count, a rate .* --kind rates"):
        read(tmp_path, content)
    assert per_interval(read(tmp_path, content, kind="rates")) == [150, 750, 300]
    assert sum(per_interval(read(tmp_path, content, kind="rates", per="m"))) == 20
    assert len(read(tmp_path, content, kind="counts").arrivals) == 4
