"""How long the price of a start keeps the last replica, where only waiting jobs can be seen."""

import pytest

from tests.support.polls import Polls


def seconds_until_zero(jobs, **spec):
    """After a new scaler's first jobs, which are all taken by the next poll."""
    polls = Polls(**spec)
    polls.poll(0, None)
    assert polls.poll(jobs, None).replicas
    return next(5 * poll for poll in range(1, 1000) if polls.poll(0, None).replicas == 0)


@pytest.mark.parametrize("jobs", [1, 3])
def test_the_default_price_keeps_it_two_minutes_longer_than_free_starts_do(jobs):
    assert seconds_until_zero(jobs) - seconds_until_zero(jobs, costs={"replicaStart": 0}) == 120


def test_a_stated_price_does_not_lapse():
    assert seconds_until_zero(1, costs={"replicaStart": 120 / 3600}) > 600
