"""Measures how long a replica needs to start, from the counts of ordered and ready replicas alone."""

from typing import NamedTuple

from policies.types import Sample

_ORDERS_KEPT = 6  # bounds the saved state; beyond it the two orders closest in time are merged
_DECLARED_STARTS = 2  # the weight of the declared time at first. It falls fast, since a few starts tell the real one
_STARTS_REMEMBERED = 40.0  # enough to average over nodes, and few enough to follow a new image
_SLOWEST = 2  # usual start-up times; a slower start counts as this, so that one wait for a node does not set the mean
_STALLED = 4.0  # start-up times; a replica that has taken this long is Pending, not nearly ready
_MIN_REACTION_POLLS = 4  # however fast replicas start, a change takes a few polls to be seen and acted on


class Order(NamedTuple):
    """Replicas that were asked for at one time, and are still starting."""

    time: float
    replicas: int


class StartupHistory(NamedTuple):
    #: The oldest first.
    orders: tuple[Order, ...] = ()
    mean: float = 0.0
    starts: float = 0.0


def startup_time(history: StartupHistory, declared: float) -> float:
    weight = _DECLARED_STARTS / (1 + history.starts) ** 2
    return (history.mean * history.starts + weight * declared) / (history.starts + weight)


def reaction_time(startup: float, poll_interval: float) -> float:
    """How long the fleet takes to follow a change. The lengths of memories are stated in this unit."""
    return startup if startup > _MIN_REACTION_POLLS * poll_interval else _MIN_REACTION_POLLS * poll_interval


def progress(history: StartupHistory, time: float, startup: float) -> float:
    """The starting replicas, each counted by the share of its start-up that is behind it. Stalled ones count 0."""
    total = 0.0
    for order in history.orders:
        if time - order.time < _STALLED * startup:
            total += order.replicas * min(1.0, (time - order.time) / startup)
    return total


def with_fleet(old: StartupHistory, last: Sample, sample: Sample, current: float, poll: float) -> StartupHistory:
    """Matches replicas that became ready with orders, oldest first, leaving stalled orders to the last.

    An order is placed just after the sample that precedes it, and a replica was ready half a poll ago on average.
    A scale-in cancels the newest orders.
    """
    orders, mean, starts = list(old.orders), old.mean, old.starts
    if sample.replicas > last.replicas:
        orders.append(Order(time=last.time, replicas=sample.replicas - last.replicas))
    cancelled = last.replicas - sample.replicas
    while cancelled > 0 and orders:
        cancelled -= _take(orders, len(orders) - 1, cancelled)

    elapsed, usual = sample.time - last.time, max(current, poll)
    started = sum([order.replicas for order in orders]) - (sample.replicas - sample.ready)
    while started > 0:
        index = next((at for at, order in enumerate(orders) if sample.time - order.time < _STALLED * usual), 0)
        taken = sample.time - elapsed / 2 - orders[index].time
        count = _take(orders, index, started)
        started -= count
        if elapsed < _SLOWEST * usual:  # after a longer gap there is no telling when it happened
            starts = min(starts + count, _STARTS_REMEMBERED)
            mean += (min(taken, _SLOWEST * usual) - mean) * min(count / starts, 1.0)
    if len(orders) > _ORDERS_KEPT:
        at = min(range(len(orders) - 1), key=lambda at: orders[at + 1].time - orders[at].time)
        orders[at : at + 2] = [Order(time=orders[at].time, replicas=orders[at].replicas + orders[at + 1].replicas)]
    return StartupHistory(tuple(orders), mean, starts)


def _take(orders: list[Order], index: int, wanted: int) -> int:
    order = orders[index]
    orders[index : index + 1] = [order._replace(replicas=order.replicas - wanted)] if order.replicas > wanted else []
    return min(order.replicas, wanted)
