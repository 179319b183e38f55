"""Turns a series of readings into beliefs about the load and the workers."""

from policies.estimation.history import History, observe

__all__ = ["History", "observe"]
