"""Measures how long a replica needs to start, from the counts of ordered and ready replicas alone."""

from typing import NamedTuple

from policies.types import Sample

_ORDERS_KEPT = 6
_STARTS_REMEMBERED = 40.0
#: An order that has taken this many start-up times is stalled.
_STALLED = 4.0


class Order(NamedTuple):
    time: float
    replicas: int


class Startups(NamedTuple):
    #: When the replicas that are still starting were ordered, and how many; the oldest first.
    orders: tuple[Order, ...] = ()
    mean: float = 0.0
    starts: float = 0.0


def startup_time(startups: Startups, declared: float) -> float:
    weight = 2 / (1 + startups.starts) ** 2
    return (startups.mean * startups.starts + weight * declared) / (startups.starts + weight)


def progress(startups: Startups, time: float, startup: float) -> float:
    """The starting replicas, each counted by the share of its start-up that is behind it. Stalled ones count 0."""
    total = 0.0
    for ordered, count in startups.orders:
        if time - ordered < _STALLED * startup:
            total += count * min(1.0, (time - ordered) / startup)
    return total


def with_fleet(startups: Startups, last: Sample, sample: Sample, current: float, poll_interval: float) -> Startups:
    """Matches replicas that became ready with orders, oldest first, leaving stalled orders to the last.

    An order is placed just after the sample that precedes it, and a replica was ready half a poll ago on average.
    A scale-in cancels the newest orders. One slow start counts as at most twice the usual time.
    """
    orders = list(startups.orders)
    if sample.replicas > last.replicas:
        orders.append(Order(last.time, sample.replicas - last.replicas))
    cancelled = last.replicas - sample.replicas
    while cancelled > 0 and orders:
        cancelled -= _take(orders, len(orders) - 1, cancelled)

    _, mean, starts = startups
    elapsed, usual = sample.time - last.time, max(current, poll_interval)
    started = sum([count for _, count in orders]) - (sample.replicas - sample.ready)
    while started > 0:
        index = next((at for at, (time, _) in enumerate(orders) if sample.time - time < _STALLED * usual), 0)
        taken = sample.time - elapsed / 2 - orders[index][0]
        count = _take(orders, index, started)
        started -= count
        if elapsed < 2 * usual:  # after a longer gap there is no telling when it happened
            weight = min(count, 4)
            starts = min(starts + weight, _STARTS_REMEMBERED)
            mean += (min(taken, 2 * usual) - mean) * weight / starts
    if len(orders) > _ORDERS_KEPT:
        at = min(range(len(orders) - 1), key=lambda at: orders[at + 1][0] - orders[at][0])
        orders[at : at + 2] = [Order(orders[at][0], orders[at][1] + orders[at + 1][1])]
    return Startups(tuple(orders), mean, starts)


def _take(orders: list[Order], index: int, wanted: int) -> int:
    time, count = orders[index]
    orders[index : index + 1] = [Order(time, count - wanted)] if count > wanted else []
    return min(count, wanted)
