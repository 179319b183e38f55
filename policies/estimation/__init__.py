"""Estimates the load and the workers from a series of readings. Start with `observe` in `history`.

It feeds `in_flight`, `service_time`, `startup_time` and `arrival_rate`. The last follows the present rate with
`change_point`, and measures its bursts and swings with `variability`. `forecast` stands apart: it takes
the arrivals that `observe` finds, and learns what recurs in them.

This is half the work of a poll, and constructors, keywords, `min` and `max` would add half as much again. So the
records of every poll are built by position, the commonest with `tuple.__new__`, and most bounds are conditions.
"""

from policies.estimation.history import History, observe, restarted
from policies.estimation.startup_time import reaction_time

__all__ = ["History", "observe", "reaction_time", "restarted"]
