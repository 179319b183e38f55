import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.spec.duration import format_duration, parse_duration


@pytest.mark.parametrize(("text", "seconds"), [("1500ms", 1.5), ("90s", 90), ("1h30m", 5400), ("0.5m", 30), ("0s", 0)])
def test_durations_read_as_in_kubernetes(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize("text", ["", "5", "5 s", "-5s", "1d", "5S", "5s\n", "٥s", None, True, "9000h", "1s" * 100])
def test_anything_else_is_refused_with_the_fix(text):
    with pytest.raises(ValueError, match=r"such as|at most"):
        parse_duration(text)


@given(st.integers(0, 8760 * 3600 * 1000))
def test_a_formatted_duration_reads_back(milliseconds):
    assert parse_duration(format_duration(milliseconds / 1000)) == pytest.approx(milliseconds / 1000, abs=1e-7)
