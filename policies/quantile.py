"""Finds a quantile of the wait from its tail, for the predictions of both policies."""

from collections.abc import Callable

from policies.models._roots import falling_root

_BRACKET, _TOLERANCE = 4, 1e-4  # a quantile is bracketed within this factor, then found to this share of the bracket
_ZERO = 1e-9  # any shorter wait is floating-point error


def wait_quantile(tail: Callable[[float], float], probability: float, service_time: float) -> float:
    """`tail` gives the share of the jobs that wait longer than a time."""
    share, longest = 1 - probability, service_time
    if tail(0.0) <= share:
        return 0.0
    while tail(longest) > share:
        longest *= _BRACKET
    while longest > _ZERO and tail(longest / _BRACKET) <= share:
        longest /= _BRACKET
    return falling_root(lambda time: tail(time) - share, longest / _BRACKET, longest, _TOLERANCE * longest)
