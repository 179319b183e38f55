"""Decimal marks and grouped digits."""

import pytest

from controller.spec import InputError
from tests.support.traces import counts_table, per_interval, read


def test_a_point_that_may_group_thousands_is_refused_until_the_mark_is_given(tmp_path):
    content = counts_table(values=["1.234", "2.345", "1.111"])
    with pytest.raises(InputError, match=r"(?s)line 2: '1.234' .* --decimal"):
        read(tmp_path, content)
    assert per_interval(read(tmp_path, content, decimal="comma")) == [1234, 2345, 1111]
