"""The price of a start, where a manifest gives one and where it does not."""

import pytest

from controller.spec import QueueScalerSpec
from controller.spec.policy_inputs import goals_of
from tests.support.manifests import spec_of

GOALS = pytest.mark.parametrize(
    "goal",
    [{}, {"objective": {"wait": "30s"}}, {"queues": [{"name": "a", "objective": {"wait": "9s"}}, {"name": "b"}]}],
    ids=["prices", "objective", "queues"],
)


def start_prices(spec):
    return [goal.prices.start for goal in goals_of(spec)]


@GOALS
def test_a_start_without_a_price_costs_two_minutes_of_a_replica(goal):
    assert set(start_prices(spec_of(costs={"replicaPerHour": 30}, **goal))) == {1}


@GOALS
@pytest.mark.parametrize("price", [0, 7])
def test_a_stated_price_stands_even_if_it_is_zero(goal, price):
    assert set(start_prices(spec_of(costs={"replicaStart": price}, **goal))) == {price}


def test_a_pool_that_reacts_within_seconds_pays_for_ten_of_its_delays():
    workload = {"serviceTime": "1s", "startupTime": "1s"}
    assert start_prices(spec_of(costs={"replicaPerHour": 3600}, pollInterval="500ms", workload=workload)) == [15]


@pytest.mark.parametrize("costs", [{}, {"replicaStart": 0}])
def test_a_spec_that_is_written_out_and_read_again_keeps_its_price(costs):
    spec = spec_of(costs=costs)
    assert start_prices(QueueScalerSpec.model_validate(spec.model_dump(exclude_none=True))) == start_prices(spec)
