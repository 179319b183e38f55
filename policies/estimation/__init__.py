"""Estimates the load and the workers from a series of readings. Start with `observe` in `history`.

It feeds `in_flight`, `service_time`, `startup_time` and `arrival_rate`. The last follows the present rate with
`change_point`, and measures its bursts and swings with `variability`.
"""

from policies.estimation.history import History, observe
from policies.estimation.startup_time import reaction_time

__all__ = ["History", "observe", "reaction_time"]
